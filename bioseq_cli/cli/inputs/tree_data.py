"""Reads what a method of `tree` starts from: distances, or the site patterns of an alignment."""

from typing import TYPE_CHECKING

from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options.distances import DistanceOptions, KmerOptions
from bioseq_cli.cli.options.tree import MethodOptions
from bioseq_cli.cli.options.values import substitution_model
from bioseq_cli.core.distances.models import MODELS, distance_named
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.formats.io.source import Inputs

if TYPE_CHECKING:
    from bioseq_cli.core.distances.matrix import Comparison
    from bioseq_cli.core.tree_inference.sites import SiteData


def read_tree_distances(
    run: Run,
    inputs: Inputs,
    options: MethodOptions,
    distances: DistanceOptions,
    kmers: KmerOptions,
    resampled: bool,
) -> "Comparison":
    """Read the input as the distances that --model spells. To be `resampled`, it needs columns."""
    model = distance_named(options.model) if options.model else None
    if options.model is not None and not model:
        raise UsageError(
            f"--method {options.method} takes a distance as --model: {', '.join(MODELS)}; "
            "a model such as GTR+G4 needs --method ml"
        )
    from bioseq_cli.cli.inputs.distances import read_comparison
    from bioseq_cli.core.distances.measures import AlignedRows

    data = read_comparison(run, inputs, model, distances, kmers)
    if resampled and not isinstance(data.measure, AlignedRows):
        why = "--align drops its gaps" if distances.align else "--model kmer uses none"
        if not distances.align and model != "kmer":
            why = f"{inputs.name} is not one; see bsq msa"
        raise DataError(
            f"--bootstrap resamples columns, so it needs a multiple alignment, and {why}"
        )
    return data


def read_sites(run: Run, inputs: Inputs, options: MethodOptions, costs: str | None) -> "SiteData":
    """Read the input as a multiple alignment, with its --model and the file of its step `costs`."""
    from bioseq_cli.cli.inputs.alignments import read_alignment
    from bioseq_cli.core.tree_inference.sites import site_data
    from bioseq_cli.formats.matrices.step_costs import read_costs

    spelling = options.model
    model = None if spelling is None or spelling == "auto" else substitution_model(spelling)
    data = site_data(run, read_alignment(inputs, f"--method {options.method}"), inputs.name)
    step_costs = read_costs(run.side_input(costs), data.patterns.alphabet) if costs else None
    return data._replace(model="auto" if spelling == "auto" else model, step_costs=step_costs)
