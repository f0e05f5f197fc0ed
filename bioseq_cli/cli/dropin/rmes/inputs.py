"""The options that R'MES's programs share, and their way of reading a sequence."""

import re
from typing import NamedTuple

import click
import numpy as np

from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.words import FromSequences
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.sequences.alphabet import DNA, Alphabet, alphabet_of
from bioseq_cli.formats.io.source import as_text
from bioseq_cli.formats.sequences.reader import SequenceReader

DNA_ORDER = "agct"
_AMINO_ACIDS = "abcdefghiklmnpqrstuvwyz"
_LENGTH = options.whole(1, 64)

sequence = click.option(
    "-s", "--seq", type=options.INPUT, required=True, metavar="FILE", help="The sequences."
)
length = click.option("-l", "--length", type=_LENGTH, help="Word length.")
shortest = click.option("-i", "--lmin", type=_LENGTH, help="The shortest of a range of lengths.")
longest = click.option("-a", "--lmax", type=_LENGTH, help="The longest of the range.")
dna = click.option(
    "--dna", is_flag=True, help="The letters agct (the default); Z separates pieces."
)
protein = click.option(
    "--aa", is_flag=True, help=f"The letters {_AMINO_ACIDS}; X separates pieces."
)
custom = click.option(
    "--alphabet",
    "custom",
    metavar="VALID:BREAK:JOKER",
    help="Any letters, and the two kinds of character that break words.",
)


def lengths_of(length: int | None, lmin: int | None, lmax: int | None) -> range | None:
    if length:
        options.refuse_with("with --length", "lmin", "lmax")
        return range(length, length + 1)
    if not lmin and not lmax:
        return None
    if not lmin or not lmax or lmin > lmax:
        raise UsageError("--lmin and --lmax go together, the shorter first")
    return range(lmin, lmax + 1)


class Letters(NamedTuple):
    """`order` is how R'MES writes the letters, and the order that its words run in."""

    order: str
    alphabet: Alphabet
    separators: str

    def reordering(self, length: int) -> Integers:
        """Our number for each of the words, in R'MES's order."""
        codes, numbers = self.alphabet.encode(self.order), np.zeros(1, np.int64)
        for _ in range(length):
            numbers = (numbers[:, None] * len(codes) + codes).ravel()
        return numbers


def letters_of(dna: bool, aa: bool, custom: str | None) -> Letters:
    if dna + aa + (custom is not None) > 1:
        raise UsageError("give only one of --dna, --aa and --alphabet")
    if aa:
        return Letters(_AMINO_ACIDS, alphabet_of(_AMINO_ACIDS.upper()), "xX*")
    if custom is None:
        return Letters(DNA_ORDER, DNA, "zZ")
    valid, *others = custom.split(":")
    try:
        alphabet = alphabet_of(valid)
        if len(others) > 2 or not custom.isascii() or set(valid) & set("".join(others)):
            raise ValueError("write it as VALID:BREAK:JOKER, with no character twice")
    except ValueError as error:
        raise UsageError(f"--alphabet: {error}") from None
    separators = "".join(others) + "".join(others).swapcase()
    return Letters(valid, alphabet, "".join(set(separators) - set(valid)))


def open_sequence(
    run: Run, path: str, letters: Letters, period: int = 1
) -> tuple[FromSequences, str]:
    """The words of a file, whose records are pieces of one sequence, and its title."""
    inputs = run.inputs([path])
    reader = SequenceReader(
        inputs, expected=letters.alphabet, separators=letters.separators.encode()
    )
    header = re.search(rb"(?m)^\s*(?:>|@|LOCUS +|ID +)(.*)", inputs.first.head)
    title = as_text(header[1]).strip() if header else ""
    if inputs.first.format in ("genbank", "embl"):
        title = "".join(title.split()[:1]).rstrip(";")
    return FromSequences(inputs, Reading(period=period), reader), title
