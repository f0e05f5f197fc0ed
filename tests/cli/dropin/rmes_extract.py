"""A compact extract of R'MES's output files, against which the drop-in's are compared.

`rmes_expected.json` holds the extract of what R'MES 3.1.0 wrote for `rmes_commands.sh`. To make it
again, run those commands with R'MES in a folder that has only the `lambda.fa` of `test_rmes.py`,
and then: python -m tests.cli.dropin.rmes_extract FOLDER
"""

import hashlib
import json
import re
import sys
from pathlib import Path
from typing import NamedTuple

COMMANDS = Path(__file__).with_name("rmes_commands.sh")
EXPECTED = Path(__file__).with_name("rmes_expected.json")
# Without its sign and its exponent, which must match exactly.
_DECIMAL = re.compile(r"\d+\.\d+")
_RANK = re.compile(r"(?m)\| +\d+$")
_WORD_ROW = re.compile(r" *[acgtn]+ ")
_SAMPLED_LINES = 8


class Extract(NamedTuple):
    """What is kept of one file.

    `exact_sha256` covers every byte but the digits of the decimals: the layout, words, counts,
    signs and ranks. `decimals_sum` adds up all the decimals, each in units of its last digit.
    `sample` has evenly spaced lines that hold decimals.
    """

    exact_sha256: str
    decimals_sum: int
    sample: list[str]


def decimals(text):
    """Return the magnitude of each decimal in units of its last digit: 125 for -1.25."""
    return [int(number.replace(".", "")) for number in _DECIMAL.findall(text)]


def _in_word_order(table):
    """Sort the rows of a ranked table by word, since ties may come either way.

    The column of ranks moves to the end, in its own order.
    """
    lines = _RANK.sub("", table).split("\n")
    rows = iter(sorted(filter(_WORD_ROW.match, lines)))
    ordered = [next(rows) if _WORD_ROW.match(line) else line for line in lines]
    return "\n".join(ordered + _RANK.findall(table))


def _extract(path):
    text = path.read_text()
    if path.suffix in (".table", ".skew"):
        text = _in_word_order(text)
    masked = _DECIMAL.sub(lambda number: re.sub(r"\d", "#", number[0]), text)
    lines = list(filter(_DECIMAL.search, text.split("\n")))
    step = len(lines) // _SAMPLED_LINES + 1
    sample = lines[step // 2 :: step]
    return Extract(hashlib.sha256(masked.encode()).hexdigest(), sum(decimals(text)), sample)


def extracts(folder):
    """Return the extract of each file that the commands wrote in this folder, by name."""
    outputs = (path for path in folder.iterdir() if path.name != "lambda.fa")
    return {path.name: _extract(path) for path in sorted(outputs)}


if __name__ == "__main__":
    found = {name: each._asdict() for name, each in extracts(Path(sys.argv[1])).items()}
    EXPECTED.write_text(json.dumps(found, indent=1) + "\n")
