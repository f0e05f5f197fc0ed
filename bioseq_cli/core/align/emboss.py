"""The conventions by which EMBOSS needle and water score, for their drop-in commands."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from bioseq_cli.core.align.paths import Side
from bioseq_cli.core.align.pieces import pieces_of_work
from bioseq_cli.core.align.rows import Rows, aligned_rows
from bioseq_cli.core.align.scoring import Mode, ScoreMatrix, Scoring, make_scoring
from bioseq_cli.core.runtime.buffers import integers, zeros
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import PROTEIN, Alphabet


class EmbossAlignments(NamedTuple):
    """The query's alignments with some consecutive `targets`."""

    targets: slice
    scores: list[float]
    rows: Rows[memoryview, memoryview]


def emboss_scoring(
    matrix: ScoreMatrix,
    alphabet: Alphabet,
    costs: tuple[float, float],
    end_costs: tuple[float, float] | None,
) -> Scoring:
    """Return the scoring for these costs of opening and of extending a gap, and an end gap.

    Only the letters that the matrix lists count as identities.
    """
    listed = matrix.letters if alphabet == PROTEIN else matrix.letters + "TU"
    if alphabet == PROTEIN:  # EMBOSS gives 0 to a letter that the matrix lacks.
        others = "".join(x for x in "ABCDEFGHIJKLMNOPQRSTUVWXYZ" if x not in listed.upper())
        scores = [[*row, *[0.0] * len(others)] for row in matrix.scores]
        scores += [[0.0] * len(listed + others)] * len(others)
        matrix = ScoreMatrix(matrix.name, listed + others, scores)
    return make_scoring(matrix, alphabet, *costs, end_costs)._replace(identical=listed)


def emboss_alignments(
    job: Job, program: str, scoring: Scoring, names: Sequence[str], records: Sequence[bytes]
) -> Iterator[EmbossAlignments]:
    """Align the first of these records with each of the others, which are numbered from 0.

    water is Smith-Waterman, and needle is Needleman-Wunsch, whose end gaps are free unless they
    have costs of their own.
    """
    mode = Mode.LOCAL if program == "water" else Mode.GLOBAL if scoring.end_costs else Mode.OVERLAP
    letters, lengths = b"".join(records), integers(map(len, records))
    offsets = integers(accumulate(lengths, initial=0))
    text = memoryview(letters)
    codes = scoring.encode_records(names, text, offsets)

    def aligned(part: slice) -> EmbossAlignments:
        count = part.stop - part.start
        query = Side(codes, zeros(count), integers([lengths[0]] * count))
        targets = Side(codes, offsets[1:][part], lengths[1:][part])
        found = aligned_rows(query, targets, (text, text), scoring, mode, never_empty=True)
        return EmbossAlignments(part, *found)

    with job.progress("aligning", len(letters) - lengths[0]) as advance:
        for found in job.map(aligned, pieces_of_work(lengths[0] * x for x in lengths[1:])):
            advance(sum(lengths[1:][found.targets]))
            yield found
