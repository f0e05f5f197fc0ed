from functools import partial

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options.counting import HEADER_RULE, KmerOptions, SpanOptions
from bioseq_cli.cli.options.kmers import ReadingOptions


@command(
    "bsq count -k 2 data/lambda.fa",
    "bsq count -k 1-6 --both-strands --plot spectrum.png data/lambda.fa",
    "bsq count -k 2 --window 1000 --step 500 --top 1 data/human_chr16.fa",
    shards="the letters; count adds up the tables of pooled k-mers",
    plot="the k-mer spectrum",
    rules={"--no-header": HEADER_RULE},
)
def count(
    run: Run, files: list[str], kmers: KmerOptions, scan: ReadingOptions, spans: SpanOptions
) -> None:
    """Count the k-mers (words) in sequences, or add up count tables.

    Writes word, count and frequency, by length and then in alphabetical order. No k-mer spans two
    records, or a letter such as N. DNA k-mers go up to 32 letters, and protein ones to 12. Under
    --both-strands, a k-mer and its reverse complement are listed as the smaller, canonical one.

    Give the table to markov-fit or zscore.
    """
    from bioseq_cli.cli.inputs.words import open_kmers
    from bioseq_cli.core.kmers.count import count_kmers
    from bioseq_cli.core.kmers.summary import SpectrumSummary
    from bioseq_cli.formats.io import table
    from bioseq_cli.formats.words import count_table

    if run.is_sharded and not spans.per_record and not spans.window:
        run.header = True  # The merge needs every shard's, and not only the first's.
    if kmers.zeros and kmers.min_count:
        run.warn(f"--zeros is ignored: --min-count {kmers.min_count} leaves out the k-mers it adds")
    settings = spans.settings(kmers)
    reading = scan.reading(canonical=scan.both_strands)
    source = open_kmers(run.inputs(files), reading, may_be_empty=True)
    blocks, summary = count_kmers(source, settings, table.names), SpectrumSummary()
    if run.picture:
        blocks = ((names, counted, summary.add(rows)) for names, counted, rows in blocks)
    phased = bool(scan.phases) or source.reading.period > 1
    header = count_table.header(settings, source.reading.canonical, phased)
    columns = partial(count_table.columns, source.alphabet, bool(spans.window), phased)
    run.write_table(header, blocks, columns)
    run.plot(lambda figure: plots.spectrum.draw(source.alphabet, summary, figure))
