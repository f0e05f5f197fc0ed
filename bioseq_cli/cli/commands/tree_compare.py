"""bsq tree-compare: Robinson-Foulds and branch score distances between trees."""

from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options.groups import Options, flag
from bioseq_cli.core.runtime.errors import UsageError


class ComparisonOptions(Options, title="Comparison"):
    paired: bool = flag("--paired", help="Compare first with first, and so on.")
    splits: bool = flag("--splits", help="Instead, list the splits that only one tree has.")


@command(
    "bsq tree-compare <(bsq tree data/primates.fa) <(bsq tree --method upgma data/primates.fa)",
    "bsq tree --bootstrap 4 --replicates - -o nj.nwk data/primates.fa | bsq tree-compare --splits",
    files="[A [B]]",
)
def tree_compare(run: Run, files: list[str], comparison: ComparisonOptions) -> None:
    """Compare each tree of A with each tree of B, or each pair of trees of one file.

    Trees are numbered from 1, and taken as unrooted. rf is the Robinson-Foulds distance: the number
    of splits (bipartitions) that only one of the two has. rf_normalized is its proportion of all
    their inner splits. branch_score is the Kuhner-Felsenstein distance: the square root of the sum
    of the squared differences in length, where a split that is absent has length 0.
    """
    if len(files) > 2 or (comparison.paired and len(files) < 2):
        raise UsageError(
            "give two files" if comparison.paired else "give one file of trees, or two"
        )
    from bioseq_cli.cli.inputs.trees import read_splits
    from bioseq_cli.core.trees.compare import pair_trees
    from bioseq_cli.formats.trees import comparison_tables as tables

    taxa, trees = read_splits(run.inputs(files[:1]))
    others = read_splits(run.inputs(files[1:]), taxa)[1] if files[1:] else None
    pairs = pair_trees(trees, others, comparison.paired)
    if comparison.splits:
        run.write_all(tables.split_lines(taxa.names, pairs, run.header))
    else:
        run.write_table(tables.DISTANCE_HEADER, pairs, tables.distance_columns)
