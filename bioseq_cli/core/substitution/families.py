"""The table of substitution models by name, from Jukes-Cantor to GTR and LG.

To add a substitution model:

1. For DNA, add a line to `FAMILIES`. For protein, add its matrix to `protein_rates.RATES`, from
   which `FAMILIES` takes it. `tree --method ml`, `simulate` and `conserve` then accept it, with +F,
   +I and +G. Only a model whose rates depend on its frequencies, as F84's do, needs code, in
   `SubstitutionModel._exchangeabilities`.
2. Add its other spellings to `SPELLINGS`, and take it out of `UNSUPPORTED`.
3. For `tree --model auto` to try it, add it to the candidates of the model selection in
   `core/likelihood`. That changes results. Models for `distance` are listed in `core/distances`.
4. Name it in the help of `simulate --model` and in docs/distances.md, and run `make man`.
5. tests/core/substitution/test_models.py checks every family for reversibility and scale. Add a
   case there that ties the new one to GTR, or to a published value.
"""

import re
from typing import NamedTuple

from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN, Alphabet
from bioseq_cli.core.substitution import protein_rates

BASE_PAIRS = ("AC", "AG", "AT", "CG", "CT", "GT")


class Family(NamedTuple):
    """A named model, before its parameters have values.

    `rate_classes` has a digit for each of `BASE_PAIRS`: 0 for an exchangeability of 1, and n for
    the nth free rate. `default_rates` has a starting value for each free rate. A family that
    `takes_frequencies` counts them in the alignment unless they are given.
    """

    alphabet: Alphabet
    rate_classes: str = "000000"
    default_rates: tuple[float, ...] = ()
    takes_frequencies: bool = False


FAMILIES = {
    "JC": Family(DNA),  # Jukes and Cantor 1969
    "K80": Family(DNA, "010010", (2,)),  # Kimura 1980
    "F81": Family(DNA, takes_frequencies=True),  # Felsenstein 1981
    "F84": Family(DNA, "010010", (0.5,), True),  # Felsenstein's, in PHYLIP since 1984
    "HKY": Family(DNA, "010010", (2,), True),  # Hasegawa, Kishino and Yano 1985
    "TN93": Family(DNA, "010020", (2, 2), True),  # Tamura and Nei 1993
    "GTR": Family(DNA, "123450", (1, 2, 1, 1, 2), True),  # general time-reversible, Tavare 1986
    **dict.fromkeys(["Poisson", *protein_rates.RATES], Family(PROTEIN)),
}
TN93_WITH_EQUAL_FREQUENCIES = ("TNE", "TNEF", "TRNEF", "TN93EF")
# The family of each name that is accepted, in capitals.
SPELLINGS = {name.upper(): name for name in FAMILIES}
SPELLINGS |= {"JC69": "JC", "K2P": "K80", "HKY85": "HKY", "TN": "TN93", "TRN": "TN93", "REV": "GTR"}
# IQ-TREE's codes, which say which of the six rates are equal.
SPELLINGS |= {"000000": "F81", "010010": "HKY", "010020": "TN93", "012345": "GTR"}
SPELLINGS |= dict.fromkeys(TN93_WITH_EQUAL_FREQUENCIES, "TN93")
# Models of IQ-TREE and RAxML-NG that bsq lacks, so that none is mistaken for a file's name.
UNSUPPORTED = re.compile(
    r"(?:K81|K3P|TPM[123]?|TIM[123]?|TVM)(?:UF?|EF?)?|SYM|UNREST|STRSYM|NONREV|[0-5]{6}|MIX"
    r"|BLOSUM62|DAYHOFF|(?:JTT-?)?DCMUT|(?:CP|MT|RT|STMT)REV|MT(?:ART|MAM|ZOA|MET|VER|INV)"
    r"|DEN|FLU|FLAVI|HIV[BW]|PMB|VT|LG4[MX]|C[1-6]0|GTR20|PROTGTR"
    r"|Q\.(?:LG|PFAM|PFAM_GB|BIRD|MAMMAL|INSECT|PLANT|YEAST)"
)
