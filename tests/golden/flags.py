"""The flags of each command, as its help shows them.

`flags.tsv` has those of the releases. Rows are only ever added, at a release:

    python -m tests.golden.flags
"""

import re
from typing import NamedTuple

from tests.golden.transcripts import FOLDER
from tests.support import shell

TABLE = FOLDER / "flags.tsv"


class Flag(NamedTuple):
    """`value` is `none`, `any`, or the choices with | between them."""

    command: str
    spellings: str
    value: str
    default: str


def flags_of(command):
    text = shell(f"bsq {command} --help").out
    options = text[re.search(r"^\w.*:$", text, re.MULTILINE).end() :]
    entry = r"^  (-[\w-]+(?:(?:, | / )-[\w-]+)*)(?: (\S+))?(.*(?:\n {6,}.*)*)"
    for spellings, value, about in re.findall(entry, options, re.MULTILINE):
        choices = re.fullmatch(r"\[(.*)\]", value)
        default = re.search(r"\[default:\s+(\S+)\]", about)
        yield Flag(
            command,
            " ".join(re.findall(r"-[\w-]+", spellings)),
            choices[1] if choices else "any" if value else "none",
            default[1] if default else "NA",
        )


def released():
    return [Flag(*line.split("\t")) for line in TABLE.read_text().splitlines()[1:]]


if __name__ == "__main__":
    commands = re.findall(r"^  ([a-z][\w.-]+)  ", shell("bsq --help").out, re.MULTILINE)
    rows = [Flag._fields, *(flag for command in commands for flag in flags_of(command))]
    TABLE.write_text("".join("\t".join(row) + "\n" for row in rows))
