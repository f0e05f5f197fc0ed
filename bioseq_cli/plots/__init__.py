"""Pictures, one module for each kind. Only this package imports matplotlib.

That takes longer than many whole commands, so a module is loaded when it is first used, as in
`run.plot(lambda figure: plots.tree.draw(tree, figure))`.
"""

from typing import TYPE_CHECKING

from bioseq_cli.core.runtime.lazy import submodules

if TYPE_CHECKING:
    from bioseq_cli.plots import alignment_paths as alignment_paths
    from bioseq_cli.plots import bic as bic
    from bioseq_cli.plots import dotplot as dotplot
    from bioseq_cli.plots import heat_map as heat_map
    from bioseq_cli.plots import log_odds as log_odds
    from bioseq_cli.plots import logo as logo
    from bioseq_cli.plots import multiple_alignment as multiple_alignment
    from bioseq_cli.plots import pair_posteriors as pair_posteriors
    from bioseq_cli.plots import segments as segments
    from bioseq_cli.plots import spectrum as spectrum
    from bioseq_cli.plots import training as training
    from bioseq_cli.plots import tree as tree
    from bioseq_cli.plots import word_scores as word_scores
else:
    __getattr__ = submodules(__name__)
