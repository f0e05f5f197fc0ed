"""Warns of the pairs whose distance does not exist, or is in doubt."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.distances.matrix import LACKS_A_BASE, Doubt, Estimates
from bioseq_cli.core.runtime.arrays import Flags, Integers
from bioseq_cli.core.runtime.errors import counted, name_list, shown
from bioseq_cli.core.runtime.job import Job

_PAIRS_NAMED = 5
_INSTEAD = "give the unaligned sequences to bsq distance or bsq tree instead"
# What is said of one pair, and of many.
_WORDING = {
    Doubt.UNRELATED: ("show no evidence of homology", "show no evidence of homology"),
    Doubt.PARTLY_RELATED: (
        "are alike in less than half of their overlap, and are compared only there",
        "are alike only in part",
    ),
    Doubt.REVERSE_STRAND: (
        "are on opposite strands, so one is compared as its reverse complement",
        "are on opposite strands",
    ),
    Doubt.CHANCE_ALIGNMENT: (
        f"have an alignment no better than chance, whose distance means nothing; {_INSTEAD}",
        "have alignments that are no better than chance",
    ),
    Doubt.BIASED_ALIGNMENT: (
        f"are so diverged, in all or part, that one alignment gives a biased distance; {_INSTEAD}",
        "have alignments that give biased distances",
    ),
}


def cause_of(value: float, model: str) -> str:
    """Say why a pair has this undefined distance, as the end of a sentence about the two."""
    if value == LACKS_A_BASE:
        return f"do not both have all four bases, which {model} needs"
    if model == "kmer":
        too_few = "share too few k-mers (saturated) beyond those that chance explains"
        return too_few if value > 0 else "include one with no whole k-mer"
    return f"differ too much for {model} (saturated)" if value > 0 else "have no site in common"


class PairWarnings:
    """Names the first few pairs with each kind of trouble, and then says how many there were.

    With a `model`, the pairs whose distance is undefined are reported as NA.
    """

    def __init__(self, job: Job, names: Sequence[str], model: str | None) -> None:
        self._job, self._names, self._model = job, names, model
        self._pairs = Counter[Doubt | None]()
        self._compared = np.zeros(len(names), np.int64)
        self._involved = {doubt: np.zeros(len(names), np.int64) for doubt in Doubt}

    def _to_name(self, kind: Doubt | None, troubled: Flags) -> list[int]:
        """Count the troubled pairs, and return those that there is still room to name."""
        found = np.flatnonzero(troubled)
        room = max(0, _PAIRS_NAMED - self._pairs[kind])
        self._pairs[kind] += len(found)
        return [int(at) for at in found[:room]]

    def check(self, first: Integers, second: Integers, estimates: Estimates) -> None:
        """Warn of the troubled ones among the pairs (first[i], second[i])."""

        def warn(at: int, text: str) -> None:
            a, b = shown(self._names[first[at]]), shown(self._names[second[at]])
            self._job.warn(f"{a} and {b} {text}")

        distances, _, _, doubts = estimates
        if doubts is not None:
            np.add.at(self._compared, np.append(first, second), 1)
            for doubt, involved in self._involved.items():
                flagged = doubts & np.uint8(doubt) > 0
                np.add.at(involved, np.append(first[flagged], second[flagged]), 1)
                text, _ = _WORDING[doubt]
                if doubt is Doubt.UNRELATED and self._model:
                    text += ", so their distance is NA"
                for at in self._to_name(doubt, flagged):
                    warn(at, text)
        if self._model:
            undefined = ~np.isfinite(distances)
            if doubts is not None:
                undefined &= doubts != Doubt.UNRELATED
            for at in self._to_name(None, undefined):
                warn(at, f"{cause_of(distances[at], self._model)}, so their distance is NA")

    def finish(self) -> None:
        """Give the total of each kind that was not named in full, and the taxa most involved."""
        if self._pairs[None] > _PAIRS_NAMED:
            self._job.warn(f"in all, the distance is NA for {counted(self._pairs[None], 'pair')}")
        for doubt, involved in self._involved.items():
            _, of_many = _WORDING[doubt]
            if self._pairs[doubt] > _PAIRS_NAMED:
                text = f"in all, {counted(self._pairs[doubt], 'pair')} {of_many}"
                order = np.argsort(-involved, kind="stable")
                most = [self._names[at] for at in order if 2 * involved[at] > self._compared[at]]
                if 0 < 2 * len(most) <= len(self._names):
                    text += f", among them most pairs of {name_list(most)}"
                self._job.warn(text)
