"""Genes and CpG islands, beside Prodigal and newcpgreport, against public annotations."""

import gzip
import re
import subprocess
import sys
from pathlib import Path

from benchmarks.harness import (
    BSQ,
    LARGE_DATA,
    existing,
    measure,
    program,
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


def run(scratch: Path) -> None:
    run_parts(scratch, _genes, _islands)
