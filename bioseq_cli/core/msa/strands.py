"""Finds DNA records that were given on the other strand, which no alignment can mend."""

import numpy as np

from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.runtime.arrays import Bytes, Codes
from bioseq_cli.core.sequences.alphabet import other_strand
from bioseq_cli.core.sequences.records import Sequences

_WORD = 11


def turned_round(sequences: Sequences) -> list[int]:
    """Those whose other strand shares clearly more words with the longest record."""
    scanner = Reading().scanner(sequences.alphabet, _WORD, 0)

    def words(letters: Bytes) -> Codes:
        return scanner.extract(letters, np.array([[0, len(letters), 0]]))[0]

    known = np.zeros(4**_WORD, bool)
    known[words(sequences[int(sequences.lengths.argmax())])] = True
    found = []
    for record in range(len(sequences)):
        other = np.frombuffer(other_strand(sequences[record].tobytes()), np.uint8)
        if known[words(other)].sum() > 2 * known[words(sequences[record])].sum() + 10:
            found.append(record)
    return found
