from collections.abc import Callable, Sequence
from typing import NamedTuple

import click
import numpy as np

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.word_scores import Evidence, require_order
from bioseq_cli.cli.inputs.words import FromTables, Words, open_words
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.runtime.arrays import Bytes, slices
from bioseq_cli.core.runtime.errors import DataError, UsageError, counted
from bioseq_cli.core.word_stats import scores
from bioseq_cli.core.word_stats.families import families_of, members_of, single_words
from bioseq_cli.core.word_stats.survey import Survey
from bioseq_cli.formats.io import table
from bioseq_cli.formats.words.families import Family, read_families
from bioseq_cli.formats.words.score_table import ScoreTable

Gather = Callable[[dict[int, Bytes | None]], Evidence]


class _Scored(NamedTuple):
    """The words in alphabetical order, and the scores of their rows."""

    names: table.Column
    scores: scores.Scores


def _every_word(run: Run, words: Words, survey: Survey, gather: Gather, length: int) -> _Scored:
    numbers = survey.every_word(words.alphabet, length, "name the words with -w")
    evidence, blocks = gather({length: None}), survey.blocks(numbers, words.alphabet, length)
    null = evidence.null(length)
    found = survey.score_all(run, null, evidence.counts_of, blocks, len(numbers))
    if survey.method.endswith("poisson") and not options.given("model"):
        # A word that dominates its own steps is among the most frequent.
        top = max(len(found.counts) - 64, 0)
        frequent = numbers[np.argpartition(found.counts, top)[top:] // survey.rows_per_word]
        rows = survey.rows(single_words(frequent, words.alphabet, length))
        if len(hidden := np.flatnonzero(scores.absorbed(null, rows, evidence.counts_of))):
            word = words.alphabet.word(int(frequent[hidden[-1] // survey.rows_per_word]), length)
            run.warn(
                f"the chain has learnt most of the count of {word}, so --method {survey.method} "
                "scores it far too low; use --method auto, or a lower -m"
            )
    return _Scored(table.words(numbers, words.alphabet.letters, length), found)


def _named(run: Run, survey: Survey, gather: Gather, families: Sequence[Family]) -> _Scored:
    families = sorted(families, key=lambda family: family.name)
    lengths = np.array([family.members.shape[1] for family in families])
    groups = {
        length: families_of([families[at].members for at in np.flatnonzero(lengths == length)])
        for length in sorted(set(lengths.tolist()))
    }
    mirrored = survey.both_strands or survey.method == "skew"
    evidence = gather(
        {n: (g.on_both_strands() if mirrored else g).members for n, g in groups.items()}
    )
    parts = []
    for length, group in groups.items():
        blocks = (group.select(np.arange(p.start, p.stop)) for p in slices(len(group), 1 << 12))
        parts.append(
            survey.score_all(run, evidence.null(length), evidence.counts_of, blocks, len(group))
        )
    rows = np.argsort(np.argsort(np.repeat(lengths, survey.rows_per_word), kind="stable"))
    found = scores.joined(parts, len(rows)).select(rows)
    return _Scored(table.names([family.name for family in families]), found)


def _given_words(words: Words, named: Sequence[str]) -> list[Family]:
    plain = words.alphabet.kind != "custom"
    try:
        distinct = {word.upper() if plain else word for word in named}
        return [Family(word, members_of([word], words.alphabet)) for word in distinct]
    except ValueError as error:
        raise UsageError(str(error)) from None


@command(
    "bsq zscore -k 4 -m 2 --top 10 --plot words.png data/lambda.fa",
    "bsq zscore -w GNTGGTGG -m 2 --both-strands --method auto data/lambda.fa",
    "bsq markov-fit -m 2 data/human_chr16.fa | bsq zscore -k 6 --model - --top 5 data/lambda.fa",
    plot="scores against expected counts",
)
@options.files
@click.option(
    "-k", "length", type=options.whole(1, 64), metavar="K", help="Score all words of K letters."
)
@click.option(
    "-w",
    "--word",
    "named",
    multiple=True,
    metavar="WORD",
    help="Score this word, of up to 64 letters; IUPAC codes make a family. Repeatable.",
)
@click.option(
    "--families",
    type=options.INPUT,
    metavar="FILE",
    help="Score these: a name and its words on each line.",
)
@click.option(
    "-m",
    "--order",
    type=options.whole(0, 62),
    metavar="M",
    help="Order of the chain; by default K - 2, or BIC's for words of over 10 letters.",
)
@click.option(
    "--model", type=options.INPUT, metavar="FILE", help="A known chain, instead of a fitted one."
)
@options.choice(
    "--method",
    choices=list(scores.METHODS),
    help="gauss suits frequent words, and compound-poisson rare ones; poisson counts clumps; auto "
    "chooses between the first two for each word.",
)
@click.option("--skew", is_flag=True, help="Score each word's ratio to its reverse complement.")
@options.both_strands("--canonical", help="Judge each word together with its reverse complement.")
@options.circular
@options.skip_masked
@options.phases()
@click.option("--max-q", type=options.real(0, 1), help="Keep the words with at most this q-value.")
@click.option("--top", type=options.whole(1), help="Keep the N most exceptional words.")
@options.choice("--sort", choices=["score", "word"], help="By falling |score|, or alphabetically.")
def zscore(
    run: Run,
    files: list[str],
    length: int | None,
    named: list[str],
    families: str | None,
    order: int | None,
    model: str | None,
    method: str,
    skew: bool,
    both_strands: bool,
    circular: bool,
    skip_masked: bool,
    phases: int | None,
    max_q: float | None,
    top: int | None,
    sort: str,
) -> None:
    """Find the words that are too frequent or too rare, given the shorter words.

    Reads sequences or a count table. The null model is a Markov chain of order M, fitted to the
    same input. The variance allows for a word's overlaps with itself, and for the chain being
    estimated. Both mean and variance allow for the ends of records, so reads and peptides suit. p
    is two-sided, and q is Benjamini and Hochberg's, over all the words scored.
    """
    if named or families:
        options.refuse_with("with --word or --families", "length")
    if skew and (both_strands or method != "gauss"):
        raise UsageError(
            "--skew is a Gaussian score that compares the two strands; drop the other flag"
        )
    known = None
    if model:
        from bioseq_cli.cli.inputs.models import load_chain

        options.refuse_with("with --model", "order", "circular")
        known = load_chain(run, model)
    period = phases or (len(known.phases) if known else 1)
    reading = Reading(False, circular, skip_masked, period)
    words = open_words(run.inputs(files), reading, known.alphabet if known else None)
    if both_strands or skew:
        words.alphabet.require_dna("--skew" if skew else "--both-strands")
    if words.reading.canonical and not (known and both_strands):
        raise DataError(
            "the table is canonical; count one strand, and give --both-strands to zscore"
        )
    survey = Survey("skew" if skew else method, both_strands, words.reading.period)

    def gather(members: dict[int, Bytes | None]) -> Evidence:
        for size in () if known else members:
            require_order(size, order)
        return Evidence(words, members, dict.fromkeys(members, order), known, method == "poisson")

    if named or families:
        listed = read_families(run.side_input(families), words.alphabet) if families else []
        names, found = _named(run, survey, gather, listed + _given_words(words, named))
    elif length := length or (words.longest if isinstance(words, FromTables) else None):
        names, found = _every_word(run, words, survey, gather, length)
    else:
        raise UsageError("give a word length with -k, or words with -w or --families")
    if method == "gauss" and (
        rare := int(((found.expected < scores.TOO_RARE) & (found.variances > 0)).sum())
    ):
        advice = "" if skew else "; use --method auto"
        run.warn(
            f"the expected count is under {scores.TOO_RARE} for {counted(rare, 'word')}, which is "
            f"too small for a Gaussian score{advice}"
        )
    if known and (impossible := int(((found.expected == 0) & (found.counts > 0)).sum())):
        run.warn(f"the model rules out {counted(impossible, 'word')} that the input has; smooth it")
    result = ScoreTable(names, found, survey)
    run.write_table(result.header, result.places(max_q, top, sort == "word"), result.columns)
    run.plot(lambda figure: plots.word_scores.draw(found, result.ranking, result.label, figure))
