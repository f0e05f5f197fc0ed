"""The table that score writes: a row for each record or window."""

import numpy as np

from bioseq_cli.core.markov.scoring import Scored
from bioseq_cli.formats.io import table


def header(windows: bool, log_odds: bool) -> list[str]:
    """Return the column names. Those of the log-odds need a null model."""
    names = ["record", *(["start", "end"] if windows else []), "length", "loglik"]
    return [*names, "log_odds", "bits_per_letter"] if log_odds else names


def columns(windows: bool, piece: Scored) -> list[table.Column]:
    """Return the cells of one piece. Its bits per letter are NA where no letter is known."""
    found = table.coordinate_columns(table.names(piece.names), piece.spans, windows)
    found += [table.integers(piece.spans.lengths), table.logliks(piece.logliks)]
    if piece.log_odds is not None:
        with np.errstate(invalid="ignore"):
            found += [table.logliks(piece.log_odds), table.reals(piece.log_odds / piece.known)]
    return found
