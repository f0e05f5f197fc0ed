"""Reads what a method of `tree` starts from: distances, or the site patterns of an alignment."""

from typing import TYPE_CHECKING, Literal

from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options.distances import DistanceOptions, KmerOptions
from bioseq_cli.cli.options.tree import MethodOptions
from bioseq_cli.cli.options.values import substitution_model
from bioseq_cli.core.distances.models import MODELS, distance_named
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.tree_inference.methods import METHODS
from bioseq_cli.formats.io.source import Inputs

if TYPE_CHECKING:
    from bioseq_cli.core.distances.matrix import Comparison
    from bioseq_cli.core.sequences.records import Alignment
    from bioseq_cli.core.substitution.models import SubstitutionModel
    from bioseq_cli.core.tree_inference.settings import Report, TreeSettings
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


def _aligned_if_need_be(
    run: Run,
    inputs: Inputs,
    align: bool | None,
    model: "SubstitutionModel | None",
    settings: "TreeSettings",
) -> tuple["Alignment", "Report"]:
    """Read an alignment, or else estimate one together with its tree, and report the rounds."""
    from bioseq_cli.cli.inputs.alignments import if_aligned, read_rows

    rows = read_rows(inputs, "--method ml")
    if not align and (alignment := if_aligned([inputs], rows, insisted=align is False)):
        return alignment, []
    from bioseq_cli.cli.inputs.families import to_align
    from bioseq_cli.core.coestimation.rounds import coestimate

    sequences = to_align(inputs, rows)
    run.note(f"{inputs.name}: estimating the alignment and the tree together")
    given = settings.given_tree(Job(), sequences.names, inputs.name)  # It warns again later.
    found = coestimate(run, sequences, model, given, settings.fast)
    return found.alignment, found.report()


def read_sites(
    run: Run,
    inputs: Inputs,
    options: MethodOptions,
    costs: str | None,
    align: bool | None,
    settings: "TreeSettings",
) -> tuple["SiteData", "Alignment"]:
    """Read the input as a multiple alignment, with its --model and the file of its step `costs`.

    A method that takes --align makes the alignment if `align` says so, or if the input is none.
    """
    from bioseq_cli.cli.inputs.alignments import read_alignment
    from bioseq_cli.core.tree_inference.sites import site_data
    from bioseq_cli.formats.matrices.step_costs import read_costs

    spelling = options.model
    rounds: Report = []
    model = None if spelling is None or spelling == "auto" else substitution_model(spelling)
    if "--align" in METHODS[options.method].flags:
        alignment, rounds = _aligned_if_need_be(run, inputs, align, model, settings)
    else:
        alignment = read_alignment(inputs, f"--method {options.method}")
    data = site_data(run, alignment, inputs.name)
    step_costs = read_costs(run.side_input(costs), data.patterns.alphabet) if costs else None
    chosen: Literal["auto"] | SubstitutionModel | None = "auto" if spelling == "auto" else model
    return data._replace(model=chosen, step_costs=step_costs, rounds=rounds), alignment
