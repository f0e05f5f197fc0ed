"""Which letters of a sequence are missing data."""

from bioseq_cli.core.runtime.arrays import Flags
from bioseq_cli.core.sequences.alphabet import UNKNOWN, Alphabet

# Selenocysteine, pyrrolysine and the stop are outside the alphabet, but say exactly what is there.
_RARE_RESIDUES = b"UOuo*"


def ambiguous_bytes(alphabet: Alphabet) -> Flags:
    """Tell for each of the 256 bytes whether it leaves open which letter is there, as N does."""
    ambiguous: Flags = alphabet.codes == UNKNOWN
    if alphabet.kind == "protein":
        ambiguous[list(_RARE_RESIDUES)] = False
    return ambiguous
