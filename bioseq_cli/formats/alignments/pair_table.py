"""The table of pairwise alignments that align writes. `pair_reader` reads it back."""

import numpy as np

from bioseq_cli.core.align.pairwise import Alignments
from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.formats.io import table

HEADER = [
    *("query", "target", "score", "query_start", "query_end", "target_start", "target_end"),
    *("strand", "length", "identities", "similarities", "gaps", "cigar"),
    *("query_aligned", "target_aligned"),
]
# The further columns of a statistical alignment.
STATISTICAL = ["loglik", "distance", "posterior"]


def _one_based(spans: Integers) -> table.Column:
    """Format half-open spans [row, 2] as inclusive positions from 1, or NA if they are empty."""
    return table.integers(np.where(spans[:, :1] < spans[:, 1:], spans + np.array([1, 0]), table.NA))


def header(score_only: bool, shuffled: bool) -> list[str]:
    """Return the names of the columns. `shuffled` adds those of the shuffle test."""
    return HEADER[: 3 if score_only else None] + (["z_score", "p_value"] if shuffled else [])


def columns(
    query_names: table.Column, target_names: table.Column, found: Alignments
) -> list[table.Column]:
    """Return the cells of these alignments, given the names of all queries and of all targets."""
    queries, _, pairs, rows, significance = found
    cells = [
        query_names.select(pairs.queries),
        target_names.select(pairs.targets),
        table.exact_scores(pairs.scores),
    ]
    if rows:
        given_strand = queries.lengths[pairs.queries, None] - rows.query_spans[:, ::-1]
        cells += [
            _one_based(np.where(pairs.reverse[:, None], given_strand, rows.query_spans)),
            _one_based(rows.target_spans),
            table.names(["+", "-"]).select(pairs.reverse.astype(np.int64)),
            *map(table.integers, (np.diff(rows.columns), rows.identities)),
            *map(table.integers, (rows.similarities, rows.gaps)),
            table.packed_text(rows.cigars, rows.cigar_offsets),
            table.packed_text(rows.query_rows, rows.columns),
            table.packed_text(rows.target_rows, rows.columns),
        ]
    if significance is not None:
        cells += [table.reals(significance[:, 0]), table.probabilities(significance[:, 1])]
    return cells
