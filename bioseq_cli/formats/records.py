"""What every sequence reader yields: letters, before their alphabet is known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.arrays import Bytes, Integers, offsets_of


class Records(NamedTuple):
    names: Sequence[str]
    letters: Bytes
    offsets: Integers


def records_from(names: Sequence[str], rows: Sequence[bytes]) -> Records:
    letters = np.frombuffer(b"".join(rows), np.uint8)
    return Records(names, letters, offsets_of([len(row) for row in rows]))
