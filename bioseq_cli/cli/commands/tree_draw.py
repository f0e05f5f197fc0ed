"""bsq tree-draw: trees as text."""

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options.groups import Options, flag, option
from bioseq_cli.cli.options.values import whole


class DrawingOptions(Options, title="Drawing"):
    width: int = option(
        "--width",
        type=whole(20, 10_000),
        default=80,
        show_default=True,
        help="Characters in a line. Long names may run over.",
    )
    ascii: bool = flag("--ascii", help="Draw with + - and | alone.")


@command(
    "bsq tree --bootstrap 100 --root midpoint data/primates.fa | bsq tree-draw",
    "bsq tree data/globins.fa | bsq tree-draw --ascii --width 60",
    plot="the tree",
)
def tree_draw(run: Run, files: list[str], drawing: DrawingOptions) -> None:
    """Draw each tree as text, with its supports and a scale.

    A support stands to the right of the node that its branch leads to. A tree without lengths is
    drawn with its tips in line. The root is where the input has it; tree --root reroots it.
    """
    import numpy as np

    from bioseq_cli.formats.trees.drawing import tree_lines
    from bioseq_cli.formats.trees.reader import placed_trees

    trees = placed_trees(run.inputs(files), allow_repeated_names=True)
    for number, (tree, where) in enumerate(trees):
        if (tree.lengths[1:] > 0).any() and not (tree.lengths[1:] >= 0).all():
            what = "missing" if np.isnan(tree.lengths[1:]).any() else "negative"
            run.note(f"{where}: {what} lengths are drawn as 0")
        if number:
            run.write(b"\n")
        run.write_all(tree_lines(tree, drawing.width, drawing.ascii))
        run.plot_first(number, "tree", tree, lambda x, figure: plots.tree.draw(x, figure))
