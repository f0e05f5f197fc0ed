from collections.abc import Iterator
from typing import NamedTuple

import click

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.alignments import if_aligned
from bioseq_cli.cli.inputs.families import to_align
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.profiles import building
from bioseq_cli.core.profiles.easel import Profile
from bioseq_cli.core.runtime.errors import DataError, UsageError, shown
from bioseq_cli.core.sequences.records import Alignment, Sequences, sequences_from
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.models.profiles import name_for, profile_text
from bioseq_cli.formats.sequences.alphabet_guess import Guess
from bioseq_cli.formats.sequences.reader import SequenceReader


class _Family(NamedTuple):
    where: str
    sequences: Sequences
    alignment: Alignment | None
    facts: dict[str, str]
    columns: dict[str, str]


def _annotated(inputs: Inputs) -> Iterator[tuple[Sequences, dict[str, str], dict[str, str]]]:
    if inputs.first.format != "stockholm":
        yield SequenceReader(inputs, keep_gaps=True).everything(), {}, {}
        return
    from bioseq_cli.formats.alignments.clustal_stockholm import (
        stockholm_alignments,  # It loads Biopython.
    )

    for number, family in enumerate(stockholm_alignments(inputs.first)):
        records, facts = family.records, family.facts
        columns = family.column_signs(inputs.first, building.COLUMN_TAGS)
        guess = Guess()
        guess.add(records.letters)
        if not number and not inputs.alphabet:
            inputs.job.note(f"reading {inputs.name} as {guess.alphabet}")
        yield Sequences(*records[:3], inputs.alphabet or guess.alphabet), facts, columns


def _families(
    run: Run, files: list[str], align: bool | None, name: str | None
) -> Iterator[_Family]:
    seen: set[str] = set()
    for inputs in (run.inputs([path]) for path in files or ["-"]):
        for number, (sequences, facts, columns) in enumerate(_annotated(inputs), 1):
            if name and (seen or files[1:]):
                raise UsageError("--name is for one profile, and there are several families")
            stem = name_for(inputs.first) + f"-{number}" * (number > 1)
            facts["ID"] = name or facts.get("ID") or stem
            if facts["ID"] in seen:
                run.warn(f"more than one profile is named {shown(facts['ID'])}")
            seen.add(facts["ID"])
            alignment = None
            if not align:
                alignment = if_aligned([inputs], sequences, align is False, keep_insertions=True)
            if alignment:
                rows = [row.tobytes() for row in alignment.rows]
                sequences = sequences_from(alignment.names, rows, alignment.alphabet)
                # A last column of stops has been dropped.
                columns = {tag: signs[: len(rows[0])] for tag, signs in columns.items()}
            else:
                if "m" in columns.get("MM", ""):
                    run.warn(f"{inputs.name}: --align makes new columns, so #=GC MM masks nothing")
                sequences = to_align(inputs, sequences.without_final_stops())
            yield _Family(inputs.name, sequences, alignment, facts, columns)


@command(
    "bsq profile -o globin.hmm data/globins.fa",
    "bsq msa data/globins.fa | bsq profile --name globin | bsq search - data/globins.fa",
    plot="the profile as a sequence logo",
)
@options.files
@click.option("--name", help="By default the alignment's ID, or else the name of its file.")
@click.option(
    "--align/--no-align",
    default=None,
    help="Drop any gaps and align the sequences, or take the rows as aligned. By default, rows of "
    "equal length are taken as aligned.",
)
def profile(run: Run, files: list[str], name: str | None, align: bool | None) -> None:
    """Build a profile HMM of a family, in the format of HMMER 3.

    From an alignment it counts, as hmmbuild does. Unaligned sequences are aligned, and then the
    profile is built and they are aligned to it again, until nothing changes.

    Each file is a family, and so is each alignment in a Stockholm file. Give the result to search
    or to msa --profile.
    """

    def built(family: _Family) -> tuple[Profile, dict[str, str]]:
        try:
            if family.alignment:
                given = family.sequences, family.columns, family.alignment.match_columns
                return building.from_alignment(*given), family.facts
            return building.from_unaligned(run, family.sequences), family.facts
        except DataError as error:
            raise DataError(f"{family.where}: {error}") from error

    if name is not None and not name.strip():
        raise UsageError("--name cannot be empty")
    for number, (made, facts) in enumerate(run.map(built, _families(run, files, align, name))):
        run.write(profile_text(made, facts))
        run.plot_first(number, "logo", made, lambda x, figure: plots.logo.draw(x, figure))
