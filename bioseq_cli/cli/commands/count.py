from collections.abc import Iterator

import click

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.words import FromSequences, FromTables, open_words
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.kmers import listing
from bioseq_cli.core.kmers.counter import require_countable
from bioseq_cli.core.kmers.spans import Reading, Spans, spans_of
from bioseq_cli.core.kmers.summary import Summary
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.formats.io import table
from bioseq_cli.formats.words import count_table

Block = tuple[list[table.Column], listing.CountRows]


def _separately(
    words: FromSequences,
    lengths: range,
    selection: listing.Selection,
    window: int | None,
    step: int | None,
) -> Iterator[Block]:
    def named_spans() -> Iterator[tuple[table.Column, Spans]]:
        for batch, stretch in words.own.within(words.batches):
            names = table.names(batch.names)
            for spans in spans_of(batch, lengths[-1], words.reading.circular, window, step):
                yield names, spans.select(spans.owned(batch, stretch))

    for names, spans, rows in listing.separate_rows(
        words.job, named_spans(), words.alphabet, lengths, words.reading, selection
    ):
        assert rows.spans is not None
        yield (
            [column.select(rows.spans) for column in table.places(names, spans, bool(window))],
            rows,
        )


@command(
    "bsq count -k 2 data/lambda.fa",
    "bsq count -k 1-6 --both-strands --plot spectrum.png data/lambda.fa",
    "bsq count -k 2 --window 1000 --step 500 --top 1 data/human_chr16.fa",
    shards="the letters; count adds up the tables of pooled words",
    plot="the spectrum of counts",
)
@options.files
@click.option("-k", "lengths", type=options.LENGTHS, metavar="K|K1-K2", help="Word length.")
@options.both_strands(
    "--canonical", help="Count a word with its reverse complement, under the smaller of the two."
)
@options.circular
@options.skip_masked
@options.phases()
@click.option("--per-record", is_flag=True, help="Count each record on its own.")
@options.window
@options.step
@click.option("--zeros", is_flag=True, help="Also list the words that do not occur.")
@click.option("--min-count", type=options.whole(0), default=0, help="Leave out rarer words.")
@click.option("--top", type=options.whole(1), help="Keep the N most frequent, by falling count.")
def count(
    run: Run,
    files: list[str],
    lengths: range | None,
    both_strands: bool,
    circular: bool,
    skip_masked: bool,
    phases: int | None,
    per_record: bool,
    window: int | None,
    step: int | None,
    zeros: bool,
    min_count: int,
    top: int | None,
) -> None:
    """Count the words in sequences, or add up count tables.

    Writes word, count and frequency, by length and then in alphabetical order. No word spans two
    records, or a letter such as N. DNA words go up to 32 letters, and protein words to 12.

    Give the table to markov-fit or zscore.
    """
    options.check_windows(window)
    if options.given("shard") and not per_record and not window:
        options.refuse_with("with --shard; give it to the count that merges", "top", "min_count")
        options.refuse_with("with --shard, because the merge needs the header", "output_no_header")
        run.header = True
    if zeros and min_count:
        run.warn(f"--zeros is ignored: --min-count {min_count} leaves out the words that it adds")
    reading = Reading(both_strands, circular, skip_masked, phases or 1)
    words = open_words(run.inputs(files), reading, may_be_empty=True)
    if isinstance(words, FromTables):
        if not lengths and any(map(words.has, range(1, words.longest))):
            run.note(f"keeping only the longest words, of {words.longest} letters (see -k)")
        lengths = lengths or range(words.longest, words.longest + 1)
    elif lengths is None:
        raise UsageError("give the word length, as in -k 6 or -k 1-6")
    alphabet, reading, selection = (
        words.alphabet,
        words.reading,
        listing.Selection(zeros, min_count, top),
    )
    require_countable(alphabet, lengths[-1])
    listing.require_listable(alphabet, lengths[-1], selection)
    if window and window < lengths[-1]:
        raise UsageError(f"a window of {window} letters cannot hold a word of {lengths[-1]}")
    leading = ["record", "start", "end"] if window else ["record"] * per_record
    if leading and isinstance(words, FromSequences):
        blocks = _separately(words, lengths, selection, window, step)
    else:
        pooled = listing.pooled_rows(run, words.tallies(lengths), reading, selection)
        if run.shard.total > 1:
            pooled = listing.naming_every_length(pooled, alphabet, lengths, reading)
        blocks = (([], rows) for rows in pooled)
    summary, phased = Summary(), bool(phases) or reading.period > 1
    if run.picture:
        blocks = ((places, summary.add(rows)) for places, rows in blocks)
    run.write_table(
        count_table.header(leading, reading.canonical, phased),
        blocks,
        lambda block: block[0] + count_table.columns(alphabet, phased, block[1]),
    )
    run.plot(lambda figure: plots.spectrum.draw(alphabet, summary, figure))
