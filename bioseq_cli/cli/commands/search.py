from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import click
import numpy as np

from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options import values as options
from bioseq_cli.cli.options.scoring import ScoringFlags, scoring_options
from bioseq_cli.core.align.scoring import Scoring, make_scoring
from bioseq_cli.core.runtime.arrays import weighted_slices
from bioseq_cli.core.runtime.errors import DataError, UsageError, shown
from bioseq_cli.core.search.ambiguity import for_search
from bioseq_cli.core.search.database import Database, SearchSettings
from bioseq_cli.core.search.hits import Hits
from bioseq_cli.core.search.masking import repeat_odds
from bioseq_cli.core.search.sequences import search_sequences
from bioseq_cli.core.sequences.alphabet import PROTEIN, Alphabet
from bioseq_cli.formats.alignments import hits as layouts
from bioseq_cli.formats.alignments.emboss import Report, plain_marks
from bioseq_cli.formats.io import table
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.matrices.score_matrix import built_in_name, matrix_for
from bioseq_cli.formats.sequences.reader import SequenceReader

_GAP_COSTS = {"protein": (12, 1), "DNA": (7, 2)}
# As in blastp, and for EDNAFULL as in fasta36.
_GAP_COSTS_BY_MATRIX: dict[str, tuple[float, float]] = {
    "BLOSUM45": (16, 2),
    "BLOSUM50": (15, 2),
    "BLOSUM80": (16.5, 1.5),  # Ours is in third-bits, and blastp's 11 and 1 are in half-bits.
    "BLOSUM90": (11, 1),
    "EDNAFULL": (16, 4),
    "PAM30": (10, 1),
    "PAM70": (11, 1),
    "PAM250": (16, 2),
}
_MATCH, _MISMATCH = 2, -3


class _Found(NamedTuple):
    queries: Sequence[str]
    hits: Hits
    scoring: Scoring


def _scoring(run: Run, flags: dict[str, Any], alphabet: Alphabet) -> Scoring:
    if alphabet.kind == "custom":
        raise UsageError(f"search has statistics for DNA and protein, not for {alphabet}")
    matrix = built_in_name(flags["matrix"] or "") or ""
    costs = _GAP_COSTS_BY_MATRIX.get(matrix, _GAP_COSTS[alphabet.kind])
    defaults = dict(zip(("gap_open", "gap_extend"), costs, strict=True))
    if alphabet.kind == "DNA" and not flags["matrix"]:
        defaults.update(match=_MATCH, mismatch=_MISMATCH)
    chosen = {name: defaults.get(name) if value is None else value for name, value in flags.items()}
    given = ScoringFlags._make(chosen[name] for name in ScoringFlags._fields)
    return for_search(given.scoring(run, alphabet), from_match=given.match is not None)


def _with_sequences(
    run: Run, sides: list[Inputs], request: SearchSettings, word: int | None, flags: dict[str, Any]
) -> _Found:
    options.refuse_with("with sequences as the query", "cut_ga")
    reader = SequenceReader(*sides)
    scoring, dna = _scoring(run, flags, reader.alphabet), reader.alphabet.kind == "DNA"
    if word:
        reader.alphabet.require_dna("--word-size")
    odds = repeat_odds(reader.alphabet, None if dna else make_scoring(matrix_for(PROTEIN), PROTEIN))
    queries = reader.everything(0)
    queries = queries.part(run.shard.weighted(queries.lengths))
    database = Database(reader.batches(1, keep_empty_reads=False), dna)
    hits = search_sequences(run, queries, database, scoring, request, odds, word)
    return _Found(queries.names, hits, scoring)


def _with_profiles(run: Run, sides: list[Inputs], request: SearchSettings, cut_ga: bool) -> _Found:
    from bioseq_cli.core.profiles.easel import alphabet_of
    from bioseq_cli.core.search.profiles import search_profiles
    from bioseq_cli.formats.models.profiles import read_profiles

    options.refuse_with("with profiles, which have their own scores", *ScoringFlags._fields, "word")
    profiles = read_profiles(sides[0].first)
    for profile in profiles if cut_ga else ():
        if not profile.cutoffs.gathering_available():
            raise DataError(
                f"--cut-ga needs a GA line, and the profile {shown(profile.name)} has none"
            )
    alphabet = alphabet_of(profiles[0])
    profiles = profiles[run.shard.weighted(np.array([profile.M for profile in profiles]))]
    batches = SequenceReader(sides[1], expected=alphabet).batches(keep_empty_reads=False)
    hits = search_profiles(
        run, profiles, Database(batches, alphabet.kind == "DNA"), request, cut_ga
    )
    scoring = for_search(make_scoring(matrix_for(alphabet), alphabet), from_match=False)
    return _Found([x.name for x in profiles], hits, scoring)


@command(
    "bsq search --top 3 data/globins.fa data/globins.fa",
    "bsq search --exact --evalue 1e-3 -f blast data/primates.fa data/primates.fa",
    "bsq msa data/globins.fa | bsq profile | bsq search -f pair - data/globins.fa",
    shards="the queries",
)
@click.argument("query", type=options.INPUT, metavar="QUERY")
@click.argument("database", nargs=-1, type=options.INPUT, metavar="[DATABASE]...")
@click.option(
    "--evalue",
    type=options.real(1e-300),
    default=10,
    show_default=True,
    help="Keep the hits with at most this E-value; with profiles, the sequences and their domains.",
)
@click.option("--top", type=options.whole(1), help="Keep each query's N best hits.")
@click.option(
    "--exact", is_flag=True, help="Use no filter: Smith-Waterman on everything, or HMMER's --max."
)
@click.option(
    "--no-mask", is_flag=True, help="Neither mask low complexity nor correct for composition."
)
@scoring_options(
    gaps=True,
    defaults=("12 for protein and 7 for DNA, or what suits --matrix", "1 and 2"),
    dna="+2/-3",
)
@click.option(
    "--word-size",
    "word",
    type=options.whole(4, 1000),
    help="For DNA, the letters that a hit must share in a row; by default 7 to 9.",
)
@click.option(
    "--cut-ga",
    is_flag=True,
    help="Keep what reaches each profile's gathering thresholds, as Pfam does.",
)
@options.choice(
    "-f",
    "--format",
    "layout",
    choices=["tsv", "blast", "pair"],
    help="blast has only BLAST's twelve columns, and no header; pair shows the alignments.",
)
def search(
    run: Run,
    query: str,
    database: list[str],
    evalue: float,
    top: int | None,
    exact: bool,
    no_mask: bool,
    word: int | None,
    cut_ga: bool,
    layout: str,
    **flags: Any,
) -> None:
    """Find the relatives of sequences, or of profile HMMs, in a database of sequences.

    DNA is searched on both strands. The database needs no index and is read once, so it may be
    compressed, a pipe, or larger than memory.

    Writes BLAST's twelve columns and the raw score, by query and target, best first. With profiles
    there is a row for each domain, and the E-value and bits of the whole sequence follow.
    """
    ScoringFlags(**flags).check()
    if exact:
        options.refuse_with("with --exact", "word")
    if cut_ga:
        options.refuse_with("with --cut-ga", "evalue")
    request = SearchSettings(evalue, top, exact, not no_mask, layout == "pair")
    sides = [run.inputs([query]), run.inputs(database)]
    sides[0].first.require(Content.SEQUENCES, Content.PROFILES)
    if profiles := sides[0].first.holds(Content.PROFILES):
        if sides[1].forced_format == sides[0].first.format:  # It was meant for the query.
            sides[1].forced_format = None
        names, hits, scoring = _with_profiles(run, sides, request, cut_ga)
    else:
        names, hits, scoring = _with_sequences(run, sides, request, word, flags)
    pieces = (hits[part] for part in weighted_slices(hits["length"], 1 << 21))
    if layout == "pair":
        report = Report("bsq search", "srspair", scoring, plain_marks(scoring), own_scores=profiles)
        texts = run.map(partial(layouts.pair_text, report, scoring.likeness, names), pieces)
        run.write_framed(report.header(["Align_format: srspair"]), texts, report.footer())
    elif layout == "blast":
        run.write_table(None, pieces, partial(layouts.blast_columns, table.unquoted(names)))
    else:
        header = layouts.FOR_PROFILES if profiles else layouts.FOR_SEQUENCES
        run.write_table(header, pieces, partial(layouts.columns, table.names(names), len(header)))
