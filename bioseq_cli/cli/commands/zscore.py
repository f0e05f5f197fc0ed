from functools import partial

import click
import numpy as np

from bioseq_cli.cli import options
from bioseq_cli.cli.command import command
from bioseq_cli.cli.run import Run
from bioseq_cli.cli.word_input import FromSequences, FromTables, open_words
from bioseq_cli.core.arrays import slices
from bioseq_cli.core.errors import DataError, UsageError
from bioseq_cli.core.markov import fit
from bioseq_cli.core.resources import require_memory
from bioseq_cli.core.words.counter import Counter
from bioseq_cli.core.words.counts import WordCounts
from bioseq_cli.core.words.estimated_null import EstimatedNull
from bioseq_cli.core.words.families import MemberCounter, families_of, members_of, single_words
from bioseq_cli.core.words.significance import Scores, gaussian_scores, rank
from bioseq_cli.core.words.spans import Reading
from bioseq_cli.formats import table

HEADER = ["word", "count", "expected", "variance", "score", "p_value", "q_value", "rank"]


def _order_for(run: Run, length: int, order: int | None) -> int:
    if length < 2 or (order is not None and order > length - 2):
        raise UsageError(
            f"the order can be at most the word length minus 2, and the length is {length}"
        )
    if order is None:
        run.note(f"using order {length - 2} for words of {length} letters")
    return length - 2 if order is None else order


def _block(null: EstimatedNull, counted: WordCounts, part: slice) -> Scores:
    numbers = np.arange(part.start, part.stop, dtype=np.uint64)
    families = single_words(numbers, counted.alphabet, counted.length)
    return gaussian_scores(counted.lookup(numbers), *null.moments(families))


def _all_words(
    run: Run, words: FromSequences | FromTables, length: int, order: int | None
) -> tuple[table.Column, list[Scores]]:
    order, space = _order_for(run, length, order), len(words.alphabet) ** length
    require_memory(120 * space, f"scoring every word of {length} letters", "name words with -w")
    spectrum = words.spectrum([order + 1, length])
    fit.require_steps(spectrum[order + 1])
    work = partial(_block, EstimatedNull(spectrum[order + 1]), spectrum[length][0])
    names = table.words(np.arange(space, dtype=np.uint64), words.alphabet.letters, length)
    return names, list(run.map(work, slices(space, 1 << 16)))


def _named_words(
    run: Run, words: FromSequences | FromTables, names: list[str], order: int | None
) -> tuple[table.Column, list[Scores]]:
    families = [families_of([members_of(name, words.alphabet)]) for name in names]
    orders = {n: _order_for(run, n, order) for n in sorted({f.length for f in families})}
    steps = sorted({order + 1 for order in orders.values()})
    if isinstance(words, FromTables):
        spectrum = words.spectrum(sorted({*steps, *orders}))
        counts = [family.counts_in(spectrum[family.length]) for family in families]
    else:
        watchers = [MemberCounter(family, words.reading) for family in families]
        batches, counter = (
            words.reader.batches(),
            Counter(run, words.alphabet, steps, words.reading),
        )
        for watcher in watchers:
            batches = watcher.watch(batches)
        counter.add_sequences(batches)
        spectrum, counts = counter.spectrum(), [watcher.counts for watcher in watchers]
    nulls = {length: EstimatedNull(spectrum[order + 1]) for length, order in orders.items()}
    return table.names(names), [
        gaussian_scores(found, *nulls[family.length].moments(family))
        for family, found in zip(families, counts, strict=True)
    ]


@command(
    "bsq zscore -k 4 -m 2 --top 10 data/lambda.fa",
    "bsq zscore -w GATC -w CTAG data/lambda.fa",
    "bsq count -k 1-6 data/lambda.fa | bsq zscore -k 6 -m 2",
)
@options.files
@click.option(
    "-k", "length", type=options.whole(1, 64), metavar="K", help="Score all words of K letters."
)
@click.option("-w", "--word", "named", multiple=True, metavar="WORD", help="Score this word.")
@click.option("-m", "--order", type=options.whole(0, 62), metavar="M", help="Order of the chain.")
@click.option("--top", type=options.whole(1), help="Keep the N most exceptional words.")
def zscore(
    run: Run,
    files: list[str],
    length: int | None,
    named: list[str],
    order: int | None,
    top: int | None,
) -> None:
    """Find the words that are too frequent or too rare, given the shorter words.

    The null model is a Markov chain of order M (by default K - 2), fitted to the same input. The
    variance allows for a word's overlaps with itself, and for the model being estimated.
    """
    if named:
        options.refuse_with("with --word", "length")
    words = open_words(run.inputs(files), Reading())
    if words.reading.canonical:
        raise DataError("the table is canonical, and the scores need the counts of one strand")
    if named:
        names, parts = _named_words(run, words, sorted({word.upper() for word in named}), order)
    elif length or isinstance(words, FromTables):
        names, parts = _all_words(run, words, length or words.longest, order)  # type: ignore[union-attr]
    else:
        raise UsageError("give a word length with -k, or words with -w")
    scores = Scores(*(np.concatenate(field) for field in zip(*parts, strict=True)))
    ranking = rank(scores.scores)

    def columns(part: slice) -> list[table.Column]:
        rows, ranks = ranking.order[part], np.arange(part.start, part.stop) + 1
        return [
            names.select(rows),
            table.integers(scores.counts[rows]),
            table.reals(scores.expected[rows], 6, 3),
            table.reals(scores.variances[rows], 6, 3),
            table.reals(ranking.scores[part]),
            table.probabilities(ranking.log_p[part]),
            table.probabilities(ranking.log_q[part]),
            table.integers(np.where(np.isnan(ranking.scores[part]), table.NA, ranks)),
        ]

    run.write_table(HEADER, slices(len(ranking.order[:top]), 1 << 14), columns)
