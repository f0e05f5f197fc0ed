from bioseq_cli.cli import distance_input, options
from bioseq_cli.cli.command import command
from bioseq_cli.cli.run import Run
from bioseq_cli.core.errors import counted
from bioseq_cli.core.evolution.distances import cap_saturated
from bioseq_cli.core.trees.clustering import neighbour_joining, upgma, without_negative_lengths
from bioseq_cli.formats.names import Content
from bioseq_cli.formats.newick import newick_text
from bioseq_cli.formats.trees import read_trees

_METHODS = {"nj": neighbour_joining, "upgma": upgma}


@command(
    "bsq tree data/primates.fa",
    "bsq tree --method upgma --model jc69 data/primates.fa",
    "bsq align data/globins.fa | bsq distance | bsq tree",
)
@options.files
@options.choice(
    "--method", choices=list(_METHODS), help="Neighbour joining (unrooted) or UPGMA (rooted)."
)
@distance_input.model_option
@distance_input.align_option
@options.choice(
    "--negative",
    choices=["zero", "keep"],
    help="What to do with negative branch lengths; a given tree keeps them by default.",
)
def tree(
    run: Run, files: list[str], method: str, model: str | None, align: bool | None, negative: str
) -> None:
    """Build a tree, and write it as one line of Newick.

    Reads a distance matrix, or anything that distance reads. Given trees, it only rewrites them.
    """
    inputs = run.inputs(files)
    inputs.first.require(*distance_input.CONTENTS, Content.TREES)
    if not inputs.first.holds(*distance_input.CONTENTS):
        options.refuse_with("on a tree, which is only rewritten", "method", "model", "align")
        zeroed = options.given("negative") and negative == "zero"
        for given in read_trees(inputs):
            run.write(newick_text(without_negative_lengths(given)[0] if zeroed else given))
        return
    matrix, used = distance_input.read_distances(inputs, model, align)
    cap_saturated(run, matrix, used)
    built = _METHODS[method](run, matrix)
    if negative == "zero":
        built, changed = without_negative_lengths(built)
        if changed:
            run.note(f"set {counted(changed, 'negative branch length')} to 0 (see --negative)")
    run.write(newick_text(built))
