"""Newick, read and written without recursion. Underscores stay underscores."""

import math
import re
from collections.abc import Iterator

import numpy as np

from bioseq_cli.core.errors import DataError, shown
from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.formats import sheets
from bioseq_cli.formats.source import Source, as_bytes

QUOTED = r"'(?:[^']++|'')*+'"
COMMENT = r"\[(?:[^\[\]]++|\[[^\[\]]*+\])*+\]"
_TOKEN = re.compile(rf"\s*+([(),:;]|{QUOTED}|{COMMENT}|[^(),:;\[\]'][^(),:;\[\]]*+|\S)", re.ASCII)
_NEEDS_QUOTES = re.compile(r"[\s(),:;\[\]'\"={}\\]", re.ASCII)


def unquoted(token: str) -> str:
    """A label as it stands in the file, without quotes or the line breaks of a wrapped file."""
    label = token[1:-1].replace("''", "'") if token.startswith("'") else token.strip(" \t\n")
    return label.replace("\n", "")


class _Parser:
    """Reads trees from a text, in which `first_line` is the line of position 0."""

    def __init__(self, source: Source, text: str, first_line: int) -> None:
        self._source, self._text, self._first_line = source, text, first_line
        self._position = 0

    def _error(self, cause: str) -> DataError:
        return self._source.error(
            cause, self._first_line + self._text.count("\n", 0, self._position)
        )

    def trees(self, start: int) -> Iterator[Tree]:
        tokens = self._tokens(start)
        while tree := self._tree(tokens):
            yield tree

    def _tokens(self, start: int) -> Iterator[str]:
        while match := _TOKEN.match(self._text, start):
            self._position, start = match.span(1)
            if match[1] in ("'", "[", "]"):
                raise self._error(f"this {match[1]} has no partner")
            yield match[1]

    def _length(self, token: str) -> float:
        length = sheets.number(unquoted(token))
        if length is None:
            raise self._error(f"{shown(token.strip())} is not a branch length")
        return length

    def _tree(self, tokens: Iterator[str]) -> Tree | None:
        parents, lengths, labels = [-1], [math.nan], [""]
        # Where we are in the current node: at its "start", after its "children", "label", "colon"
        # or "length".
        node, place = 0, "start"
        for token in tokens:
            if token[0] == "[":
                # RAxML writes supports as comments after the length.
                inner = node + 1 < len(parents)
                if inner and node and not labels[node] and sheets.number(token[1:-1]) is not None:
                    labels[node] = token[1:-1] if place == "length" else ""
            elif place == "colon" and token not in "(),:;":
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
                labels[node], place = unquoted(token), "label"
            elif token == ";":
                raise self._error("the tree ends before its parentheses are closed")
            else:
                advice = "; is a ';' missing?" * (token == "(" and not node)
                raise self._error(
                    f"{shown(token.strip())} is out of place in a Newick tree{advice}"
                )
        else:
            if node or (len(parents) == 1 and place != "start"):
                raise self._error("the tree is truncated: it has no closing ');'")
            if place == "start":
                return None
        return Tree(np.array(parents), np.array(lengths), labels)


def parse_trees(source: Source, text: str, first_line: int, start: int = 0) -> Iterator[Tree]:
    return _Parser(source, text, first_line).trees(start)


def _whole_trees(source: Source) -> Iterator[tuple[str, int]]:
    """Pieces of text that end where a tree does, each with its first line."""
    # A quote opens a label only at the label's start: 5'end is a plain one.
    complete = re.compile(
        rf"(?:(?:\s*+(?:[(),:]|{QUOTED}|{COMMENT}|[^(),:;\[\]'][^(),:;\[\]]*+))*+\s*+;)*+", re.ASCII
    )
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
    for text, line in _whole_trees(source):
        yield from parse_trees(source, text, line)


def label_text(label: str) -> str:
    return "'" + label.replace("'", "''") + "'" if _NEEDS_QUOTES.search(label) else label


def _length_text(length: float) -> str:
    """The shortest text that reads back as this length. Old programs cannot read exponents."""
    if math.isnan(length):
        return ""
    text = repr(length + 0.0).removesuffix(".0")
    if "e" in text and 1e-20 < abs(length) < 1e20:
        text = np.format_float_positional(length, trim="-")
    return f":{text}"


def newick_text(tree: Tree) -> bytes:
    parents = tree.parents.tolist()
    ends = [
        label_text(label) + _length_text(length)
        for label, length in zip(tree.labels, tree.lengths.tolist(), strict=True)
    ]
    parts = []
    for node, next_parent in enumerate([*parents[1:], -1]):
        if next_parent == node:
            parts.append("(")
            continue
        parts.append(ends[node])
        while (node := parents[node]) != next_parent:
            parts.append(")" + ends[node])
        parts.append("," if node >= 0 else ";\n")
    return as_bytes("".join(parts))
