from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.pairs import open_sides, read_sides
from bioseq_cli.cli.options.align import MethodOptions, PairHmmOptions, PairOptions, ResultOptions
from bioseq_cli.cli.options.scoring import ScoringOptions
from bioseq_cli.cli.options.values import substitution_model
from bioseq_cli.core.align.scoring import Mode


@command(
    "bsq align --method tkf92 --top 1 -f pair data/globins.fa",
    "bsq align --mode local --score-only --shuffles 200 data/globins.fa",
    "bsq align --mode overlap --top 1 -f paf data/globins.fa",
    files="[A [B]]",
    shards="the pairs; with --top or -f sam, of the queries",
    plot="the paths of the best alignments, or their posteriors",
)
def align(
    run: Run,
    files: list[str],
    method: MethodOptions,
    scores: ScoringOptions,
    hmm: PairHmmOptions,
    pairs: PairOptions,
    results: ResultOptions,
) -> None:
    """Align pairs of sequences, exactly, with affine gap costs.

    This is Needleman-Wunsch or Smith-Waterman, by Gotoh's algorithm. With two files, aligns every
    record of A with every record of B. With one, aligns each pair once. A gap of length k costs
    open + (k - 1) * extend.

    Writes a row for each pair: score, coordinates, counts of columns, CIGAR and the aligned
    letters. Give it to distance or tree. A statistical --method adds the log-likelihood over all
    alignments, the estimated distance, and the mean posterior of the columns.
    """
    reader = open_sides(run, files, pairs.paired)
    from bioseq_cli.core.align import pairwise
    from bioseq_cli.core.align.best import BestAlignments
    from bioseq_cli.formats.alignments.pair_writer import PairWriter

    settings = pairwise.AlignSettings(
        scores.scoring(run, reader.alphabet)._replace(band=method.band),
        Mode[method.mode.upper()],
        paired=pairs.paired,
        both_strands=pairs.both_strands,
        top=pairs.top,
        min_score=pairs.min_score,
        ranked=results.layout == "sam",
        score_only=results.score_only,
        shuffles=results.shuffles or 0,
    )
    if pairs.both_strands or results.layout == "sam":
        reader.alphabet.require_dna("--both-strands" if pairs.both_strands else "-f sam")
    queries, targets = read_sides(reader, files, pairs.paired)
    pairwise.check_input(run, queries, targets, settings)
    writer = PairWriter(run, run.write, results.layout, run.header, queries, targets, settings)
    if method.name == "score":
        found, best = pairwise.align(run, queries, targets, settings), BestAlignments()
        writer.write_scored(map(best.add, found) if run.picture else found)
        run.plot(lambda figure: plots.alignment_paths.draw(best.best, best.pairs, figure))
        return
    from bioseq_cli.core.align import statistical_pairs as statistical  # It loads the models.
    from bioseq_cli.formats.alignments.statistical_pairs import fits_text

    model = substitution_model(hmm.model) if hmm.model else None
    chosen = statistical.StatisticalSettings(method.name, model, hmm.viterbi, hmm.samples or 0)
    summary = statistical.Summary(keep_fits=hmm.report is not None)
    estimated = statistical.align(run, queries, targets, settings, chosen)
    writer.write_statistical(map(summary.add, estimated))
    if hmm.report:
        hmm.report.write(fits_text(method.name, summary.fits))
    run.plot(lambda figure: plots.pair_posteriors.draw(summary.first, summary.pairs, figure))
