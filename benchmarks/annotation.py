"""Genes and CpG islands, beside Prodigal and newcpgreport, against public annotations."""

import random
import re
import subprocess
from collections.abc import Callable
from pathlib import Path

from Bio.Seq import reverse_complement

from benchmarks.datasets import dataset_path, unpacked
from benchmarks.harness import (
    BSQ,
    measure,
    program,
    read_sequences,
    run_once,
    run_parts,
    show,
    show_speedup,
)
from benchmarks.scorers.intervals import Interval, agreement, bed_intervals, gff_cds

# The genome, its annotation, and the target for F1.
_BACTERIA = {
    "E. coli": ("genomes/ecoli_NC_000913.3.fna.gz", "genomes/ecoli_NC_000913.3.gff.gz", 0.98),
    "B. subtilis": (
        "genomes/bsubtilis_NC_000964.3.fna.gz",
        "genomes/bsubtilis_AL009126.3.gff.gz",
        0.975,
    ),
}
# Each human region, and its CpG islands.
_REGIONS = {
    "genomes/hg19_chr3_42-44M.fa.gz": "genomes/hg19_chr3_42-44M.cpg.local.bed",
    "genomes/hg38_chr16_186964-397118.fa": "genomes/hg38_chr16_186964-397118.cpg.local.bed",
}

# For each genetic code, the sense codons that a recoded genome half replaces, and a stop it keeps.
_RECODINGS = {
    11: ({}, "TAA"),
    4: ({"TGG": "TGA"}, "TAA"),
    15: ({"CAG": "TAG"}, "TAA"),
    6: ({"CAG": "TAG", "CAA": "TAA"}, "TGA"),
}


def _plain_fasta(scratch: Path, name: str) -> Path:
    """Write the data set uncompressed, as the peers need it, and return its path."""
    path = scratch / "input.fa"
    path.write_bytes(unpacked(dataset_path(name)))
    return path


def _genes(scratch: Path) -> None:
    bed, gff = scratch / "bsq.bed", scratch / "prodigal.gff"
    segment = [BSQ, "segment", "--model", "genes", "--only", "coding", "-f", "bed", "-j", "1"]
    for species, (name, annotation, least) in _BACTERIA.items():
        genome = _plain_fasta(scratch, name)
        truth = gff_cds(unpacked(dataset_path(annotation)).decode())
        ours, theirs = measure(
            [*segment, genome, "-o", bed],
            [program("prodigal"), "-q", "-i", genome, "-f", "gff", "-o", gff],
        )
        f1 = agreement(bed_intervals(bed.read_text()), truth, by_strand=True).f1
        peer_f1 = agreement(gff_cds(gff.read_text()), truth, by_strand=True).f1
        figure = f"F1 {f1:.3f}, and Prodigal's {peer_f1:.3f}"
        show(f"genes of {species}", figure, f"at least {least}", f1 >= least)
        show_speedup("their time on one thread", ours, "Prodigal", theirs, 1)


def _islands(scratch: Path) -> None:
    bed, report = scratch / "bsq.bed", scratch / "newcpgreport.txt"
    segment = [BSQ, "segment", "--model", "cpg", "--only", "island", "-f", "bed"]
    for name, annotation in _REGIONS.items():
        region = _plain_fasta(scratch, name)
        truth = bed_intervals(dataset_path(annotation).read_text())
        run_once([*segment, region, "-o", bed])
        run_once([program("newcpgreport"), region, "-auto", "-outfile", report])
        spans = re.findall(r"CpG island +(\d+)\.\.(\d+)", report.read_text())
        peer_islands = [Interval(int(start) - 1, int(stop)) for start, stop in spans]
        f1 = agreement(bed_intervals(bed.read_text()), truth, by_strand=False).f1
        peer_f1 = agreement(peer_islands, truth, by_strand=False).f1
        figure = f"F1 {f1:.3f}, and newcpgreport's {peer_f1:.3f}"
        show(f"CpG islands of {Path(name).name}", figure, "at least 0.7", f1 >= 0.7)


def _recoded(genome: str, gff: Path, code: int) -> str:
    """Return the genome with its annotated genes rewritten in another genetic code."""
    (swaps, stop), draw, letters = _RECODINGS[code], random.Random(1), list(genome)
    for cds in gff_cds(unpacked(gff).decode()):
        if cds.stop > len(genome):
            continue
        part = slice(cds.start, cds.stop)
        orient: Callable[[str], str] = reverse_complement if cds.strand == "-" else str
        *body, last = re.findall(".{1,3}", orient("".join(letters[part])))
        body = [swaps.get(codon, codon) if draw.random() < 0.5 else codon for codon in body]
        letters[part] = orient("".join(body) + (stop if last in swaps.values() else last))
    return "".join(letters)


def _messages(model: str, text: str, *flags: str) -> str:
    """Return what `segment` writes to standard error for this FASTA text."""
    command = [BSQ, "segment", "--model", model, *flags]
    return subprocess.run(command, input=text, capture_output=True, text=True, check=True).stderr


def _first_bases(name: str) -> str:
    return read_sequences(dataset_path(name)).letters[:300_000].tobytes().decode()


def _genetic_codes(scratch: Path) -> None:
    """Each code is given for a genome in each code; only the wrong ones may get a warning."""
    for species, (name, truth, _) in _BACTERIA.items():
        warned = named = false = 0
        for code in _RECODINGS:
            text = f">recoded\n{_recoded(_first_bases(name), dataset_path(truth), code)}\n"
            for given in _RECODINGS:
                messages = _messages("genes", text, "--genetic-code", str(given))
                false += given == code and bool(messages)
                warned += given != code and "genes seem" in messages
                named += messages.endswith(f"--genetic-code {code}\n")
        wrong = len(_RECODINGS) * (len(_RECODINGS) - 1)
        show(
            f"genetic codes of {species}",
            f"a warning for {warned} of {wrong} wrong codes, naming the right one in {named}, and "
            f"for {false} right codes",
            "every wrong code, and no right one",
            warned == wrong and not false,
        )


def _no_signal(scratch: Path) -> None:
    """Shuffled sequence has no genes and no islands, and must get a warning."""
    for model, name in (("genes", _BACTERIA["E. coli"][0]), ("cpg", next(iter(_REGIONS)))):
        bases = _first_bases(name)
        shuffled, sizes = "".join(random.Random(1).sample(bases, len(bases))), (150, 1000, 300_000)
        warned = sum(
            "warning" in _messages(model, re.sub(f"(.{{1,{size}}})", r">piece\n\1\n", shuffled))
            for size in sizes
        )
        figure = f"a warning in {warned} of {len(sizes)}"
        show(
            f"{model} on shuffled reads, contigs and a genome", figure, "all", warned == len(sizes)
        )


def run(scratch: Path) -> None:
    run_parts(scratch, _genes, _islands, _genetic_codes, _no_signal)
