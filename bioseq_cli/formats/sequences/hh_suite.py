"""The rows of annotation that HH-suite puts among the records of its FASTA files."""

from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.sequences.records import Records, records_from

# Secondary structure, accessibility and confidence.
_NAMES = [f"{what}_{how}" for what in ("ss", "sa", "aa") for how in ("pred", "conf", "dssp")]


def is_annotation(name: str) -> bool:
    """Tell whether a record of this name, or with this whole title, is not a sequence."""
    return name[:8].rstrip() in _NAMES


def has_annotation(source: Source) -> bool:
    """Tell whether the head of the file has a row of annotation."""
    titles = source.head.split(b">")[1:]
    return any(is_annotation(title[:8].decode("latin-1")) for title in titles)


def without_annotation(records: Records) -> Records:
    """Return the records that are sequences, of which there may be none."""
    kept = [at for at, name in enumerate(records.names) if not is_annotation(name)]
    rows = records.rows()
    return records_from([records.names[at] for at in kept], [rows[at] for at in kept])
