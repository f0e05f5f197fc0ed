"""The options of R'MES's programs, under R'MES's own flags."""

from itertools import compress
from typing import NamedTuple

from bioseq_cli.cli.options.groups import Options, flag, option
from bioseq_cli.cli.options.rules import Without
from bioseq_cli.cli.options.values import INPUT, whole
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.sequences.alphabet import DNA, Alphabet, alphabet_of

DNA_ORDER = "agct"
_AMINO_ACIDS = "abcdefghiklmnpqrstuvwyz"
_LENGTH, _RANGE = whole(1, 64), Without("--length")


class Letters(NamedTuple):
    """`order` is how R'MES writes the letters and sorts its words. `separators` end a piece."""

    order: str
    alphabet: Alphabet
    separators: str


class SequenceOptions(Options, title="Input"):
    path: str = option("-s", "--seq", type=INPUT, required=True, metavar="FILE", help="Sequences.")
    dna: bool = flag("--dna", help="The letters agct (the default); Z separates pieces.")
    aa: bool = flag("--aa", only=Without("--dna"), help="23 amino acids; X separates pieces.")
    custom: str | None = option(
        "--alphabet",
        metavar="VALID:BREAK:JOKER",
        only=Without("--dna", "--aa"),
        help="Any letters, and the two kinds of character that break words.",
    )

    def letters(self) -> Letters:
        """Return the alphabet that the options name, which by default is DNA."""
        if self.aa:
            return Letters(_AMINO_ACIDS, alphabet_of(_AMINO_ACIDS.upper()), "xX*")
        if self.custom is None:
            return Letters(DNA_ORDER, DNA, "zZ")
        valid, *others = self.custom.split(":")
        try:
            alphabet = alphabet_of(valid)
            if len(others) > 2 or not self.custom.isascii() or set(valid) & set("".join(others)):
                raise ValueError("write it as VALID:BREAK:JOKER, with no character twice")
        except ValueError as error:
            raise UsageError(f"--alphabet: {error}") from None
        separators = "".join(others) + "".join(others).swapcase()
        return Letters(valid, alphabet, "".join(set(separators) - set(valid)))


class LengthOptions(Options, title="Which words (k-mers)"):
    length: int | None = option("-l", "--length", type=_LENGTH, help="Word (k-mer) length.")
    lmin: int | None = option("-i", "--lmin", type=_LENGTH, only=_RANGE, help="Shortest length.")
    lmax: int | None = option("-a", "--lmax", type=_LENGTH, only=_RANGE, help="Longest length.")

    def lengths(self) -> range:
        """Return the word lengths, of which there are none if no option gives any."""
        first, last = self.length or self.lmin, self.length or self.lmax
        if not first and not last:
            return range(0)
        if not first or not last or first > last:
            raise UsageError("--lmin and --lmax go together, the shorter first")
        return range(first, last + 1)


class WordOptions(LengthOptions):
    families: str | None = option(
        "-f",
        "--fam",
        type=INPUT,
        metavar="FILE",
        only=Without("--poisson", "--skew", why="as --fam is for --gauss and --compoundpoisson"),
        help="Families, from rmes.gfam.",
    )


class MethodOptions(Options, title="Null model and method"):
    gauss: bool = flag("--gauss", help="Gaussian scores, for frequent words.")
    poisson: bool = flag("--poisson", help="Poisson scores for the clumps of rare words.")
    compound: bool = flag("--compoundpoisson", help="Compound Poisson scores, for rare words.")
    skew: bool = flag("--skew", help="Also compare each word with its reverse complement.")
    order: int = option(
        "-m",
        "--markov_order",
        type=whole(0, 62),
        default=1,
        show_default=True,
        only=Without("--max"),
        help="Order of the chain.",
    )
    maximal: bool = flag("--max", help="Use the highest order: the length minus 2.")
    phases: int | None = option(
        "--phases",
        type=whole(1, 1000),
        metavar="R",
        only=Without("--poisson", "--compoundpoisson", "--skew", why="as --phases is for --gauss"),
        help="Write PREFIX.1 to PREFIX.R, and PREFIX.R+1 for all phases.",
    )

    def name(self) -> str:
        """Return the core's name for the one method that must be given."""
        names = "gauss", "poisson", "compound-poisson", "skew"
        given = list(compress(names, [self.gauss, self.poisson, self.compound, self.skew]))
        if len(given) != 1:
            raise UsageError("give one of --gauss, --poisson, --compoundpoisson and --skew")
        return given[0]


class ResultOptions(Options, title="Output"):
    prefix: str = option("-o", "--out", required=True, metavar="PREFIX", help="Write to PREFIX.0.")
    compress: bool = flag("-z", "--compress", help="Compress the results, and add .gz.")

    def path(self, suffix: str) -> str:
        return f"{self.prefix}.{suffix}{'.gz' if self.compress else ''}"
