import click
import numpy as np

from bioseq_cli.cli import options, plotting
from bioseq_cli.cli.command import command
from bioseq_cli.cli.run import Run
from bioseq_cli.formats.tree_text import tree_lines
from bioseq_cli.formats.trees import placed_trees


@command(
    "bsq tree --bootstrap 100 --root midpoint data/primates.fa | bsq tree-draw",
    "bsq tree data/globins.fa | bsq tree-draw --ascii --width 60",
)
@options.files
@click.option(
    "--width",
    type=options.whole(20, 10_000),
    default=80,
    show_default=True,
    help="Characters in a line. Long names may run over.",
)
@click.option("--ascii", "plain", is_flag=True, help="Draw with + - and | alone.")
@plotting.option("the tree")
def tree_draw(run: Run, files: list[str], width: int, plain: bool) -> None:
    """Draw each tree as text, with its supports and a scale.

    A support stands to the right of the node that its branch leads to. A tree without lengths is
    drawn with its tips in line. The root is where the input has it; tree --root moves it.
    """
    trees = placed_trees(run.inputs(files), allow_repeated_names=True)
    for number, (tree, where) in enumerate(trees):
        if (tree.lengths[1:] > 0).any() and not (tree.lengths[1:] >= 0).all():
            what = "missing" if np.isnan(tree.lengths[1:]).any() else "negative"
            run.note(f"{where}: {what} lengths are drawn as 0")
        run.write(b"\n" * bool(number))
        run.write_all(tree_lines(tree, width, plain))
        plotting.plot_first(run, number, "tree", tree)
