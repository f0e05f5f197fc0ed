"""The options of zscore."""

from bioseq_cli.cli.options.groups import Options, choice, flag, option
from bioseq_cli.cli.options.rules import Without, WithValue
from bioseq_cli.cli.options.values import INPUT, real, whole


class WordOptions(Options, title="Which words (k-mers)"):
    length: int | None = option(
        "-k",
        type=whole(1, 64),
        metavar="K",
        only=Without("--word", "--families"),
        help="Score all k-mers of K letters.",
    )
    typed: tuple[str, ...] = option(
        "-w",
        "--word",
        multiple=True,
        metavar="WORD",
        help="Score this word, of up to 64 letters; IUPAC codes make a family. Repeatable.",
    )
    families: str | None = option(
        "--families", type=INPUT, metavar="FILE", help="Score these: each line is NAME WORD..."
    )


class NullOptions(Options, title="Null model and method"):
    order: int | None = option(
        "-m",
        "--order",
        type=whole(0, 62),
        metavar="M",
        only=Without("--model"),
        help="Order of the chain; by default K - 2, or BIC's for words of over 10 letters.",
    )
    model: str | None = option(
        "--model", type=INPUT, metavar="FILE", help="A known chain, instead of a fitted one."
    )
    method: str = choice(
        "--method",
        choices=["gauss", "compound-poisson", "poisson", "auto"],
        help="gauss suits frequent words, and compound-poisson rare ones; poisson counts clumps; "
        "auto chooses between the first two for each word.",
    )
    skew: bool = flag(
        "--skew",
        only=(Without("--both-strands"), WithValue("--method", "gauss")),
        help="Give a Gaussian score to each word's ratio to its reverse complement.",
    )


class RowOptions(Options, title="Output"):
    max_q: float | None = option(
        "--max-q", type=real(0, 1), help="Control the FDR: keep the q-values of at most X."
    )
    top: int | None = option("--top", type=whole(1), help="Keep the N most exceptional words.")
    sort: str = choice("--sort", choices=["score", "word"], help="By falling |score|, or A to Z.")
