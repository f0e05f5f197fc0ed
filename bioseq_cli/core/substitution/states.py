"""Letters and IUPAC ambiguity codes as sets of the states of a substitution model."""

from functools import cache

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Flags, Floats
from bioseq_cli.core.sequences.alphabet import UNKNOWN, Alphabet

# As in IQ-TREE, a letter that never occurs keeps this frequency.
_MIN_FREQUENCY = 1e-4


@cache
def state_coding(alphabet: Alphabet) -> tuple[Bytes, Flags]:
    """Return the code of each of the 256 bytes, and flags [code, state] for what each allows.

    The alphabet's own codes come first, then one for missing data, and then the ambiguous ones.
    """
    size = len(alphabet)
    sets = [(code,) for code in range(size)] + [tuple(range(size))]
    codes = np.where(alphabet.codes == UNKNOWN, size, alphabet.codes).astype(np.uint8)
    for letter in filter(str.isalpha, map(chr, range(128))):
        if meant := tuple(sorted(alphabet.iupac_codes(letter))):
            if meant not in sets:
                sets.append(meant)
            codes[ord(letter)] = sets.index(meant)
    allowed = np.zeros((len(sets), size), bool)
    for row, meant in zip(allowed, sets, strict=True):
        row[list(meant)] = True
    return codes, allowed


def frequencies_of(counts: Floats, alphabet: Alphabet) -> Floats:
    """Estimate the frequency of each state from `counts`, which has one for each code.

    Twenty rounds of EM divide each ambiguous code among its states. Missing data is left out.
    """
    sets, counts, found = state_coding(alphabet)[1], counts.copy(), np.ones(len(alphabet))
    counts[len(alphabet)] = 1e-9
    for _ in range(20):
        found = found * ((counts / np.maximum(sets @ found, 1e-300)) @ sets)
    found = np.maximum(found / found.sum(), _MIN_FREQUENCY)
    found[found.argmax()] -= found.sum() - 1
    return np.asarray(found)
