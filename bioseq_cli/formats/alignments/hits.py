"""Writes the hits of a search (HSPs or domains) as BLAST's table, as ours, or as EMBOSS pairs."""

from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.align.pairwise import AlignmentRows
from bioseq_cli.core.runtime.arrays import Bytes, offsets_of
from bioseq_cli.core.search.hits import Hits
from bioseq_cli.core.sequences.alphabet import GAP
from bioseq_cli.formats.alignments.emboss import EmbossReport, Entries
from bioseq_cli.formats.io import table

BLAST = [
    *("query", "target", "identity", "length", "mismatches", "gap_opens"),
    *("query_start", "query_end", "target_start", "target_end", "evalue", "bit_score"),
]
FOR_SEQUENCES = [*BLAST, "score"]
FOR_PROFILES = [*FOR_SEQUENCES, "sequence_evalue", "sequence_bit_score"]
# The columns of alignments that are formatted in one piece of work.
COLUMNS_AT_ONCE = 1 << 21


def _numbers(hits: Hits) -> list[table.Column]:
    """Make BLAST's ten columns after the two names."""
    mismatches = hits["length"] - hits["gaps"] - hits["identities"]
    return [
        table.reals(100 * hits["identities"] / hits["length"]),
        table.integers(hits["length"]),
        table.integers(mismatches),
        *(table.integers(hits[name]) for name in BLAST[5:10]),
        table.probabilities(hits["log_e"]),
        table.reals(hits["bits"]),
    ]


def blast_columns(queries: table.Column, hits: Hits) -> list[table.Column]:
    """Make BLAST's twelve columns. That layout has no quoting, so `queries` must have none."""
    return [queries.select(hits["query"]), table.unquoted(hits["name"].tolist()), *_numbers(hits)]


def columns(queries: table.Column, count: int, hits: Hits) -> list[table.Column]:
    """Make the first `count` columns of the TSV table. `queries` has the name of every query."""
    return [
        queries.select(hits["query"]),
        table.names(hits["name"].tolist()),
        *_numbers(hits),
        table.exact_scores(hits["score"]),
        table.probabilities(hits["sequence_log_e"]),
        table.reals(hits["sequence_bits"]),
    ][:count]


def pair_text(
    report: EmbossReport, likeness: Bytes, queries: Sequence[str], hits: Hits
) -> bytes | memoryview:
    """Return an EMBOSS block for each hit, with its E-value and bit score.

    The hits must have their rows. `likeness` is that of the `Scoring`. A profile's domain has no
    raw score, so its bit score is shown in that place.
    """
    tops = np.frombuffer(b"".join(hits["query_row"]), np.uint8)
    bottoms = np.frombuffer(b"".join(hits["target_row"]), np.uint8)
    edges, spans = offsets_of(hits["length"]), np.zeros((len(hits), 2), np.int64)
    similar = (likeness[tops, bottoms] > 1) & (tops != GAP) & (bottoms != GAP)
    counts = hits["identities"], np.add.reduceat(similar, edges[:-1], dtype=np.int64), hits["gaps"]
    rows = AlignmentRows(spans, spans, *counts, edges, tops, bottoms, tops[:0], edges[:0])

    def entries(side: str, names: Sequence[str]) -> Entries:
        start, end = hits[f"{side}_start"], hits[f"{side}_end"]
        return Entries(names, [], start, np.where(end < start, -1, 1), end, end)

    cells = table.rows_text([table.probabilities(hits["log_e"]), table.reals(hits["bits"])])
    more = [b"# Evalue = %b\n# Bit_score = %b\n" % (*x.split(),) for x in bytes(cells).splitlines()]
    above = entries("query", [queries[at] for at in hits["query"].tolist()])
    scores = np.where(np.isnan(hits["score"]), hits["bits"], hits["score"])
    return report.text(scores.tolist(), rows, above, entries("target", hits["name"].tolist()), more)
