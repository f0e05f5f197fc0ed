from collections.abc import Iterator

import click

from bioseq_cli.cli import options, plotting
from bioseq_cli.cli.command import command
from bioseq_cli.cli.run import Run
from bioseq_cli.cli.word_input import FromSequences, FromTables, open_words
from bioseq_cli.core.errors import UsageError
from bioseq_cli.core.words.counter import require_countable
from bioseq_cli.core.words.listing import (
    CountRows,
    Selection,
    pooled_rows,
    require_listable,
    separate_rows,
)
from bioseq_cli.core.words.spans import Reading, record_spans
from bioseq_cli.core.words.summary import Summary
from bioseq_cli.formats import count_table, table

Block = tuple[list[table.Column], CountRows]


def _by_record(
    run: Run, words: FromSequences, lengths: range, selection: Selection
) -> Iterator[Block]:
    alphabet, reading = words.alphabet, words.reading
    for batch in words.reader.batches():
        names, spans = table.names(batch.names), record_spans(batch, lengths[-1], reading.circular)
        for rows in separate_rows(run, spans, alphabet, lengths, reading, selection):
            assert rows.spans is not None
            yield [names.select(rows.spans)], rows


@command(
    "bsq count -k 2 data/lambda.fa",
    "bsq count -k 1-6 --both-strands --plot spectrum.png data/lambda.fa",
    "bsq count -k 1 --per-record --zeros data/globins.fa",
)
@options.files
@click.option("-k", "lengths", type=options.LENGTHS, metavar="K|K1-K2", help="Word length.")
@click.option(
    "--both-strands",
    "--canonical",
    is_flag=True,
    help="Count a word with its reverse complement, under the smaller of the two.",
)
@click.option("--per-record", is_flag=True, help="Count each record on its own.")
@click.option("--zeros", is_flag=True, help="Also list the words that do not occur.")
@plotting.option("the spectrum of counts")
def count(
    run: Run,
    files: list[str],
    lengths: range | None,
    both_strands: bool,
    per_record: bool,
    zeros: bool,
) -> None:
    """Count the words in sequences, or add up count tables.

    Writes word, count and frequency, by length and then in alphabetical order. No word spans two
    records, or a letter such as N. DNA words go up to 32 letters, and protein words to 12.

    Give the table to markov-fit or zscore.
    """
    words = open_words(run.inputs(files), Reading(both_strands))
    if isinstance(words, FromTables):
        options.refuse_with("on a count table", "per_record")
        lengths = lengths or range(words.longest, words.longest + 1)
    elif lengths is None:
        raise UsageError("give the word length, as in -k 6 or -k 1-6")
    selection = Selection(zeros)
    require_countable(words.alphabet, lengths[-1])
    require_listable(words.alphabet, lengths[-1], selection)
    if per_record and isinstance(words, FromSequences):
        blocks = _by_record(run, words, lengths, selection)
    else:
        blocks = (([], rows) for rows in pooled_rows(words.counter(lengths), selection))
    summary = Summary()
    if run.wants("plot"):
        blocks = ((leading, summary.add(rows)) for leading, rows in blocks)
    run.write_table(
        count_table.header(["record"] * per_record, words.reading.canonical, False),
        blocks,
        lambda block: block[0] + count_table.columns(words.alphabet, False, block[1]),
    )
    plotting.plot(run, "spectrum", words.alphabet, summary)
