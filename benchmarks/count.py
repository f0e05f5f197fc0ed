"""Counting long k-mers in 48 Mb of bacterial genomes, beside KMC."""

import hashlib
import subprocess
from pathlib import Path

from benchmarks.datasets import MissingDataError, unpacked
from benchmarks.harness import BSQ, measure, program, require_same, show, show_speedup

GENOMES = Path("/usr/share/doc/ragout/examples")


def _digest(command: str) -> bytes:
    """Return a checksum of the k-mers and counts that a shell command prints, in any order."""
    done = subprocess.run(f"{command} | LC_ALL=C sort", shell=True, check=True, capture_output=True)
    return hashlib.sha256(done.stdout).digest()


def run(scratch: Path) -> None:
    genomes, table, dump = scratch / "genomes.fa", scratch / "bsq.tsv", scratch / "kmc.txt"
    paths = sorted(GENOMES.glob("*/references/*.fasta.gz"))
    if not paths:
        raise MissingDataError("the genomes of the Debian package ragout-examples are missing")
    genomes.write_bytes(b"".join(unpacked(path).rstrip() + b"\n" for path in paths))
    for length in (12, 21):
        kmc = (
            f"{program('kmc')} -k{length} -ci1 -cs1000000 -fm -t2 {genomes} {scratch}/db {scratch}"
        )
        ours, theirs = measure(
            [BSQ, "count", "--both-strands", "-j", "2", "-k", str(length), genomes, "-o", table],
            ["sh", "-c", f"{kmc} && kmc_dump {scratch}/db {dump}"],
            fresh=[table, dump],
        )
        require_same("counts", _digest(f"tail -n +2 {table} | cut -f 1,2"), _digest(f"cat {dump}"))
        show_speedup(f"count -k {length} --both-strands -j 2", ours, "kmc with kmc_dump", theirs, 2)
        show("its peak memory", f"{ours.megabytes:.0f} MB", "under 700", ours.megabytes < 700)
