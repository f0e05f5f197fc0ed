"""Tree files as PAML and PHYLIP take them: a line of counts, that many trees, and any notes."""

import re
from collections.abc import Iterator

from bioseq_cli.core.runtime.errors import counted
from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.formats.io.source import Source, as_text
from bioseq_cli.formats.trees.newick import COMMENT, NewickParser

# The numbers of tips and of trees, or on a line of its own that of trees.
_COUNTS = re.compile(r"\s*(?:([0-9]{1,9})[ \t]+|(?=[0-9]+[ \t]*\n))([0-9]{1,9})(?=\s)")
# A tree starts a line or follows another; parentheses further along a line are part of a note.
_OPENING = rf"(?=(?:{COMMENT}[ \t]*+)*+\()"
_TREE_HERE = re.compile(rf"[ \t]*+{_OPENING}")
_TREE_BELOW = re.compile(rf"(?:[^\n\[]++|(?>{COMMENT}|[\n\[]))*?\n[ \t]*+{_OPENING}")
_JOINED = re.compile(r"\n[ \t]*[0-9]+[ \t]+[0-9]+\s+\(")


def starts_with_counts(source: Source) -> bool:
    """Tell whether a file of Newick trees has PAML's first line."""
    return bool(_COUNTS.match(as_text(source.head)))


def _next_tree(text: str, position: int) -> int | None:
    found = _TREE_HERE.match(text, position) or _TREE_BELOW.match(text, position)
    return found.end() if found else None


def read_paml_trees(source: Source) -> Iterator[Tree]:
    """Yield as many trees as the first line announces, which are those that PAML would use."""
    text = source.text()
    if not (counts := _COUNTS.match(text)):
        raise source.error("expected the number of trees", 1)
    parser, position = NewickParser(source, is_paml=True), counts.end()
    parser.load(text, 1)
    tips, announced = int(counts[1] or 0), int(counts[2])
    for number in range(announced):
        start = _next_tree(text, position)
        if start is None or not (tree := next(parser.trees(start), None)):
            if number:
                source.job.warn(
                    f"{source.name} has {counted(number, 'tree')}, but its first line announces "
                    f"{announced:,}; is it truncated?"
                )
            return
        if tips and tips != len(tree.tips):
            source.job.warn(
                f"{source.name}: tree {number + 1} has {counted(len(tree.tips), 'tip')}, but the "
                f"first line announces {tips:,}"
            )
            tips = 0
        position = parser.position
        yield tree
    if _JOINED.search(text, position):
        source.job.warn(
            f"{source.name} seems to be several files joined, and only the first is read, as by "
            "PAML; give them as separate files"
        )
    elif _next_tree(text, position) is not None:
        source.job.note(
            f"{source.name}: read the {counted(announced, 'tree')} that its first line announces, "
            "as PAML does, and skipped those below"
        )
