"""The sequences of a family that is about to be aligned, and the profile to align them to."""

from typing import TYPE_CHECKING

from bioseq_cli.core.msa.preparation import unaligned
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.formats.io.source import Inputs, Source

if TYPE_CHECKING:
    from bioseq_cli.core.profiles.easel import Profile


def to_align(inputs: Inputs, given: Sequences) -> Sequences:
    """Return the records that were read from `inputs`, ready to be aligned."""
    return unaligned(inputs.job, given, inputs.name)


def read_one_profile(source: Source) -> tuple["Profile", Alphabet]:
    """Return the only profile HMM in a file, and its alphabet. This loads pyhmmer."""
    from bioseq_cli.core.profiles.easel import alphabet_of
    from bioseq_cli.formats.models.profiles import read_profiles

    profile, *others = read_profiles(source)
    if others:
        raise source.error(f"it has {len(others) + 1:,} profiles, and msa aligns to one")
    return profile, alphabet_of(profile)
