"""Reads what `conserve` works on: an alignment along a reference, and a neutral model."""

import os
from dataclasses import replace

from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.alignments import read_alignment
from bioseq_cli.cli.options.values import substitution_model
from bioseq_cli.core.conservation.anchored import AnchoredAlignment, anchored_on_row
from bioseq_cli.core.conservation.neutral import NeutralSettings
from bioseq_cli.core.runtime.errors import DataError, name_list, shown
from bioseq_cli.core.substitution.models import FAMILY_NAMES, is_model_name
from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.models.phast_model import read_phast_model


def read_anchored_alignment(
    inputs: Inputs, reference: str | None, tree: Tree | None
) -> AnchoredAlignment:
    """Read an alignment in the coordinates of the row `reference`, by default the first.

    The tips of `tree` help to split MAF's names into species and chromosome.
    """
    if inputs.first.format == "maf":
        from bioseq_cli.formats.alignments.maf import read_anchored_maf

        tips = tree.tip_names if tree else []
        return read_anchored_maf(inputs.only(), reference, inputs.alphabet, tips)
    alignment = read_alignment(inputs, "conserve")
    if reference is not None and reference not in alignment.names:
        raise DataError(
            f"{inputs.name} has no row {shown(reference)}; it has {name_list(alignment.names)}"
        )
    return anchored_on_row(alignment, 0 if reference is None else alignment.names.index(reference))


def read_neutral_settings(
    run: Run, model: str | None, tree_path: str | None, uses_alpha: bool
) -> NeutralSettings:
    """Read `model`, a model's spelling or the path of a .mod file, and the tree at `tree_path`.

    That tree replaces the .mod file's. Unless the phylo-HMM `uses_alpha`, a note says that the
    file's gamma rates are ignored.
    """
    given = NeutralSettings()
    if model and not os.path.isfile(model) and is_model_name(model):
        named = substitution_model(model)
        given = NeutralSettings(named, alpha=None if "shape" in named.free else named.shape)
    elif model:
        if model != "-" and not os.path.lexists(model):
            raise DataError(f"{model}: no such file, and the models are {', '.join(FAMILY_NAMES)}")
        given = read_phast_model(source := run.side_input(model))
        if given.alpha and not uses_alpha:
            run.note(f"ignoring the gamma rates of {source.name}, as phastCons does (see --rates)")
    if not tree_path:
        return given
    from bioseq_cli.formats.trees.reader import read_one_tree

    source = run.side_input(tree_path)
    return replace(given, tree=read_one_tree(source), tree_name=source.name, may_number_tips=False)
