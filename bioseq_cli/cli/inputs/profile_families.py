"""Reads the families that `bsq profile` builds from: one for each file or Stockholm alignment."""

from collections.abc import Iterator
from typing import NamedTuple

from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.alignments import if_aligned
from bioseq_cli.cli.inputs.families import to_align
from bioseq_cli.core.profiles.building import COLUMN_TAGS
from bioseq_cli.core.runtime.errors import UsageError, shown
from bioseq_cli.core.sequences.records import Alignment, Sequences
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.models.profiles import name_for
from bioseq_cli.formats.sequences.alphabet_guess import AlphabetGuess
from bioseq_cli.formats.sequences.reader import SequenceReader


class Family(NamedTuple):
    """The members of a family, aligned or not, and the name of the input `where` they were read.

    `facts` and `columns` are the #=GF and #=GC annotation, by Stockholm's tags.
    """

    where: str
    members: Alignment | Sequences
    facts: dict[str, str]
    columns: dict[str, str]


def _annotated(inputs: Inputs) -> Iterator[tuple[Sequences, dict[str, str], dict[str, str]]]:
    """Yield the records of each family in a file, with their gaps, and its #=GF and #=GC lines."""
    if inputs.first.format != "stockholm":
        yield SequenceReader(inputs, keep_gaps=True).read_all(), {}, {}
        return
    # Imported here, as it loads Biopython.
    from bioseq_cli.formats.alignments.clustal_stockholm import stockholm_alignments

    for number, family in enumerate(stockholm_alignments(inputs.first)):
        records, facts = family.records, family.facts
        columns = family.column_signs(inputs.first, COLUMN_TAGS)
        guess = AlphabetGuess()
        guess.add(records.letters)
        if not number and not inputs.alphabet:
            inputs.job.note(f"reading {inputs.name} as {guess.alphabet}")
        alphabet = inputs.alphabet or guess.alphabet
        yield Sequences(records.names, *records.arrays(), alphabet), facts, columns


def read_families(
    run: Run, files: list[str], align: bool | None, name: str | None
) -> Iterator[Family]:
    """Yield each family, with the name of its profile under the tag ID of its facts.

    `align` is True to drop any gaps, False to take the rows as aligned, and None to go by their
    lengths. `name` is for a single family.
    """
    seen: set[str] = set()
    for inputs in (run.inputs([path]) for path in files or ["-"]):
        for number, (sequences, facts, columns) in enumerate(_annotated(inputs), 1):
            if name and (seen or len(files) > 1):
                raise UsageError("--name is for one profile, and there are several families")
            stem = name_for(inputs.first) + (f"-{number}" if number > 1 else "")
            facts["ID"] = name or facts.get("ID") or stem
            if facts["ID"] in seen:
                run.warn(f"more than one profile is named {shown(facts['ID'])}")
            seen.add(facts["ID"])
            members: Alignment | Sequences | None = None
            if not align:
                members = if_aligned([inputs], sequences, align is False, keep_insertions=True)
            if not members:
                if "m" in columns.get("MM", ""):
                    run.warn(f"{inputs.name}: --align makes new columns, so #=GC MM masks nothing")
                members = to_align(inputs, sequences.without_final_stops())
            yield Family(inputs.name, members, facts, columns)
