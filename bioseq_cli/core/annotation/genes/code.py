"""Genetic codes, and a first guess at a genome's codons from its code and its GC content."""

from typing import Any, NamedTuple

import numpy as np

from bioseq_cli.core.annotation.defaults import BACTERIAL
from bioseq_cli.core.runtime.arrays import Flags, Floats, Integers, normalised
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.sequences.alphabet import DNA

# With those of mycoplasmas (TGA is Trp), and of some phages (TAG is Gln).
_PROKARYOTIC = (BACTERIAL, 4, 15)
# Other start codons are too rare to be worth the false starts that they would add. Chosen ad hoc.
_COMMON_STARTS = ("ATG", "GTG", "TTG")
# The approximate composition of proteins at large. It is not fitted, and only seeds the training.
_AMINO_ACID_PERCENTAGES = {
    "A": 8.3, "C": 1.4, "D": 5.5, "E": 6.7, "F": 3.9, "G": 7.1, "H": 2.3, "I": 5.9, "K": 5.8,
    "L": 9.7, "M": 2.4, "N": 4.1, "P": 4.7, "Q": 3.9, "R": 5.5, "S": 6.6, "T": 5.3, "V": 6.9,
    "W": 1.1, "Y": 2.9,
}  # fmt: skip
_CODONS = [DNA.word(number, 3) for number in range(64)]
# For each codon's number, that of its reverse complement.
OTHER_STRAND: Integers = (63 - np.arange(64)).reshape(4, 4, 4).transpose().ravel()


class GeneticCode(NamedTuple):
    """What each of the 64 codons means, in alphabetical order. A stop's amino acid is "*"."""

    amino_acids: list[str]
    starts: Flags
    stops: Flags


def _usable_tables() -> dict[int, Any]:
    """Return NCBI's tables by number, less those in which a codon may be either a stop or sense."""
    from Bio.Data.CodonTable import unambiguous_dna_by_id as tables

    return {at: t for at, t in tables.items() if not set(t.stop_codons) & set(t.forward_table)}


def stops_by_code() -> dict[int, Flags]:
    """Return the stop codons of each genetic code, with the codes of bacteria and phages first."""
    tables = _usable_tables()
    numbers = sorted(tables, key=lambda number: number not in _PROKARYOTIC)
    return {number: np.isin(_CODONS, tables[number].stop_codons) for number in numbers}


def genetic_code(number: int) -> GeneticCode:
    """Return NCBI's translation table of this number, with only the common start codons."""
    tables = _usable_tables()
    if number not in tables:
        raise UsageError(f"the genetic code must be one of {', '.join(map(str, tables))}")
    table = tables[number]
    starts = [codon for codon in _COMMON_STARTS if codon in table.start_codons]
    amino_acids = [table.forward_table.get(codon, "*") for codon in _CODONS]
    return GeneticCode(amino_acids, np.isin(_CODONS, starts), np.isin(_CODONS, table.stop_codons))


def guessed_codons(code: GeneticCode, gc_content: float) -> Floats:
    """Return the frequencies of the 64 codons in typical proteins, tilted to this GC content.

    Long ORFs would be a poor start for training: in GC-rich genomes many of them are no genes.
    """
    plain = [
        _AMINO_ACID_PERCENTAGES.get(x, 0) / code.amino_acids.count(x) for x in code.amino_acids
    ]
    gc = np.array([codon.count("G") + codon.count("C") for codon in _CODONS])
    tilted = normalised(plain * np.exp(np.linspace(-4, 4, 401)[:, None] * gc), 0)
    return np.asarray(tilted[np.abs(tilted @ gc / 3 - gc_content).argmin()])
