from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import click

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options import values as options
from bioseq_cli.cli.options.scoring import (
    ScoringFlags,
    one_or_two_files,
    open_sides,
    scoring_options,
)
from bioseq_cli.core.align import pairwise
from bioseq_cli.core.align.best import Leaders
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.align.significance import expected_score
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.formats.alignments import pair_table
from bioseq_cli.formats.alignments import pairwise as alignments
from bioseq_cli.formats.alignments.emboss import Report, plain_marks
from bioseq_cli.formats.io import table

Pair = TypeVar("Pair")


def _write_text(run: Run, layout: str, found: Iterator[pairwise.Alignments]) -> None:
    text = {
        "fasta": alignments.fasta_pairs_text,
        "sam": alignments.sam_text,
        "paf": alignments.paf_text,
    }
    run.write_all(map(text[layout], found))


def _write_report(
    run: Run,
    scoring: Scoring,
    text_of: Callable[[Report, Pair], bytes | memoryview],
    pairs: Iterator[Pair],
) -> None:
    report = Report("bsq align", "srspair", scoring, plain_marks(scoring))
    texts = map(partial(text_of, report), pairs)
    run.write_framed(report.header(["Align_format: srspair"]), texts, report.footer())


def _check_method(method: str, mode: str, samples: int | None) -> None:
    if method == "score":
        options.refuse_with("with --method score", "model", "viterbi", "samples", "report")
        return
    options.refuse_with(f"with --method {method}", "band", "score_only", "shuffles")
    if mode != "global":
        raise UsageError(f"--method {method} aligns all of both sequences, so --mode is global")
    if samples:
        options.refuse_with("with --samples", "viterbi")


@command(
    "bsq align --method tkf92 --top 1 -f pair data/globins.fa",
    "bsq align --mode local --score-only --shuffles 200 data/globins.fa",
    "bsq align --mode overlap --top 1 -f paf data/globins.fa",
    shards="the pairs; with --top or -f sam, of the queries",
    plot="the paths of the best alignments, or their posteriors",
)
@one_or_two_files
@options.choice(
    "--mode",
    choices=[mode.name.lower() for mode in Mode],
    help="global charges end gaps; overlap frees them; fit places all of A inside B; local "
    "finds the best parts.",
)
@options.choice(
    "--method",
    choices=["score", "pair-hmm", "tkf91", "tkf92"],
    help="The best score; or estimate a model from each pair, and align by posterior probability.",
)
@click.option(
    "--model",
    metavar="MODEL",
    help="For those methods, a substitution model as IQ-TREE spells it; by default HKY or LG.",
)
@click.option(
    "--viterbi", is_flag=True, help="For them, the likeliest alignment, not the most accurate."
)
@click.option(
    "--samples",
    type=options.whole(1, 10**6),
    help="For them, N alignments of each pair, drawn from the posterior.",
)
@options.report
@scoring_options(gaps=True)
@click.option(
    "--band",
    type=options.whole(0, 10**9),
    metavar="W",
    help="Search only W diagonals to each side of those that join the two starts and the two ends.",
)
@click.option("--paired", is_flag=True, help="Align the first of A with the first of B, and so on.")
@options.both_strands(help="Also try the query's reverse complement, and keep the better.")
@click.option("--top", type=options.whole(1), help="Keep each query's N best targets, best first.")
@click.option("--min-score", type=options.real(), help="Keep the pairs that score at least this.")
@click.option(
    "--score-only", is_flag=True, help="Write only the names and the score, which is faster."
)
@click.option(
    "--shuffles", type=options.whole(10), help="Judge each score against N shuffles of the target."
)
@options.choice(
    "-f",
    "--format",
    "layout",
    choices=["tsv", "pair", "fasta", "sam", "paf"],
    help="Output layout.",
)
def align(
    run: Run,
    files: list[str],
    mode: str,
    method: str,
    model: str | None,
    viterbi: bool,
    samples: int | None,
    band: int | None,
    paired: bool,
    both_strands: bool,
    top: int | None,
    min_score: float | None,
    score_only: bool,
    shuffles: int | None,
    layout: str,
    **flags: Any,
) -> None:
    """Align pairs of sequences, exactly, with affine gap costs.

    With two files, aligns every record of A with every record of B. With one, aligns each pair
    once. A gap of length k costs open + (k - 1) * extend.

    Writes a row for each pair: score, coordinates, counts of columns, CIGAR and the aligned
    letters. Give it to distance or tree. A statistical --method adds the log-likelihood over all
    alignments, the estimated distance, and the mean posterior of the columns.
    """
    _check_method(method, mode, samples)
    if score_only and (layout != "tsv" or run.picture):
        raise UsageError("--score-only finds no alignment to lay out or draw")
    if layout == "fasta":
        options.refuse_with("with -f fasta, which has no place for it", "shuffles")
    if paired and len(files) != 2:
        raise UsageError("--paired needs two files")
    scoring_flags = ScoringFlags(**flags)
    scoring_flags.check()
    reader = open_sides(run, files)
    scoring = replace(scoring_flags.scoring(run, reader.alphabet), band=band)
    if both_strands or layout == "sam":
        reader.alphabet.require_dna("--both-strands" if both_strands else "-f sam")
    queries = reader.everything(0, strict=paired)
    targets = reader.everything(1, strict=paired) if len(files) == 2 else None
    others = targets or queries
    if paired and len(queries) != len(others):
        raise DataError(
            f"--paired needs equal numbers of records, not {len(queries):,} and {len(others):,}"
        )
    if targets is None and len(queries) == 1:
        run.warn("one record makes no pair; give a second file, or more records")
    if mode == "local" and (mean := expected_score(scoring, queries, others)) >= 0:
        run.warn(
            f"two random letters score {mean:.3g} on average, not below 0, so local alignments "
            "will run long by chance"
        )

    request = pairwise.AlignSettings(
        scoring,
        Mode[mode.upper()],
        paired,
        both_strands,
        top,
        min_score,
        layout == "sam",
        score_only,
        shuffles or 0,
    )
    if layout == "sam" and run.header:
        run.write(alignments.sam_header(queries, others))
    columns = partial(pair_table.columns, table.names(queries.names), table.names(others.names))
    header = pair_table.header(score_only, bool(shuffles))
    if method != "score":
        from bioseq_cli.cli.inputs.statistical_alignment import aligned
        from bioseq_cli.formats.alignments import statistical_pairs as more

        pairs = aligned(run, queries, targets, request, method, model, viterbi, samples or 0)
        if layout == "tsv":
            run.write_table(
                header + pair_table.STATISTICAL, pairs, lambda x: columns(x.found) + more.columns(x)
            )
        elif layout == "pair":
            _write_report(run, scoring, more.pair_text, pairs)
        else:
            _write_text(run, layout, (pair.found for pair in pairs))
        return
    found, leaders = pairwise.align(run, queries, targets, request), Leaders()
    if run.picture:
        found = map(leaders.add, found)
    if layout == "tsv":
        run.write_table(header, found, columns)
    elif layout == "pair":
        _write_report(run, scoring, alignments.pair_text, found)
    else:
        _write_text(run, layout, found)
    run.plot(lambda figure: plots.alignment_paths.draw(leaders.best, leaders.pairs, figure))
