"""Converts our alphabets and sequences to those of Easel, HMMER's library, for pyhmmer."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from pyhmmer import easel, plan7

from bioseq_cli.core.runtime.arrays import Bytes
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN, Alphabet
from bioseq_cli.core.sequences.records import Sequences

Profile: TypeAlias = "plan7.HMM[Any]"


def alphabet_of(profile: Profile) -> Alphabet:
    """Return our alphabet for a profile. RNA counts as DNA."""
    return DNA if profile.alphabet.is_nucleotide() else PROTEIN


def easel_alphabet(sequences: Sequences) -> easel.Alphabet:
    """Return Easel's alphabet for these sequences: RNA if they have U and no T."""
    if sequences.alphabet.kind == "custom":
        raise DataError(f"profiles are for DNA or protein, not for {sequences.alphabet}")
    if sequences.alphabet.kind == "protein":
        return easel.Alphabet.amino()
    letters = sequences.letters | 32
    rna = (letters == ord("u")).any() and (letters != ord("t")).all()
    return easel.Alphabet.rna() if rna else easel.Alphabet.dna()


def digits(alphabet: easel.Alphabet) -> Bytes:
    """Return Easel's code for each byte that is not a gap. One that it does not know is N or X."""
    symbols = alphabet.symbols
    codes = np.full(256, len(symbols) - 3, np.uint8)
    for code, symbol in enumerate(symbols):
        if symbol not in "-~":
            codes[[ord(symbol), ord(symbol.lower())]] = code
    if alphabet.is_nucleotide():
        codes[list(b"TtUu")] = 3
    return codes


def digital_block(
    alphabet: easel.Alphabet, sequences: Sequences, parts: Iterable[tuple[int, int, int]]
) -> "easel.DigitalSequenceBlock[Any]":
    """Return parts of records, each given as record, start and stop, in Easel's codes.

    They are named by their number among the parts, as our names may repeat.
    """
    codes, offsets = digits(alphabet)[sequences.letters], sequences.offsets.tolist()
    pieces = (
        codes[offsets[record] + start : offsets[record] + stop] for record, start, stop in parts
    )
    return easel.DigitalSequenceBlock(
        alphabet,
        [
            easel.DigitalSequence(alphabet, name=str(n), sequence=x.data)
            for n, x in enumerate(pieces)
        ],
    )
