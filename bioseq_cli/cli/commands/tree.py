from dataclasses import replace
from typing import TYPE_CHECKING

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options import tree as options
from bioseq_cli.cli.options.distances import DistanceOptions, KmerOptions
from bioseq_cli.core.tree_inference.methods import DEFAULT_FOR_A_TOPOLOGY, METHODS, DistanceMethod
from bioseq_cli.formats.io.registry import Content

if TYPE_CHECKING:
    from bioseq_cli.core.trees.tree import Tree


def _write(run: Run, number: int, tree: "Tree") -> None:
    from bioseq_cli.formats.trees.newick import newick_text

    run.write(newick_text(tree))
    run.plot_first(number, "tree", tree, lambda x, figure: plots.tree.draw(x, figure))


@command(
    "bsq tree --method ml --local-support 1000 --report fit.tsv data/primates.fa",
    "bsq tree --bootstrap 100 --root Lemur_catta --collapse 70 data/primates.fa | bsq tree-draw",
    "bsq tree --method ls --root midpoint data/globins.fa",
    shards="the replicates. They are the output; or with --replicates, that is the tree "
    "with no supports",
    plot="the tree",
    rules=options.RULES,
)
def tree(
    run: Run,
    files: list[str],
    search: options.MethodOptions,
    distances: DistanceOptions,
    kmers: KmerOptions,
    parsimony: options.ParsimonyOptions,
    support: options.SupportOptions,
    edits: options.EditOptions,
    results: options.ResultOptions,
) -> None:
    """Build a tree, and write it as one line of Newick.

    Reads an alignment or, for the distance methods, anything that distance reads. Given trees, it
    only reroots, collapses and rewrites them. Rerooting keeps each support on its split. Given
    unaligned sequences, ml estimates the alignment and the tree together, as SATe does.

    Parsimony counts changes by Fitch's or Sankoff's algorithm, and ml computes partial likelihoods
    by Felsenstein pruning. Both search by hill climbing with SPR (subtree pruning and regrafting)
    moves, and ml perturbs its best trees by NNI (nearest-neighbour interchange).
    """
    from bioseq_cli.cli.inputs.distances import CONTENTS
    from bioseq_cli.cli.inputs.tree_data import read_sites, read_tree_distances
    from bioseq_cli.core.tree_inference.finishing import INFERRED, finished
    from bioseq_cli.core.tree_inference.settings import TreeSettings
    from bioseq_cli.core.trees.editing import without_negative_lengths
    from bioseq_cli.formats.trees.newick import newick_text

    inputs, for_inference = run.inputs(files), (search, distances, parsimony, support, results)
    negative = edits.negative if edits.was_given("--negative") else None
    inputs.first.require(*CONTENTS, Content.TREES)
    if any(group.any_given() for group in for_inference):
        inputs.first.prefer_sequences()
    if not inputs.first.holds(*CONTENTS):
        for group in for_inference:
            group.refuse("on a tree, which is only rewritten")
        from bioseq_cli.formats.trees.reader import placed_trees

        for number, (given, where) in enumerate(placed_trees(inputs, allow_repeated_names=True)):
            given = without_negative_lengths(given)[0] if negative == "zero" else given
            _write(run, number, finished(run, given, where, edits.root, edits.collapse)[0])
        return

    if not (search.topology or support.bootstrap or support.local):
        edits.refuse("without --bootstrap or --local-support", "--collapse")
    if search.topology and not search.was_given("--method"):
        search = replace(search, method=DEFAULT_FOR_A_TOPOLOGY)
        run.note(f"judging the topology by {METHODS[search.method].description} (see --method)")
    replicates = support.replicates or (run.output if run.is_sharded else None)
    settings = TreeSettings(
        fixed_lengths=search.fixed_lengths,
        fast=search.fast,
        negative=negative,
        bootstrap=support.bootstrap,
        on_replicate=(lambda found: replicates.write(newick_text(found))) if replicates else None,
        sharded=run.is_sharded,
        local_support=support.local,
        max_trees=parsimony.max_trees if parsimony.best_trees else None,
        full_report=bool(results.report),
    )
    if search.topology:
        from bioseq_cli.formats.trees.reader import read_one_tree

        source = run.side_input(search.topology)
        settings = replace(settings, topology=read_one_tree(source), topology_name=source.name)
    if isinstance(method := METHODS[search.method], DistanceMethod):
        from bioseq_cli.core.tree_inference import from_distances

        data = read_tree_distances(run, inputs, search, distances, kmers, bool(support.bootstrap))
        found = from_distances.infer(run, data, inputs.name, settings, method.load(), method.clock)
    else:
        sites, alignment = read_sites(
            run, inputs, search, parsimony.costs, distances.align, settings
        )
        found = method.load()(run, sites, settings)
        if results.alignment:
            from bioseq_cli.formats.alignments.multiple import alignment_text

            results.alignment.write_all(alignment_text("fasta", alignment))

    if parsimony.best_trees:
        parsimony.best_trees.write_all(map(newick_text, found.best_trees))
    if results.report:
        from bioseq_cli.formats.io.report import report_text

        results.report.write(report_text(found.quality, [("method", search.method), *found.report]))
    if replicates is not run.output:
        ancestors = found.ancestors if results.ancestors else None
        final, named = finished(run, found.tree, INFERRED, edits.root, edits.collapse, ancestors)
        if results.ancestors:
            from bioseq_cli.formats.sequences.fastx import fasta_text

            results.ancestors.write_all(fasta_text(name, letters) for name, letters in named)
        _write(run, 0, final)
