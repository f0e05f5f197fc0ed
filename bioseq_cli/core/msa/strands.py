"""Finds DNA records that were given on the other strand, which no alignment can mend."""

import numpy as np

from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.runtime.arrays import Bytes, Codes
from bioseq_cli.core.sequences.alphabet import reverse_complement
from bioseq_cli.core.sequences.records import Sequences

# Shorter k-mers match at random, and longer ones miss relatives and need a larger table than 4 MB.
# This, and the margin of twice as many and 10 more, were chosen ad hoc, with no benchmark. They
# decide only a warning.
_K = 11


def reversed_records(sequences: Sequences) -> list[int]:
    """Return the records whose reverse complement shares far more k-mers with the longest one."""
    scanner = Reading().scanner(sequences.alphabet, _K, 0)

    def kmers(letters: Bytes) -> Codes:
        return scanner.extract(letters, np.array([[0, len(letters), 0]]))[0]

    known = np.zeros(4**_K, bool)
    known[kmers(sequences[int(sequences.lengths.argmax())])] = True
    found = []
    for record in range(len(sequences)):
        other = np.frombuffer(reverse_complement(sequences[record].tobytes()), np.uint8)
        if known[kmers(other)].sum() > 2 * known[kmers(sequences[record])].sum() + 10:
            found.append(record)
    return found
