"""The options of `distance`. It shares `DistanceOptions` and `KmerOptions` with `tree`.

Each command declares its own --model. Its type must turn the name of a distance to lower case, as
`models.distance_named` does, because `KmerOptions` apply only where the value is "kmer".
"""

from typing import Any

import click

from bioseq_cli.cli.options.groups import Options, choice, flag, option
from bioseq_cli.cli.options.rules import Without, WithValue
from bioseq_cli.cli.options.values import INPUT, real, whole
from bioseq_cli.core.distances.models import (
    DEFAULT_MODELS,
    MODELS,
    SKETCH_SIZE,
    distance_named,
    models_for,
)
from bioseq_cli.core.substitution.limits import MAX_SHAPE, MIN_SHAPE


def _choices_text(kind: str) -> str:
    return ", ".join(x + " (default)" if x == DEFAULT_MODELS[kind] else x for x in models_for(kind))


MODEL_HELP = (
    f"DNA: {_choices_text('DNA')}. Protein: {_choices_text('protein')}. "
    "kmer compares MinHash sketches of k-mers, and needs no alignment."
)


class DistanceName(click.Choice[str]):
    """The name of a distance, or of its model as other commands spell it."""

    def __init__(self) -> None:
        super().__init__(list(MODELS), case_sensitive=False)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        return super().convert(distance_named(str(value)) or value, param, ctx)


class ModelOptions(Options, title="Distances"):
    """The --model of `distance`."""

    name: str | None = option("--model", type=DistanceName(), metavar="MODEL", help=MODEL_HELP)


class DistanceOptions(Options, title="Distances"):
    """How the distances that count substitutions treat rates, gaps and unaligned input."""

    gamma: float | None = option(
        "--gamma",
        type=real(MIN_SHAPE, MAX_SHAPE),
        metavar="ALPHA",
        help="Let rates vary among sites as a gamma distribution of this shape.",
    )
    deletion: str = choice(
        "--deletion",
        choices=["pairwise", "complete"],
        help="Drop a column with a gap or an unknown letter only for that row's pairs, or for all.",
    )
    align: bool | None = option(
        "--align/--no-align",
        default=None,
        help="Align each pair first (for ml, all together), or take the rows as aligned. By "
        "default, rows of equal length are taken as aligned.",
    )


class KmerOptions(
    Options, title="MinHash k-mer distances (--model kmer)", only=WithValue("--model", "kmer")
):
    """How the taxa are sketched for the alignment-free distance."""

    k: int | None = option(
        "-k",
        type=whole(1, 64),
        metavar="K",
        help="The k-mer length; by default one that suits the longest sequence.",
    )
    sketch: int = option(
        "--sketch",
        type=whole(100),
        default=SKETCH_SIZE,
        show_default=True,
        help="The size of a MinHash sketch: the most k-mers that are kept of one taxon.",
    )
    per_file: bool = flag(
        "--per-file", help="Each file is one taxon, such as a genome in many contigs, or reads."
    )
    min_count: int | None = option(
        "--min-count",
        type=whole(1),
        metavar="N",
        help="Leave out the k-mers that a set of reads has fewer than N times; by default those "
        "that seem to be errors.",
    )


class TableOptions(Options, title="Output"):
    """Which pairs `distance` writes, and in what layout."""

    against: str | None = option(
        "--against",
        type=INPUT,
        metavar="FILE",
        only=(Without("--check"), WithValue("-f", "tsv", "long", why="which is for a square")),
        help="Compare each sequence with each one of FILE, which give the columns.",
    )
    layout: str = choice(
        "-f",
        "--format",
        choices=["tsv", "phylip", "lower", "long"],
        only=Without("--check"),
        help="A square table, PHYLIP's square or lower triangle, or a row for each pair with its "
        "variance and sites.",
    )
    check: bool = flag(
        "--check", help="Instead, test the metric, three-point and four-point conditions."
    )
