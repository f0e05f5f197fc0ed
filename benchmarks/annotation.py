"""Genes and CpG islands, beside Prodigal and newcpgreport, against public annotations."""

import gzip
import random
import re
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from Bio.Seq import reverse_complement

from benchmarks.harness import (
    BSQ,
    LARGE_DATA,
    existing,
    measure,
    program,
    read_sequences,
    run_once,
    run_parts,
    show,
    show_speedup,
)

GENOMES = LARGE_DATA / "genomes"
_BACTERIA = {
    "E. coli": ("ecoli_NC_000913.3.fna.gz", "ecoli_NC_000913.3.gff.gz", 0.98),
    "B. subtilis": ("bsubtilis_NC_000964.3.fna.gz", "bsubtilis_AL009126.3.gff.gz", 0.975),
}
_REGIONS = ("hg19_chr3_42-44M.fa.gz", "hg38_chr16_186964-397118.fa")


# For each genetic code, the sense codons that a recoded genome half replaces, and a stop it keeps.
_RECODINGS = {
    11: ({}, "TAA"),
    4: ({"TGG": "TGA"}, "TAA"),
    15: ({"CAG": "TAG"}, "TAA"),
    6: ({"CAG": "TAG", "CAA": "TAA"}, "TGA"),
}


def _f1(truth: Path, bed: str) -> float:
    scorer = existing(LARGE_DATA.parent / "tools" / "bed_score.py")
    done = subprocess.run(
        [sys.executable, scorer, existing(truth)],
        input=bed,
        capture_output=True,
        text=True,
        check=True,
    )
    return float(done.stdout.split()[-1])


def _unpacked(scratch: Path, name: str) -> Path:
    data = existing(GENOMES / name).read_bytes()
    (scratch / "input.fa").write_bytes(gzip.decompress(data) if name.endswith(".gz") else data)
    return scratch / "input.fa"


def _genes(scratch: Path) -> None:
    bed, gff = scratch / "bsq.bed", scratch / "prodigal.gff"
    for species, (name, truth, least) in _BACTERIA.items():
        genome = _unpacked(scratch, name)
        ours, theirs = measure(
            [
                BSQ,
                "segment",
                "--model",
                "genes",
                "--only",
                "coding",
                "-f",
                "bed",
                "-j",
                "1",
                genome,
                "-o",
                bed,
            ],
            [program("prodigal"), "-q", "-i", genome, "-f", "gff", "-o", gff],
        )
        rows = (line.split("\t") for line in gff.read_text().splitlines() if "\tCDS\t" in line)
        peers = "".join(f"x\t{int(row[3]) - 1}\t{row[4]}\tx\t0\t{row[6]}\n" for row in rows)
        own, other = _f1(GENOMES / truth, bed.read_text()), _f1(GENOMES / truth, peers)
        show(
            f"genes of {species}",
            f"F1 {own}, and Prodigal's {other}",
            f"at least {least}",
            own >= least,
        )
        show_speedup("their time on one thread", ours, "Prodigal", theirs, 1)


def _islands(scratch: Path) -> None:
    bed, report = scratch / "bsq.bed", scratch / "newcpgreport.txt"
    for name in _REGIONS:
        region, truth = _unpacked(scratch, name), GENOMES / f"{name.split('.')[0]}.cpg.local.bed"
        run_once(
            [BSQ, "segment", "--model", "cpg", "--only", "island", "-f", "bed", region, "-o", bed]
        )
        run_once([program("newcpgreport"), region, "-auto", "-outfile", report])
        spans = re.findall(r"CpG island +(\d+)\.\.(\d+)", report.read_text())
        peers = "".join(f"x\t{int(start) - 1}\t{stop}\n" for start, stop in spans)
        own, other = _f1(truth, bed.read_text()), _f1(truth, peers)
        show(
            f"CpG islands of {name}",
            f"F1 {own}, and newcpgreport's {other}",
            "at least 0.7",
            own >= 0.7,
        )


def _recoded(genome: str, gff: Path, code: int) -> str:
    """The genome with its annotated genes rewritten in another genetic code."""
    (swaps, stop), draw, letters = _RECODINGS[code], random.Random(1), list(genome)
    rows = (line.split("\t") for line in gzip.decompress(gff.read_bytes()).decode().splitlines())
    for row in (row for row in rows if row[2:3] == ["CDS"] and int(row[4]) <= len(genome)):
        part = slice(int(row[3]) - 1, int(row[4]))
        turn: Callable[[str], str] = reverse_complement if row[6] == "-" else str
        *body, last = re.findall(".{1,3}", turn("".join(letters[part])))
        body = [swaps.get(codon, codon) if draw.random() < 0.5 else codon for codon in body]
        letters[part] = turn("".join(body) + (stop if last in swaps.values() else last))
    return "".join(letters)


def _messages(model: str, text: str, *flags: str) -> str:
    command = [BSQ, "segment", "--model", model, *flags]
    return subprocess.run(command, input=text, capture_output=True, text=True, check=True).stderr


def _first_bases(name: str) -> str:
    return read_sequences(existing(GENOMES / name)).letters[:300_000].tobytes().decode()


def _genetic_codes(scratch: Path) -> None:
    """Each code is given for a genome in each code; only the wrong ones may get a warning."""
    for species, (name, truth, _) in _BACTERIA.items():
        warned = named = false = 0
        for code in _RECODINGS:
            text = f">recoded\n{_recoded(_first_bases(name), existing(GENOMES / truth), code)}\n"
            for given in _RECODINGS:
                said = _messages("genes", text, "--genetic-code", str(given))
                false += given == code and bool(said)
                warned += given != code and "genes seem" in said
                named += said.endswith(f"--genetic-code {code}\n")
        wrong = len(_RECODINGS) * (len(_RECODINGS) - 1)
        show(
            f"genetic codes of {species}",
            f"a warning for {warned} of {wrong} wrong codes, naming the right one in {named}, and "
            f"for {false} right codes",
            "every wrong code, and no right one",
            warned == wrong and not false,
        )


def _no_signal(scratch: Path) -> None:
    for model, name in (("genes", _BACTERIA["E. coli"][0]), ("cpg", _REGIONS[0])):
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
