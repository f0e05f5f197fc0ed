"""The trees in a NEXUS file's TREES blocks, with names for their numbered tips."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.trees.newick import COMMENT, QUOTED, NewickParser, unquoted
from bioseq_cli.formats.trees.nexus_commands import WORD, Command, read_commands

_TREE_NAME = re.compile(rf"(?:[^='\[]++|{QUOTED}|{COMMENT})*+=")
# A set of states such as {A G} is one column, and may have blanks.
_STATE_SET = re.compile(r"[({][^(){}]*+[)}]")
_MATRIX_WORD = re.compile(rf"{QUOTED}|(?:{_STATE_SET.pattern}|[^\s,])++", re.ASCII)


def _words(command: Command) -> list[str]:
    return [unquoted(word) for word in WORD.findall(command.bare)]


def _title(text: str) -> str:
    return text.strip().strip("'\"").replace("_", " ").lower()


def _row_names(matrix: Command, settings: dict[str, str]) -> list[str]:
    """Return the names of a matrix's rows, whatever its data; or none if its shape is unclear."""
    sizes = [settings.get(key, "") for key in ("ntax", "nchar")]
    rows, columns = (int(size) if re.fullmatch("[0-9]{1,12}", size) else 0 for size in sizes)
    if settings.get("interleave", "no").lower() not in ("no", "false"):
        firsts = filter(None, map(WORD.search, matrix.bare.split("\n")))
        names = [unquoted(word[0]) for word in firsts]
        names = names[:rows] if rows else list(dict.fromkeys(names))
    else:
        continuous = settings.get("datatype", "").lower() == "continuous"
        word_per_column = continuous or "tokens" in settings
        names, missing = [], 0
        for word in _MATRIX_WORD.findall(matrix.bare):
            if missing:
                missing -= 1 if word_per_column else len(_STATE_SET.sub("?", word))
            else:
                names.append(unquoted(word))
                missing = columns
        if missing or not columns:
            return []
    return names if rows in (0, len(names)) else []


class _Taxa:
    """The lists of taxa that a file has given so far, by whose numbers a tree may name its tips."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._by_title: dict[str, list[str]] = {}
        self._listed: list[str] = []
        self._implied: list[str] = []
        self._matrix: tuple[Command, dict[str, str]] | None = None

    def read_block(self, commands: Iterator[Command]) -> None:
        """Take the taxa from any block but TREES."""
        title, settings = "", dict[str, str]()
        for command in commands:
            if command.name == "title":
                title = _title(command.bare)
            elif command.name == "taxlabels":
                self._listed = self._by_title[title] = _words(command)
            elif command.name in ("dimensions", "format"):
                settings |= command.settings
            elif command.name == "matrix" and command.block in ("data", "characters"):
                self._matrix = command, settings

    def names(self, title: str) -> list[str]:
        """Return the taxa of the block with this title, or of the latest, or a matrix's rows."""
        if title and title in self._by_title:
            return self._by_title[title]
        if not self._listed and self._matrix:
            matrix, settings = self._matrix
            self._implied, self._matrix = _row_names(matrix, settings), None
            if not self._implied:
                self._source.job.warn(
                    f"{self._source.name}, line {matrix.line}: this matrix does not fit its "
                    "dimensions, so the tips keep their numbers; list their names in a TAXA block"
                )
        return self._listed or self._implied

    def set_default(self, names: list[str]) -> None:
        """Take the first translation as the list of taxa, in case the file has no other."""
        self._implied = self._implied or names


class _TreesBlock:
    """One TREES block. Its translation ends with it."""

    def __init__(self, source: Source, parser: NewickParser, taxa: _Taxa) -> None:
        self._source, self._parser, self._taxa = source, parser, taxa
        self._linked_title = ""
        self._translation: dict[str, str] = {}
        self._tip_names: dict[str, str] = {}
        self._warned = False

    def trees(self, commands: Iterator[Command]) -> Iterator[Tree]:
        for command in commands:
            if command.name == "link":
                self._linked_title = _title(command.settings.get("taxa", ""))
            elif command.name == "translate":
                if len(words := _words(command)) % 2:
                    cause = "'translate' needs a name for each number"
                    raise self._source.error(cause, command.line)
                self._translation = dict(zip(words[::2], words[1::2], strict=True))
                self._tip_names = dict(self._translation)
                self._taxa.set_default(words[1::2])
            elif command.name in ("tree", "utree"):
                if not (name := _TREE_NAME.match(command.text)):
                    raise self._source.error("expected: tree NAME = (...);", command.line)
                self._parser.load(command.text + ";", command.line)
                for tree in self._parser.trees(name.end(), re.findall(COMMENT, name[0])):
                    yield self._translated(tree, command.line)

    def _translated(self, tree: Tree, line: int) -> Tree:
        if new := [token for token in tree.tip_names if token not in self._tip_names]:
            self._look_up(new, line)
        each = zip(tree.labels, tree.is_tip.tolist(), strict=True)
        return replace(tree, labels=[self._tip_names[x] if tip else x for x, tip in each])

    def _look_up(self, tokens: list[str], line: int) -> None:
        """Name tips that have no translation. A number is a taxon's place, unless it is a name."""
        self._tip_names |= {token: token for token in tokens}
        if not (numbers := [token for token in tokens if token.isascii() and token.isdigit()]):
            return
        taxa = self._taxa.names(self._linked_title)
        known = {str(number): name for number, name in enumerate(taxa, 1)}
        known |= {name: name for name in (*taxa, *self._translation.values())}
        self._tip_names |= {number: known[number] for number in numbers if number in known}
        if taxa and not self._warned and (unknown := [x for x in numbers if x not in known]):
            self._warned = True
            self._source.job.warn(
                f"{self._source.name}, line {line}: no taxon has the number {shown(unknown[0])}, "
                "so that is the tip's name"
            )


def read_nexus_trees(source: Source) -> Iterator[Tree]:
    """Yield the trees of every TREES block, also of several files that were joined with cat."""
    parser = NewickParser(source)
    for _, of_file in groupby(read_commands(source), lambda command: command.file_number):
        taxa = _Taxa(source)
        for (_, block), commands in groupby(of_file, lambda c: (c.block_number, c.block)):
            if block == "trees":
                yield from _TreesBlock(source, parser, taxa).trees(commands)
            else:
                taxa.read_block(commands)
