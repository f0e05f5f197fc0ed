from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options.kmers import ReadingOptions
from bioseq_cli.cli.options.rules import Without
from bioseq_cli.cli.options.word_scores import NullOptions, RowOptions, WordOptions


@command(
    "bsq zscore -k 4 -m 2 --top 10 --plot words.png data/lambda.fa",
    "bsq zscore -w GNTGGTGG -m 2 --both-strands --method auto data/lambda.fa",
    "bsq markov-fit -m 2 data/human_chr16.fa | bsq zscore -k 6 --model - --top 5 data/lambda.fa",
    plot="scores against expected counts",
    rules={"--circular": Without("--model")},
)
def zscore(
    run: Run,
    files: list[str],
    words: WordOptions,
    null: NullOptions,
    scan: ReadingOptions,
    rows: RowOptions,
) -> None:
    """Find the words (k-mers) that are too frequent or too rare, given the shorter words.

    Reads sequences or a count table. The null model is a Markov chain of order M, fitted to the
    same input. The variance allows for a word's overlaps with itself, and for the chain being
    estimated. Both mean and variance allow for the ends of records, so reads and peptides suit. p
    is two-sided, and q is Benjamini and Hochberg's false discovery rate (FDR), over all the words
    scored.
    """
    from bioseq_cli.cli.inputs.words import open_kmers
    from bioseq_cli.core.word_stats.exceptional import score_words
    from bioseq_cli.core.word_stats.families import typed_families
    from bioseq_cli.core.word_stats.settings import WordScoreSettings
    from bioseq_cli.formats.words.families import read_families
    from bioseq_cli.formats.words.score_table import ScoreTable

    known = None
    if null.model:
        from bioseq_cli.cli.inputs.models import load_chain

        known = load_chain(run, null.model)
    reading = scan.reading(canonical=False, default_period=len(known.phases) if known else 1)
    source = open_kmers(run.inputs(files), reading, known.alphabet if known else None)
    alphabet, period = source.alphabet, source.reading.period
    if scan.both_strands or null.skew:
        alphabet.require_dna("--skew" if null.skew else "--both-strands")
    families = read_families(run.side_input(words.families), alphabet) if words.families else []
    families += typed_families(words.typed, alphabet)
    method = "skew" if null.skew else null.method
    settings = WordScoreSettings(method, period, scan.both_strands, null.order, model=known)
    found = score_words(source, settings, words.length, families)
    result = ScoreTable(found, alphabet, settings)
    ranks = found.ranking.selected_ranks(rows.max_q, rows.top, by_word=rows.sort == "word")
    run.write_table(result.header, ranks, result.columns)
    run.plot(lambda figure: plots.word_scores.draw(found, result.label, figure))
