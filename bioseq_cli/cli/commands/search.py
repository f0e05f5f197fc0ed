from functools import partial
from typing import TYPE_CHECKING

import click

from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options.search import (
    LayoutOptions,
    SearchScoringOptions,
    SensitivityOptions,
    ThresholdOptions,
)
from bioseq_cli.cli.options.values import INPUT
from bioseq_cli.core.search.settings import SearchSettings
from bioseq_cli.formats.alignments.emboss import EmbossReport, plain_marks
from bioseq_cli.formats.io.registry import Content

if TYPE_CHECKING:
    from bioseq_cli.core.search.hits import SearchResult


def _write(run: Run, result: "SearchResult", layout: str, with_profiles: bool) -> None:
    from bioseq_cli.core.runtime.arrays import weighted_slices
    from bioseq_cli.formats.alignments import hits as layouts
    from bioseq_cli.formats.io import table

    names, hits, scoring = result
    pieces = (hits[part] for part in weighted_slices(hits["length"], layouts.COLUMNS_AT_ONCE))
    if layout == "pair":
        report = EmbossReport(
            "bsq search", "srspair", scoring, plain_marks(scoring), own_scores=with_profiles
        )
        texts = run.map(partial(layouts.pair_text, report, scoring.likeness, names), pieces)
        run.write_framed(report.header(["Align_format: srspair"]), texts, report.footer())
    elif layout == "blast":
        run.write_table(None, pieces, partial(layouts.blast_columns, table.unquoted(names)))
    else:
        header = layouts.FOR_PROFILES if with_profiles else layouts.FOR_SEQUENCES
        run.write_table(header, pieces, partial(layouts.columns, table.names(names), len(header)))


@command(
    "bsq search --top 3 data/globins.fa data/globins.fa",
    "bsq search --exact --evalue 1e-3 -f blast data/primates.fa data/primates.fa",
    "bsq msa data/globins.fa | bsq profile | bsq search -f pair - data/globins.fa",
    files="[DATABASE]...",
    shards="the queries",
)
@click.argument("query", type=INPUT, metavar="QUERY")
def search(
    run: Run,
    query: str,
    files: list[str],
    keep: ThresholdOptions,
    method: SensitivityOptions,
    scores: SearchScoringOptions,
    layout: LayoutOptions,
) -> None:
    """Find the relatives of sequences, or of profile HMMs, in a database of sequences.

    As in BLAST, a hit is a high-scoring segment pair (HSP) with a Karlin-Altschul E-value. Protein
    is aligned by Smith-Waterman after an ungapped filter, and DNA on both strands by X-drop
    extension of k-mer seeds. Profiles go through HMMER. The database needs no index and is read
    once, so it may be compressed, a pipe, or larger than memory.

    Writes BLAST's twelve columns and the raw score, by query and target, best first. With profiles
    there is a row for each domain, and the E-value and bits of the whole sequence follow.
    """
    from bioseq_cli.core.search.sequences import search_sequences
    from bioseq_cli.formats.sequences.reader import SequenceReader

    keep_rows = layout.format == "pair"
    settings = SearchSettings(keep.evalue, keep.top, method.exact, not method.no_mask, keep_rows)
    source, database = run.inputs([query]), run.inputs(files)
    source.first.require(Content.SEQUENCES, Content.PROFILES)
    if with_profiles := source.first.holds(Content.PROFILES):
        from bioseq_cli.core.profiles.easel import alphabet_of  # These load pyhmmer.
        from bioseq_cli.core.search.profiles import search_profiles
        from bioseq_cli.formats.models.profiles import read_profiles

        scores.refuse("with profiles, which have their own scores")
        method.refuse("with profiles, which have their own scores", "--word-size")
        if database.forced_format == source.first.format:  # It was meant for the query.
            database.forced_format = None
        profiles = read_profiles(source.first)
        reader = SequenceReader(database, expected=alphabet_of(profiles[0]))
        targets = reader.batches(keep_empty_reads=False)
        result = search_profiles(run, profiles, targets, settings, keep.cut_ga)
    else:
        keep.refuse("with sequences as the query", "--cut-ga")
        reader = SequenceReader(source, database)
        scoring = scores.scoring(run, reader.alphabet)
        queries, targets = reader.read_all(0), reader.batches(1, keep_empty_reads=False)
        result = search_sequences(run, queries, targets, scoring, settings, method.word_size)
    _write(run, result, layout.format, with_profiles)
