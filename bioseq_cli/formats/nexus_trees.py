"""The trees in a NEXUS file's TREES blocks."""

import re
from collections.abc import Iterator
from dataclasses import replace

from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.formats.newick import COMMENT, QUOTED, parse_trees, unquoted
from bioseq_cli.formats.nexus_commands import WORD, read_commands
from bioseq_cli.formats.source import Source


def read_nexus_trees(source: Source) -> Iterator[Tree]:
    translation: dict[str, str] = {}
    for command in read_commands(source):
        if command.name == "taxlabels":
            labels = [unquoted(word) for word in WORD.findall(command.bare)]
            # A tip may be a taxon's number, unless that is some taxon's name.
            translation = {str(n): x for n, x in enumerate(labels, 1)} | {x: x for x in labels}
        elif command.block == "trees" and command.name == "translate":
            words = [unquoted(word) for word in WORD.findall(command.bare)]
            if len(words) % 2:
                raise source.error("'translate' needs a name for each number", command.line)
            translation = dict(zip(words[::2], words[1::2], strict=True))
        elif command.block == "trees" and command.name in ("tree", "utree"):
            name = re.match(rf"(?:[^='\[]++|{QUOTED}|{COMMENT})*+=", command.text)
            if not name:
                raise source.error("expected: tree NAME = (...);", command.line)
            for tree in parse_trees(source, command.text + ";", command.line, name.end()):
                tips = zip(tree.labels, tree.is_tip.tolist(), strict=True)
                labels = [translation.get(label, label) if tip else label for label, tip in tips]
                yield replace(tree, labels=labels)
