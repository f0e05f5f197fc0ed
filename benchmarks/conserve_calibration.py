"""Whether conserve finds no element in neutral alignments, and still finds a planted one."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.datasets import dataset_path
from benchmarks.harness import ROOT, read_tree, show
from bioseq_cli.cli.app.boundary import run as run_bsq
from bioseq_cli.core.runtime.arrays import Bytes
from bioseq_cli.core.substitution.models import model_named
from bioseq_cli.core.substitution.simulation import simulate_alignment
from bioseq_cli.core.trees.tree import Tree

_SEEDS = 20


def _bsq(*words: str | Path) -> None:
    if run_bsq([*map(str, words), "-q", "-j", "1"]):
        raise RuntimeError(f"bsq {words[0]} failed")


def _ml_tree(alignment: Path, path: Path) -> Tree:
    _bsq("tree", "--method", "ml", "--fast", "-o", path, alignment)
    return read_tree(path)


def _simulated_rows(tree: Tree, spelling: str, columns: int, seed: int) -> Bytes:
    return np.array(
        [row for _, row in simulate_alignment(tree, model_named(spelling), columns, seed)]
    )


def _with_missing_data(rows: Bytes, seed: int) -> Bytes:
    """Give each row runs of gaps and of N, and leave one stretch to the first row alone."""
    random, columns = np.random.default_rng(seed), rows.shape[1]
    for row in rows[1:]:
        for sign in b"-N" * 5:
            start = random.integers(columns)
            row[start : start + random.geometric(30 / columns)] = sign
    rows[1:, : columns // 10] = ord("N")
    return rows


def _elements(scratch: Path, tree: Tree, rows: Bytes, options: str) -> list[tuple[int, int]]:
    given, found = scratch / "rows.fa", scratch / "elements.bed"
    each = zip(tree.tip_names, rows, strict=True)
    given.write_text("".join(f">{name}\n{row.tobytes().decode()}\n" for name, row in each))
    _bsq("conserve", *options.split(), "-f", "bed", "-o", found, given)
    lines = map(str.split, found.read_text().splitlines())
    return [(int(fields[1]), int(fields[2])) for fields in lines]


def _neutral(
    scratch: Path, work: str, tree: Tree, draw: Callable[[int], Bytes], options: str = ""
) -> None:
    wrong = sum(bool(_elements(scratch, tree, draw(seed), options)) for seed in range(_SEEDS))
    show(f"conserve {options} on {work}", f"elements for {wrong} of {_SEEDS} seeds", "0", not wrong)


def _planted(scratch: Path, tree: Tree, width: int, least: int) -> None:
    slow, found = replace(tree, lengths=0.3 * tree.lengths), 0
    for seed in range(_SEEDS):
        rows = _simulated_rows(tree, "HKY{4}", 5000, seed)
        rows[:, 2000 : 2000 + width] = _simulated_rows(slow, "HKY{4}", width, _SEEDS + seed)
        elements = _elements(scratch, tree, rows, "")
        found += any(start < 2000 + width and stop > 2000 for start, stop in elements)
    work = f"conserve on one element of {width} in 5,000 columns"
    show(work, f"found for {found} of {_SEEDS} seeds", f"at least {least}", found >= least)


def run(scratch: Path) -> None:
    mice = _ml_tree(dataset_path("phylo/woodmouse.fasta"), scratch / "mice.nwk")
    apes = _ml_tree(ROOT / "data" / "primates.fa", scratch / "primates.nwk")

    def of_mice(seed: int) -> Bytes:
        return _simulated_rows(mice, "HKY{4}", 20_000, seed)

    for options in ("", "--rates 4", "--transitions 0.01,0.01"):
        _neutral(scratch, "20,000 neutral columns of woodmice", mice, of_mice, options)
    _neutral(
        scratch,
        "the same with gaps and N",
        mice,
        lambda seed: _with_missing_data(of_mice(seed), seed),
    )
    for spelling, columns in [("HKY{4}", 300), ("HKY{4}", 20_000), ("WAG", 1000)]:
        work = f"{columns:,} columns of primates under {spelling}"
        _neutral(scratch, work, apes, partial(_simulated_rows, apes, spelling, columns))
    for width, least in ((100, 20), (50, 20), (25, 15)):
        _planted(scratch, apes, width, least)
