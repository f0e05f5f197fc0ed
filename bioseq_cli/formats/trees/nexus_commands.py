"""Splits a NEXUS file into its commands.

Biopython's reader recurses into trees, renames duplicates, refuses blocks that we do not need, and
takes quadratic time over `matchchar`, so the few commands that matter are read here.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.trees.newick import COMMENT, QUOTED

# A quote opens a word only at the word's start.
_QUOTED = rf"(?<![^\s,=;(\]]){QUOTED}"
_COMMAND = re.compile(rf"(?:\s++|{COMMENT})*+(\w*+)((?:[^;'\[]++|{_QUOTED}|'|{COMMENT})*+)(;?)")
_FILE_START = re.compile(rf"(?:[\s\ufeff]++|{COMMENT})*+#nexus", re.IGNORECASE)
WORD = re.compile(rf"{QUOTED}|[^\s,]+", re.ASCII)
_SETTING = re.compile(r"""(\w+)(?:\s*=\s*("[^"]*"|'[^']*'|\S+))?""")


class Command(NamedTuple):
    """One command: its block and name in lower case, the text up to its ';', and its first line.

    The numbers tell apart blocks of the same name, and files that were joined with cat.
    """

    block: str
    name: str
    text: str
    line: int
    block_number: int = 0
    file_number: int = 0

    @property
    def bare(self) -> str:
        """The text without comments. Their line breaks stay, so that lines keep their numbers."""
        return re.sub(
            f"({_QUOTED})|{COMMENT}", lambda m: m[1] or "\n" * m[0].count("\n"), self.text
        )

    @property
    def settings(self) -> dict[str, str]:
        """The command's KEY=value pairs, by keys in lower case. A bare key has the value ""."""
        return {key.lower(): value.strip("\"'") for key, value in _SETTING.findall(self.bare)}


def read_commands(source: Source) -> Iterator[Command]:
    """Yield every command but BEGIN and END. The whole file is held."""
    text = source.text()
    position, counted_to, line, block = 0, 0, 1, ""
    blocks = files = 0
    while (match := _COMMAND.match(text, position)) and position < len(text):
        if start := _FILE_START.match(text, position):
            position, block, files = start.end(), "", files + 1
            continue
        line, counted_to = line + text.count("\n", counted_to, match.start(2)), match.start(2)
        if not match[3]:
            if match.end() < len(text):
                raise source.error("a comment that starts here or below is never closed", line)
            if block and match[1].lower() not in ("", "end", "endblock"):
                raise source.error(f"it is truncated: {shown(match[1])} has no closing ';'", line)
            return
        command = Command(block, match[1].lower(), match[2], line, blocks, files)
        position = match.end()
        if command.name in ("begin", "end", "endblock"):
            block, blocks = command.bare.strip().lower(), blocks + 1
        else:
            yield command
