"""The time and memory to stream a large FASTA file, beside seqkit."""

from pathlib import Path

import numpy as np

from benchmarks.harness import BSQ, measure, program, require_same, show, show_slowdown


def run(scratch: Path) -> None:
    random = np.random.default_rng(1)
    small, large, table = scratch / "48.fa", scratch / "480.fa", scratch / "out.tsv"
    with small.open("wb") as file:
        for number in range(10):
            lines = random.choice(np.frombuffer(b"ACGT", np.uint8), (80_000, 61))
            lines[:, -1] = ord("\n")
            file.write(b">record%d\n%b" % (number, lines.tobytes()))
    with large.open("wb") as file:
        for _ in range(10):
            file.write(small.read_bytes())
    ours, on_small, theirs = measure(
        [BSQ, "count", "-k", "1", "-j", "1", large, "-o", table],
        [BSQ, "count", "-k", "1", "-j", "1", small],
        [program("seqkit"), "fx2tab", "-n", "-g", "-j", "1", large],
        rounds=5,
    )
    total = sum(int(line.split()[1]) for line in table.read_text().splitlines()[1:])
    require_same("the number of letters", total, 480_000_000)
    show_slowdown("count -k 1 -j 1, 480 Mb", ours, "seqkit fx2tab", theirs, 3)
    memory = f"{ours.megabytes:.1f} MB on 480 Mb, {on_small.megabytes:.1f} MB on 48 Mb"
    # The allowance is the spread of repeated runs on one input.
    show("its peak memory", memory, "no more, to 1 MB", ours.megabytes <= on_small.megabytes + 1)
