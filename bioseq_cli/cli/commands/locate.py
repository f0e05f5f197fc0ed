import click
import numpy as np

from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.shards import own_letters
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.motifs import locate as search
from bioseq_cli.core.motifs.patterns import parse_pattern
from bioseq_cli.core.runtime.errors import UsageError, shown
from bioseq_cli.formats.io import table
from bioseq_cli.formats.sequences.reader import SequenceReader

_HEADER = ["record", "start", "end", "pattern", "strand", "match"]


@command(
    "bsq locate -p GAATTC -p GGATCC data/lambda.fa",
    "bsq locate -p GCTGGTGG --both-strands --mismatches 1 -f bed data/lambda.fa",
    "bsq locate -p 'H-x(3,4)-[KR]-{P}' data/globins.fa",
    shards="the letters",
)
@options.files
@click.option(
    "-p",
    "--pattern",
    "texts",
    multiple=True,
    required=True,
    metavar="P",
    help="An IUPAC word, or a PROSITE pattern such as C-x(2,4)-[LIVM]-{P}-H> or W.(9-11)[VFY]{R}P. "
    "Repeatable.",
)
@click.option("--mismatches", type=options.whole(0, 1000), default=0, help="Allow N wrong letters.")
@options.both_strands(help="Also search the reverse complement.")
@options.circular
@options.skip_masked
@options.phases(help="Add the phase of each match: the position of its end, counted 1 to R.")
@options.choice("-f", "--format", "layout", choices=["tsv", "bed"], help="Output layout.")
def locate(
    run: Run,
    files: list[str],
    texts: list[str],
    mismatches: int,
    both_strands: bool,
    circular: bool,
    skip_masked: bool,
    phases: int | None,
    layout: str,
) -> None:
    """Find every match of some patterns, overlapping ones included.

    Coordinates are on the given strand, and 'match' reads along the strand that matched. A pattern
    of varying length has a row for each start and end that fit.
    """
    if layout == "bed":
        options.refuse_with("with -f bed, which has no place for it", "phases")
    inputs = run.inputs(files)
    reader = SequenceReader(inputs)
    if both_strands:
        reader.alphabet.require_dna("--both-strands")
    patterns = [parse_pattern(text, reader.alphabet) for text in dict.fromkeys(texts)]
    for pattern in patterns:
        if circular and (
            pattern.at_start or pattern.at_end or any(e.or_edge for e in pattern.elements)
        ):
            raise UsageError(
                f"the pattern {shown(pattern.text)} needs an end, and a circle has none"
            )
    bed = layout == "bed"
    text = table.unquoted if bed else table.names
    names, strands = text([pattern.text for pattern in patterns]), table.unquoted(["+", "-"])

    def columns(found: search.Matches) -> list[table.Column]:
        named, records = np.unique(found.records, return_inverse=True)
        place = [
            text([found.names[record] for record in named.tolist()]).select(records),
            table.integers(found.starts + (not bed)),
            table.integers(found.stops),
            names.select(found.patterns),
        ]
        if bed:
            return [*place, table.constant("0", len(found.starts)), strands.select(found.reverse)]
        return [
            *place,
            strands.select(found.reverse),
            table.packed_text(found.letters, found.offsets),
            *([table.integers(found.lasts % phases + 1)] if phases else []),
        ]

    reading = Reading(both_strands, circular, skip_masked)
    batches, own = own_letters(inputs, reader)
    matches = search.locate(run, batches, patterns, reading, mismatches, own)
    header = _HEADER + ["phase"] * bool(phases)
    run.write_table(header if layout == "tsv" else None, matches, columns)
