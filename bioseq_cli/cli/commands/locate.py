from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options.groups import Options, choice, flag, option
from bioseq_cli.cli.options.kmers import PERIOD, ReadingOptions
from bioseq_cli.cli.options.rules import WithValue
from bioseq_cli.cli.options.values import whole
from bioseq_cli.core.motifs.patterns import parse_pattern


class PatternOptions(Options, title="Patterns"):
    texts: tuple[str, ...] = option(
        "-p",
        "--pattern",
        multiple=True,
        required=True,
        metavar="P",
        help="A motif: an IUPAC word (k-mer), or a PROSITE pattern such as "
        "C-x(2,4)-[LIVM]-{P}-H> or W.(9-11)[VFY]{R}P. Repeatable.",
    )
    mismatches: int = option(
        "--mismatches", type=whole(0, 1000), default=0, help="Allow N substitutions."
    )


class ScanOptions(ReadingOptions):
    both_strands: bool = flag("--both-strands", help="Also search the reverse complement.")
    phases: int | None = option(
        "--phases", type=PERIOD, metavar="R", help="Add the phase, 1 to R, of each match's end."
    )


class LayoutOptions(Options, title="Output"):
    format: str = choice("-f", "--format", choices=["tsv", "bed"], help="Output layout.")


@command(
    "bsq locate -p GAATTC -p GGATCC data/lambda.fa",
    "bsq locate -p GCTGGTGG --both-strands --mismatches 1 -f bed data/lambda.fa",
    "bsq locate -p 'H-x(3,4)-[KR]-{P}' data/globins.fa",
    shards="the letters",
    rules={"--phases": WithValue("-f", "tsv", why="which has no place for it")},
)
def locate(
    run: Run, files: list[str], motifs: PatternOptions, scan: ScanOptions, layout: LayoutOptions
) -> None:
    """Find every match of some patterns, overlapping ones included.

    Coordinates are on the given strand, and 'match' reads along the strand that matched. A pattern
    of varying length has a row for each start and end that fit.
    """
    from bioseq_cli.cli.inputs.shards import own_letters
    from bioseq_cli.core.motifs.locate import find_matches
    from bioseq_cli.formats.sequences.reader import SequenceReader
    from bioseq_cli.formats.words.match_table import MatchTable

    inputs = run.inputs(files)
    reader, texts = SequenceReader(inputs), list(dict.fromkeys(motifs.texts))
    if scan.both_strands:
        reader.alphabet.require_dna("--both-strands")
    patterns = [parse_pattern(text, reader.alphabet) for text in texts]
    batches, own = own_letters(inputs, reader)
    reading = scan.reading(canonical=scan.both_strands)
    matches = find_matches(run, batches, patterns, reading, motifs.mismatches, own)
    result = MatchTable(texts, layout.format == "bed", scan.phases)
    run.write_table(result.header, matches, result.columns)
