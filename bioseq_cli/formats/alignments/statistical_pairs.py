"""What a statistical alignment adds to align's layouts."""

import numpy as np

from bioseq_cli.core.align.statistical_pairs import Aligned
from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.formats.alignments import pairwise
from bioseq_cli.formats.alignments.emboss import Report
from bioseq_cli.formats.io import table

_WIDTH = 50


def columns(pair: Aligned) -> list[table.Column]:
    count, time = len(pair.columns), pair.estimate.time
    return [
        table.logliks([pair.estimate.loglik] * count),
        table.reals([time if time < np.inf else np.nan] * count),
        table.reals([own.mean() for own in pair.columns]),
    ]


def _marks(posteriors: Floats) -> bytes:
    """As in HMMER: tenths, and * from 0.95 up."""
    return bytes(np.frombuffer(b"0123456789*", np.uint8)[(10 * posteriors + 0.5).astype(int)])


def pair_text(report: Report, pair: Aligned) -> bytes:
    """A line of posteriors stands under each block."""
    cells = [line.split() for line in bytes(table.rows_text(columns(pair))).splitlines()]
    more = [b"# Loglik = %b\n# Distance = %b\n# Posterior = %b\n" % tuple(own) for own in cells]
    lines = iter(bytes(pairwise.pair_text(report, pair.found, more)).split(b"\n"))
    text = []
    for marks in map(_marks, pair.columns):
        for start in range(0, len(marks), _WIDTH):
            # A block's middle line is the first to start with blanks, and ends with the block.
            for line in lines:
                text.append(line)
                if line.startswith(b" " * 20):
                    break
            text += [next(lines), marks[start : start + _WIDTH].rjust(len(line))]
    return b"\n".join([*text, *lines])
