"""What a statistical alignment adds to align's layouts."""

import numpy as np

from bioseq_cli.core.align.statistical_pairs import PairFit, StatisticalAlignment
from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.stats.fit_quality import FitQuality
from bioseq_cli.formats.alignments import pairwise
from bioseq_cli.formats.alignments.emboss import EmbossReport
from bioseq_cli.formats.io import table
from bioseq_cli.formats.io.report import Entry, report_text

_WIDTH = 50


def columns(pair: StatisticalAlignment) -> list[table.Column]:
    """Return the log-likelihood, distance and mean posterior, for each alignment of the pair."""
    count, time = len(pair.columns), pair.estimate.time
    return [
        table.logliks([pair.estimate.loglik] * count),
        table.reals([time if time < np.inf else np.nan] * count),
        table.reals([own.mean() for own in pair.columns]),
    ]


def _marks(posteriors: Floats) -> bytes:
    """Spell posteriors as HMMER does: in tenths, and * from 0.95 up."""
    return bytes(np.frombuffer(b"0123456789*", np.uint8)[(10 * posteriors + 0.5).astype(int)])


def pair_text(report: EmbossReport, pair: StatisticalAlignment) -> bytes:
    """Return EMBOSS's pair layout, with the estimates above and posteriors under each block."""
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


def fits_text(method: str, fits: list[PairFit]) -> bytes:
    """Return the table for --report. With several pairs, each key ends in its pair's number."""
    entries: list[Entry] = [("method", method), ("pairs", len(fits))]
    for number, fit in enumerate(fits, 1):
        suffix = f"_{number}" if len(fits) > 1 else ""
        entries += [(key + suffix, value) for key, value in fit.values.items()]
    totals = (sum(field) for field in zip(*(fit.quality for fit in fits), strict=True))
    return report_text(FitQuality._make(totals) if fits else None, entries)
