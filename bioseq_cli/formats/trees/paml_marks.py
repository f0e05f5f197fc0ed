"""PAML's marks, such as #1 and $1, which put a branch or a clade in a class of its own."""

import re

from bioseq_cli.core.trees.labels import MARK, parse_label

FINAL_MARK = re.compile(rf"('?)({MARK})\1\s*$")


class Marks:
    """The marks of one tree, by node. A tip's label is its name, so only inner nodes keep them."""

    def __init__(self, is_paml: bool) -> None:
        self._is_paml = is_paml
        self._certain: dict[int, str] = {}
        self._in_names: dict[int, str] = {}

    def __bool__(self) -> bool:
        return bool(self._certain or self._in_names)

    def add(self, node: int, mark: re.Match[str]) -> None:
        """Take a mark that follows a length or a quoted label."""
        self._certain[node] = mark[2]

    def add_from_name(self, tip: int, mark: re.Match[str]) -> None:
        """Take what ends a name without quotes.

        Outside PAML's files it needs a blank before it, as 1234_5#6 is a usual name for a lane of a
        sequencing run, and HG002#1 for a haplotype.
        """
        if self._is_paml or mark.string[mark.start() - 1].isspace():
            self._in_names[tip] = mark[2]

    def settle(self, labels: list[str], tips: list[int]) -> list[str]:
        """Add marks to inner labels, take them off the tips' names, and return those taken off."""
        names, dropped = {tip: labels[tip] for tip in tips}, []
        for node, mark in self._certain.items():
            if node in names:
                dropped.append(mark)
            else:
                labels[node] = parse_label(labels[node])._replace(mark=mark).text
        bare = {tip: FINAL_MARK.sub("", names[tip]).rstrip(" \t") for tip in self._in_names}
        # In "clone #1" and "clone #2", the numbers are what tells the tips apart.
        if len(set((names | bare).values())) == len(set(names.values())):
            for tip, name in bare.items():
                labels[tip] = name
            dropped += self._in_names.values()
        return dropped
