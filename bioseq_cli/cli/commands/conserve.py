from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options.conservation import NeutralOptions, PhyloHmmOptions, TrackOptions


@command(
    "bsq conserve --transitions 0.05,0.02 data/primates.fa",
    "bsq conserve --reference Pan --rho 0.3 --transitions 0.05,0.02 -f wig data/primates.fa",
    "bsq tree --method ml data/primates.fa | bsq conserve --tree - --rates 4 data/primates.fa",
    plot="the posteriors and the elements along the reference",
)
def conserve(
    run: Run, files: list[str], neutral: NeutralOptions, hmm: PhyloHmmOptions, track: TrackOptions
) -> None:
    """Find the conserved parts of an alignment or a MAF file, with a phylogenetic HMM.

    The phylo-HMM is that of phastCons, and elements follow its Viterbi path. 'posterior' is the
    mean probability of the conserved state along one, and 'log_odds' its evidence in bits. What is
    not given is estimated, and if the fit is then no better than one state, there is no element.
    """
    from bioseq_cli.cli.inputs.conservation import read_anchored_alignment, read_neutral_settings
    from bioseq_cli.core.conservation.elements import find_conserved_elements
    from bioseq_cli.formats.tracks.conservation import LABELS, conservation_report, track_text

    inputs = run.inputs(files)
    given = read_neutral_settings(run, neutral.model, neutral.tree, bool(hmm.rate_categories))
    anchored = read_anchored_alignment(inputs, track.reference, given.tree)
    found = find_conserved_elements(run, anchored, inputs.name, given, hmm.settings())
    run.write_all(track_text(track.layout, anchored, found, run.header))
    if track.report:
        track.report.write(conservation_report(found))
    if run.picture:
        overview = anchored.overview(found.posteriors, found.elements)
        run.plot(lambda figure: plots.segments.draw(overview, LABELS, False, figure))
