"""Finds the maximal-scoring segments (stretches) of sequences, under a score for each letter.

The algorithm is Ruzzo and Tompa's, in linear time, and the p-values are Karlin and Altschul's.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from bioseq_cli.core.annotation.kernels.stretches import RuzzoTompa
from bioseq_cli.core.runtime.arrays import Flags, Integers, slices
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.assembly_gaps import gaps_of
from bioseq_cli.core.sequences.overview import Overview
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.sequences.segments import Segments, segments_at
from bioseq_cli.core.stats.karlin_altschul import karlin_altschul_parameters

# The largest size that a letter's score may have.
LARGEST = 10_000
# Scores are added as whole millionths, so that sums are exact.
_SCALE = 1_000_000
_PART = 1 << 18
_KYTE_DOOLITTLE = {
    "I": 4.5, "V": 4.2, "L": 3.8, "F": 2.8, "C": 2.5, "M": 1.9, "A": 1.8, "G": -0.4, "T": -0.7,
    "S": -0.8, "W": -0.9, "Y": -1.3, "P": -1.6, "H": -3.2, "E": -3.5, "Q": -3.5, "D": -3.5,
    "N": -3.5, "K": -3.9, "R": -4.5,
}  # fmt: skip
# Kyte and Doolittle's scale less 1, so that an ordinary protein scores below 0 on average.
HYDROPATHY = {letter: value - 1 for letter, value in _KYTE_DOOLITTLE.items()}


def _by_byte(alphabet: Alphabet, scores: Mapping[str, float]) -> tuple[Integers, Flags]:
    """Return the scaled score of each byte, and whether it has one. The others score 0."""
    table, scored = np.zeros(256, np.int64), np.zeros(256, bool)
    spelled = {letter.swapcase(): score for letter, score in scores.items()} | dict(scores)
    if alphabet.kind == "DNA":
        twins = str.maketrans("TtUu", "UuTt")
        spelled = {letter.translate(twins): score for letter, score in spelled.items()} | spelled
    for letter, score in spelled.items():
        table[ord(letter)], scored[ord(letter)] = round(score * _SCALE), True
    return table, scored


def maximal_scoring_segments(
    job: Job, sequences: Sequences, scores: Mapping[str, float], overview: Overview | None = None
) -> Iterator[Segments]:
    """Yield every maximal-scoring segment, with its score and the logarithm of its p-value.

    That is the probability of so high a score anywhere in its record, if the letters were drawn
    independently with the frequencies that they have in all the records. Assembly gaps are no such
    draws, so their letters count only if they score above 0.
    """
    alphabet, letters, offsets = sequences.alphabet, sequences.letters, sequences.offsets
    table, scored = _by_byte(alphabet, scores)
    counts, known_before = np.zeros(256), np.zeros(len(offsets), np.int64)
    gaps, known_so_far = gaps_of(sequences), 0
    for part in slices(len(letters), _PART):
        own = slice(
            offsets.searchsorted(part.start, "right"), offsets.searchsorted(part.stop, "right")
        )
        text = letters[part]
        drawn = scored[text]
        counts += np.bincount(text, minlength=256)
        if len(gaps.starts):
            left_out = gaps.mask(part) & (table[text] <= 0)
            drawn &= ~left_out
            counts -= np.bincount(text[left_out], minlength=256)
        running = np.cumsum(drawn)
        known_before[own] = known_so_far + running[offsets[own] - part.start - 1]
        known_so_far += int(running[-1])
    if len(lacking := np.flatnonzero(counts * ~scored * (alphabet.codes < len(alphabet)))):
        raise DataError(f"the input has the letter {chr(lacking[0])}, and the scores lack it")
    if not known_so_far and not scored[letters].any():
        raise DataError("no letter of the input has a score")
    # The Karlin-Altschul parameters of the best score in random letters, if there are any.
    null = karlin_altschul_parameters(table[scored], counts[scored]) if known_so_far else None
    if not null and (table[counts > 0] > 0).any():
        mean = table @ counts / known_so_far / _SCALE
        job.warn(f"a letter scores {mean:.3g} on average, not below 0, so p_value is NA")
    if overview:
        overview.begin_batch(
            sequences.names, sequences.offsets, ["mean score"], np.array([[1 / _SCALE]])
        )
    candidates, known, waiting = RuzzoTompa(), np.diff(known_before), 0
    with job.progress("scanning", len(letters)) as advance:
        for part in slices(len(letters), _PART):
            require_memory(20 * waiting, "the stretches that may yet be joined")
            ends = offsets[offsets.searchsorted(part.start, "right") :]
            starts, stops, totals = candidates.feed(letters, table, ends, part.start, part.stop).T
            waiting = 0 if len(starts) else waiting + _PART
            found = segments_at(sequences, starts, stops, np.zeros_like(starts), totals / _SCALE)
            log_p = null.log_p(totals, known[found.records]) if null else totals * np.nan
            if overview:
                overview.add_values(part, table[letters[part], None].astype(float))
            yield found._replace(log_p=log_p)
            advance(part.stop - part.start)
