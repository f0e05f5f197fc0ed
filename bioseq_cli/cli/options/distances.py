"""The options that say how distances are estimated, which `distance` and `tree` share.

Each command declares its own --model. Its type must turn the name of a distance to lower case, as
`estimators.distance_named` does, because `KmerOptions` apply only where the value is "kmer".
"""

from dataclasses import dataclass

from bioseq_cli.cli.options.groups import Options, choice, flag, option
from bioseq_cli.cli.options.rules import WithValue
from bioseq_cli.cli.options.values import real, whole
from bioseq_cli.core.distances.minhash import SKETCH_WORDS
from bioseq_cli.core.substitution.gamma import LEAST_SHAPE, MOST_SHAPE

MODEL_HELP = (
    "DNA: count, p, jc69, k80 (default), f81, f84, tn93, gtr, logdet or paralinear. Protein: "
    "count, p, poisson, jc69, kimura, jtt, wag or lg (default). For both, kmer, which needs no "
    "alignment."
)


@dataclass(frozen=True)
class DistanceOptions(Options, title="Distances"):
    """How the distances that count substitutions treat rates, gaps and unaligned input."""

    gamma: float | None = option(
        "--gamma",
        type=real(LEAST_SHAPE, MOST_SHAPE),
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
        help="Align each pair first, or take the rows as aligned. By default, rows of equal length "
        "are taken as aligned.",
    )


@dataclass(frozen=True)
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
        default=SKETCH_WORDS,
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
