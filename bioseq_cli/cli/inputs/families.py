"""The sequences of a family that is about to be aligned, and a profile or tree to guide that."""

from typing import TYPE_CHECKING

from bioseq_cli.cli.app.run import Run
from bioseq_cli.core.msa.preparation import unaligned
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.records import Sequences, require_distinct
from bioseq_cli.formats.io.source import Inputs, Source

if TYPE_CHECKING:
    from bioseq_cli.core.profiles.easel import Profile
    from bioseq_cli.core.trees.tree import Tree


def to_align(inputs: Inputs, given: Sequences) -> Sequences:
    """Return the records that were read from `inputs`, ready to be aligned."""
    return unaligned(inputs.job, given, inputs.name)


def read_guide_tree(run: Run, path: str, sequences: Sequences, where: str) -> "Tree":
    """Return the tree in this file, with just the tips that the sequences from `where` name."""
    from bioseq_cli.core.trees.prune import pruned_to_input
    from bioseq_cli.formats.trees.reader import read_one_tree

    require_distinct(sequences.names, where)
    source = run.side_input(path)
    return pruned_to_input(run, read_one_tree(source), source.name, sequences.names, where)


def read_one_profile(source: Source) -> tuple["Profile", Alphabet]:
    """Return the only profile HMM in a file, and its alphabet. This loads pyhmmer."""
    from bioseq_cli.core.profiles.easel import alphabet_of
    from bioseq_cli.formats.models.profiles import read_profiles

    profile, *others = read_profiles(source)
    if others:
        raise source.error(f"it has {len(others) + 1:,} profiles, and msa aligns to one")
    return profile, alphabet_of(profile)
