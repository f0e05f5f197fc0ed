"""Reads and writes Newick, without recursion. Underscores stay underscores."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from bioseq_cli.core.runtime.errors import DataError, shown
from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.formats.io import sheets
from bioseq_cli.formats.io.source import Source, as_bytes
from bioseq_cli.formats.trees.newick_comments import add_supports, phylip_weight, weight_in
from bioseq_cli.formats.trees.paml_marks import FINAL_MARK, Marks

QUOTED = r"'(?:[^']++|'')*+'"
COMMENT = r"\[(?:[^\[\]]++|\[[^\[\]]*+\])*+\]"
_TOKEN = re.compile(rf"\s*+([(),:;]|{QUOTED}|{COMMENT}|[^(),:;\[\]'][^(),:;\[\]]*+|\S)", re.ASCII)
_NEEDS_QUOTES = re.compile(r"[\s(),:;\[\]'\"={}\\]", re.ASCII)
# PAML's examples have notes after a tree, from two slashes to the end of the line.
_NOTES = re.compile(r"(?:\s*+//.*+)*+")


def unquoted(token: str) -> str:
    """Return a label without its quotes, or the line breaks of a wrapped file."""
    label = token[1:-1].replace("''", "'") if token.startswith("'") else token.strip(" \t\n")
    return label.replace("\n", "")


class NewickParser:
    """Reads the trees of one file, from one piece of its text at a time.

    `position` is where the last token ended in that piece.
    """

    def __init__(self, source: Source, is_paml: bool = False) -> None:
        self._source, self._is_paml, self._told_of_marks = source, is_paml, False
        self.load("", 1)

    def load(self, text: str, first_line: int) -> None:
        """Go on to a piece of text that starts on this line of the file."""
        self._text, self._first_line, self.position = text, first_line, 0
        self._may_have_marks = "#" in text or "$" in text

    @property
    def _line(self) -> int:
        return self._first_line + self._text.count("\n", 0, self.position - 1)

    def _error(self, cause: str) -> DataError:
        return self._source.error(cause, self._line)

    def trees(self, start: int = 0, leading: Sequence[str] = ()) -> Iterator[Tree]:
        """Yield each tree from `start` on. `leading` comments came before, and may be a weight."""
        self.position = start
        while tree := self._tree(list(leading)):
            yield tree

    def _tokens(self) -> Iterator[str]:
        if notes := _NOTES.match(self._text, self.position):
            self.position = notes.end()
        while match := _TOKEN.match(self._text, self.position):
            self.position = match.end()
            if match[1] in ("'", "[", "]"):
                raise self._error(f"this {match[1]} has no partner")
            yield match[1]

    def _length(self, token: str) -> float:
        length = sheets.number(unquoted(token))
        if length is None:
            raise self._error(f"{shown(token.strip())} is not a branch length")
        return length

    def _tree(self, leading: list[str]) -> Tree | None:
        """Parse the next tree, or return None at the end of the text."""
        parents, lengths, labels = [-1], [math.nan], [""]
        comments: dict[int, list[str]] = {}
        marks = Marks(self._is_paml)
        # Where we are in the current node: at its "start", after its "children", "label", "colon"
        # or "length".
        node, place = 0, "start"
        for token in self._tokens():
            mark = FINAL_MARK.search(token) if self._may_have_marks else None
            if token[0] == "[":
                if node + 1 < len(parents):
                    comments.setdefault(node, []).append(token)
                elif not node:
                    leading.append(token)
            elif place == "colon" and token not in "(),:;":
                if mark and mark.start():
                    marks.add(node, mark)
                    token = token[: mark.start()]
                lengths[node], place = self._length(token), "length"
            elif token == "(" and place == "label" and len(parents) == 1 and labels[0].isalnum():
                self._source.job.warn(
                    f"{self._source.name}: skipped {shown(labels[0])} before a tree"
                )
                parents, lengths, labels, node = [-1, 0], [math.nan] * 2, ["", ""], 1
                place = "start"
            elif (token == "(" and place == "start") or (token == "," and node):
                parents.append(node if token == "(" else parents[node])
                lengths.append(math.nan)
                labels.append("")
                node, place = len(parents) - 1, "start"
            elif token == ")" and node:
                node, place = parents[node], "children"
            elif token == ":" and place not in ("colon", "length"):
                place = "colon"
            elif token == ";" and not node:
                if place != "start":
                    break
            elif token not in "(),:;" and place in ("start", "children"):
                if mark and mark.start() and place == "start" and token[0] != "'":
                    marks.add_from_name(node, mark)
                labels[node], place = unquoted(token), "label"
            elif mark and not mark.start():
                marks.add(node, mark)
            elif token == ";":
                raise self._error("the tree ends before its parentheses are closed")
            else:
                advice = "; is a ';' missing?" if token == "(" and not node else ""
                cause = f"{shown(token.strip())} is out of place in a Newick tree"
                raise self._error(cause + advice)
        else:
            if node or (len(parents) == 1 and place != "start"):
                raise self._error("the tree is truncated: it has no closing ');'")
            if place == "start":
                return None
        tree = Tree(np.array(parents), np.array(lengths), labels, self._weight(leading, comments))
        add_supports(labels, comments)
        if marks and (dropped := marks.settle(labels, tree.tips.tolist())):
            self._tell_of_marks(dropped[0])
        return tree

    def _weight(self, leading: list[str], comments: dict[int, list[str]]) -> float:
        """Return the tree's weight, from the comments before it or on its root; by default 1."""
        for comment in leading + comments.get(0, []):
            if (weight := weight_in(comment)) is not None:
                if not math.isnan(weight):
                    return weight
                self._source.job.warn(
                    f"{self._source.name}, line {self._line}: {shown(comment)} is not a weight "
                    "such as [&W 0.25] or [&W 1/4], so the tree counts as 1"
                )
        return phylip_weight(comments)

    def _tell_of_marks(self, example: str) -> None:
        if not self._told_of_marks:
            self._told_of_marks = True
            self._source.job.note(
                f"{self._source.name}: left out PAML's branch marks on tips, such as "
                f"{shown(example)}; to keep one as part of a name, put the name in quotes"
            )


def parse_trees(source: Source, text: str, first_line: int, start: int = 0) -> Iterator[Tree]:
    """Yield the trees in `text` from `start` on. The text begins on `first_line` of the source."""
    parser = NewickParser(source)
    parser.load(text, first_line)
    return parser.trees(start)


def _whole_trees(source: Source) -> Iterator[tuple[str, int]]:
    """Yield pieces of text that end where a tree does, each with the number of its first line."""
    # A quote opens a label only at the label's start: 5'end is a plain one.
    token = rf"[(),:]|{QUOTED}|{COMMENT}|[^(),:;\[\]'][^(),:;\[\]]*+"
    complete = re.compile(rf"(?:{_NOTES.pattern}(?:\s*+(?:{token}))*+\s*+;)*+", re.ASCII)
    parts, line, size, tried = [], 1, 0, 0
    for chunk in source.line_chunks():
        parts.append(chunk.decode("utf-8", "surrogateescape"))
        size += len(chunk)
        if b";" in chunk and size > 2 * tried:
            text = "".join(parts)
            end = match.end() if (match := complete.match(text)) else 0
            yield text[:end], line
            parts, line = [text[end:]], line + text.count("\n", 0, end)
            size = tried = len(text) - end
    yield "".join(parts), line


def read_newick(source: Source) -> Iterator[Tree]:
    """Yield the trees of a Newick file, without holding the whole file."""
    parser = NewickParser(source)
    for text, line in _whole_trees(source):
        parser.load(text, line)
        yield from parser.trees()


def label_text(label: str) -> str:
    """Return a label as Newick needs it, in quotes if it has a blank or punctuation."""
    return "'" + label.replace("'", "''") + "'" if _NEEDS_QUOTES.search(label) else label


def _length_text(length: float) -> str:
    """Return the shortest text that reads back as this length. Old programs refuse exponents."""
    if math.isnan(length):
        return ""
    text = repr(length + 0.0).removesuffix(".0")
    if "e" in text and 1e-20 < abs(length) < 1e20:
        text = np.format_float_positional(length, trim="-")
    return f":{text}"


def newick_text(tree: Tree) -> bytes:
    """Return the tree as one line of Newick, after [&W x] if its weight is not 1."""
    parents = tree.parents.tolist()
    ends = [
        label_text(label) + _length_text(length)
        for label, length in zip(tree.labels, tree.lengths.tolist(), strict=True)
    ]
    parts = [f"[&W {repr(tree.weight).removesuffix('.0')}] "] if tree.weight != 1 else []
    for node, next_parent in enumerate([*parents[1:], -1]):
        if next_parent == node:
            parts.append("(")
            continue
        parts.append(ends[node])
        while (node := parents[node]) != next_parent:
            parts.append(")" + ends[node])
        parts.append("," if node >= 0 else ";\n")
    return as_bytes("".join(parts))
