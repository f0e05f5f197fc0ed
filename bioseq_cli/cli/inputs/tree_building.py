"""What the methods of tree share, and those that start from distances."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs import distances as distance_input
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.distances import least_squares
from bioseq_cli.core.distances.all_pairs import cap_saturated, matrix_of
from bioseq_cli.core.distances.clustering import neighbour_joining, upgma
from bioseq_cli.core.distances.estimators import MODEL_NAMES
from bioseq_cli.core.distances.measures import AlignedRows
from bioseq_cli.core.parsimony.column_support import NOTABLE_SUPPORT, doubtful
from bioseq_cli.core.runtime.errors import DataError, UsageError, counted
from bioseq_cli.core.substitution.site_patterns import SitePatterns
from bioseq_cli.core.tree_inference import bootstrap
from bioseq_cli.core.trees.editing import without_negative_lengths
from bioseq_cli.core.trees.prune import pruned_to_input
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.supports import Votes
from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.formats.io.report import Entry, report_text
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.trees.newick import newick_text
from bioseq_cli.formats.trees.reader import read_one_tree

METHODS: dict[str, bootstrap.Builder] = {
    "nj": neighbour_joining,
    "bionj": partial(neighbour_joining, weighted=True),
    "upgma": upgma,
    "ls": least_squares.least_squares,
}


@dataclass(frozen=True)
class TreeSettings:
    method: str
    negative: str
    bootstrap: int | None
    local_support: int | None
    topology: str | None
    fixed_lengths: bool
    fast: bool
    costs: str | None
    max_trees: int
    distances: distance_input.DistanceSettings

    def given_tree(self, run: Run, names: Sequence[str], where: str) -> Tree | None:
        if not self.topology:
            return None
        source = run.side_input(self.topology)
        tree = pruned_to_input(run, read_one_tree(source), source.name, names, where)
        if self.fixed_lengths:
            tree.require_lengths(source.name, "--fixed-lengths")
            if options.given("negative") and self.negative == "zero":
                return without_negative_lengths(tree)[0]
            if self.method == "ml":
                tree.require_no_negative(source.name)
        return tree


class Built(NamedTuple):
    """`finish` takes the tree once it is rooted, and the step that collapses it."""

    tree: Tree
    finish: Callable[[Tree, Callable[[Tree], Tree]], Tree] | None = None


def supported(
    run: Run, tree: Tree, method: bootstrap.Method, count: int
) -> tuple[Tree, list[Entry]]:
    """The tree with bootstrap supports, and how the replicates went. A shard adds no supports."""
    sharded = options.given("shard")
    taxa = Taxa(tree.tip_names, "the tree")
    votes = Votes(tree, taxa.splits(tree, "the tree"))
    failures, cappings = [], []
    for found, trouble in bootstrap.replicates(run, method, count):
        if found is None:
            failures.append(str(trouble).partition("; ")[0])
            continue
        cappings += [trouble] if trouble else []
        votes.add(taxa.splits(found, "a replicate").keys)
        if run.wants("replicates") or sharded:
            run.write(newick_text(found), "replicates" if run.wants("replicates") else "output")
    total = counted(len(run.shard.of(count)), "replicate")
    if not votes.trees and not sharded:
        raise DataError(f"no tree came from {total}; in the first, {failures[0]}")
    if failures:
        effect = f"supports are percentages of the other {votes.trees:,}"
        effect = "they are left out" if sharded else effect
        run.warn(f"{len(failures):,} of {total} failed, so {effect}; in the first, {failures[0]}")
    if cappings:
        run.warn(f"{len(cappings):,} of {total} had saturated distances, which were capped")
    entries: list[Entry] = [("replicates", count), ("failed_replicates", len(failures))]
    return tree if sharded else votes.labelled(), entries


def warn_of_doubtful_supports(
    run: Run, tree: Tree, informative: SitePatterns, clock: bool = False
) -> None:
    if not options.given("shard") and (branches := doubtful(tree, informative, clock)):
        cause = "are missing or disagree" if clock else "are missing"
        advice = "compare --method nj or ml" if clock else "compare a tree without such rows"
        run.warn(
            f"no column is clear on {len(branches):,} of the branches with a support of "
            f"{NOTABLE_SUPPORT} or more, such as {branches[0]}: in each "
            f"column some rows beside it {cause}, so their side is a guess; {advice}"
        )


def by_distances(run: Run, inputs: Inputs, request: TreeSettings) -> Built:
    if request.distances.model not in (None, *MODEL_NAMES):
        raise UsageError(
            f"--method {request.method} takes a distance as --model: {', '.join(MODEL_NAMES)}; "
            "a model such as GTR+G4 needs --method ml"
        )
    measure, model, _ = distance_input.read_distances(run, inputs, request.distances)
    if request.bootstrap and not isinstance(measure, AlignedRows):
        what = (
            "--align drops its gaps"
            if request.distances.align
            else f"{inputs.name} is not one; see bsq msa"
        )
        what = "--model kmer uses none" if model == "kmer" else what
        raise DataError(
            f"--bootstrap resamples columns, so it needs a multiple alignment, and {what}"
        )
    given, build = request.given_tree(run, measure.names, inputs.name), METHODS[request.method]
    matrix = matrix_of(run, measure)
    if capped := cap_saturated(matrix, model):
        run.warn(capped)
    if given:
        tree = given if request.fixed_lengths else least_squares.fitted(matrix, given)
    else:
        tree = build(run, matrix.copy() if run.wants("report") else matrix)
    if request.negative == "zero" and not given:
        tree, changed = without_negative_lengths(tree)
        if changed:
            run.note(f"set {counted(changed, 'negative branch length')} to 0 (see --negative)")
    entries: list[Entry] = [
        ("method", request.method),
        ("model", model or "NA"),
        ("taxa", len(matrix.names)),
        ("tree_length", float(tree.lengths[1:].sum())),
    ]
    if run.wants("report"):
        entries.append(("sum_of_squares", least_squares.sum_of_squares(matrix, tree)))
    del matrix
    if request.bootstrap and isinstance(measure, AlignedRows):
        informative = bootstrap.informative_columns(measure)
        method = bootstrap.by_distances(run, measure, informative, build)
        tree, more = supported(run, tree, method, request.bootstrap)
        warn_of_doubtful_supports(run, tree, informative.patterns, clock=request.method == "upgma")
        entries += more
    if run.wants("report"):
        run.write(report_text(None, entries), "report")
    return Built(tree)
