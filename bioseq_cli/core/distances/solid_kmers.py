"""Tells the solid k-mers of a set of reads from those that come from sequencing errors.

The k-mer spectrum falls from a peak of errors at 1 to a valley, and rises again to a peak at the
coverage. The solid k-mers are those from the valley on (Kelley, Schatz and Salzberg 2010). It takes
one pass over the counts of a sketch.

The limits below trade filtering an assembly by mistake against keeping the errors of reads. They
were chosen ad hoc, and no script tuned them.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.sequences.records import Sequences

# Fewer records are never taken for reads, unless they have qualities.
_LEAST_READS = 20
# So many records of no more than this mean length are reads, at any coverage.
_MANY_READS, _SHORT_READ = 200, 400
# Records of a greater mean length are taken for an assembly.
_SHORTEST_CONTIG = 1000
# The spectrum ends at this count.
_LONGEST_COUNT = 10_000
# With a peak below this count, several percent of the genome's k-mers are too rare to be kept.
_THIN_COVERAGE = 6


class Cutoff(NamedTuple):
    """The least count of a k-mer that is kept, and what the user should be told."""

    least: int
    note: str | None = None
    warning: str | None = None


def may_be_reads(first_records: Sequences, has_qualities: bool) -> bool:
    """Tell whether a taxon is enough like reads for its k-mers to be worth counting."""
    return has_qualities or (
        first_records.alphabet.kind == "DNA" and len(first_records) >= _LEAST_READS
    )


def _valley_and_peak(counts: Integers, least_mass: float) -> tuple[int, int] | None:
    """Return the counts at the spectrum's valley and coverage peak, if it has a clear peak.

    The solid k-mers must make up the proportion `least_mass` of all occurrences.
    """
    spectrum = np.bincount(np.minimum(counts, _LONGEST_COUNT), minlength=_LONGEST_COUNT + 2)
    valley = 1 + int(np.argmax(spectrum[1:-1] <= spectrum[2:]))
    peak = valley + int(spectrum[valley:].argmax())
    risen = spectrum[peak] > spectrum[valley] + 4 * np.sqrt(spectrum[peak])
    return (valley, peak) if risen and _mass_from(counts, valley) >= least_mass else None


def _mass_from(counts: Integers, least: int) -> float:
    """Return the proportion of all occurrences that are of k-mers with this count or more."""
    return float(counts[counts >= least].sum() / max(counts.sum(), 1))


def cutoff_for(
    name: str, first_records: Sequences, has_qualities: bool, counts: Integers, asked: int | None
) -> Cutoff:
    """Choose the least count for one taxon, from the `counts` of a sample of its distinct k-mers.

    A count that was `asked` for holds for reads, but not for an assembly that it would erase.
    """
    records, mean_length = len(first_records), float(first_records.lengths.mean())
    reads = has_qualities or (records >= _MANY_READS and mean_length <= _SHORT_READ)
    if asked:
        assembled = not reads and (records == 1 or mean_length > _SHORTEST_CONTIG)
        if assembled and len(counts) and _mass_from(counts, asked) < 0.5:
            return Cutoff(1, f"{shown(name)} is not a set of reads, so it keeps its rare k-mers")
        return Cutoff(asked)
    valley, peak = _valley_and_peak(counts, 0.05 if reads else 0.5) or (1, 0)
    note = warning = None
    if valley > 1:
        note = (
            f"{shown(name)} seems to be reads: leaving out the k-mers that occur fewer than "
            f"{valley} times (see --min-count)"
        )
    if (reads or valley > 1) and peak < _THIN_COVERAGE:
        warning = (
            f"{shown(name)} seems to be reads of low or uneven coverage, so errors and missing "
            "k-mers add to its distances (see --min-count)"
        )
    return Cutoff(valley, note, warning)
