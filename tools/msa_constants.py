"""Weighs values for the constants of `core/msa/frequencies.py`, on the training families.

    python -m tools.msa_constants time=1.5 "bonus=1.1,opening=0.02" ...

Each argument is one set of changes. The families are every second one of HomFam, thinned, and of
BAliBASE, in order of name. benchmarks/msa_large.py reports the other HomFam families apart.
"""

import sys
from ast import literal_eval
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.datasets import dataset_path
from benchmarks.harness import read_sequences
from benchmarks.scorers.balibase import accuracy, aligned_rows
from bioseq_cli.core.msa.frequencies import FrequencySettings, align_by_frequencies
from bioseq_cli.core.msa.guides.guide import GuideTree
from bioseq_cli.core.msa.guides.linkage import linkage_guide
from bioseq_cli.core.msa.profiles import GapModel
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences

Family = tuple[Sequences, GuideTree, dict[str, str]]
# The sequences that are kept of a family besides its references, and the most letters, for time.
_KEPT, _MOST_LETTERS = 1000, 30_000


def _families(folder: str, most_letters: float) -> Iterator[Family]:
    inputs = sorted(dataset_path(f"{folder}/in").iterdir(), key=lambda path: path.name)
    for path in inputs[::2]:
        name = Path(path.name.removesuffix(".gz"))
        reference = aligned_rows((dataset_path(f"{folder}/ref") / name).read_text())
        family = read_sequences(path)
        order = np.random.default_rng(1).permutation(len(family))
        wanted = [
            name in reference or at < _KEPT for name, at in zip(family.names, order, strict=True)
        ]
        family = family.take(np.flatnonzero(wanted))
        if len(family.letters) <= most_letters:
            yield family, linkage_guide(Job(), family), reference


def _changed(changes: str) -> FrequencySettings:
    settings = FrequencySettings()
    for name, _, text in (change.partition("=") for change in changes.split(",") if change):
        value: Any = text if name == "model" else literal_eval(text)
        if name in GapModel._fields:
            name, value = "gaps", settings.gaps._replace(**{name: value})
        settings = settings._replace(**{name: value})
    return settings


def _scores(families: list[Family], settings: FrequencySettings) -> str:
    scores = []
    for family, guide, reference in families:
        rows = align_by_frequencies(Job(), family, guide, settings).layout.rows()
        named = zip(family.names, rows, strict=True)
        ours = {name: row.tobytes().decode() for name, row in named if name in reference}
        scores.append(accuracy(ours, reference))
    return "SP {:.3f} TC {:.3f}".format(*np.mean(scores, axis=0))


def main() -> None:
    sets = {"HomFam": _families("homfam", np.inf), "BAliBASE": _families("balibase", _MOST_LETTERS)}
    held = {name: list(families) for name, families in sets.items()}
    for changes in sys.argv[1:] or [""]:
        scores = (f"{name} {_scores(own, _changed(changes))}" for name, own in held.items())
        print(*scores, changes, sep="\t", flush=True)


if __name__ == "__main__":
    main()
