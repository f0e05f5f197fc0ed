"""What PAML adds to a PHYLIP alignment: option lines, counts of site patterns, and notes."""

import re
from itertools import takewhile

import numpy as np

from bioseq_cli.core.runtime.errors import counted
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import FRAMESHIFT_SIGN, PROTEIN, SEQUENCE_SIGNS
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.sequences.records import Records

_SIGNS = (SEQUENCE_SIGNS + FRAMESHIFT_SIGN).decode()
_NUMBERS = re.compile(r"\s*(?:[0-9]{1,12}(?![0-9])\s*)+")


def without_option_lines(source: Source, lines: list[str], flags: str, columns: int) -> list[str]:
    """Drop the lines of option G, which assign the sites to genes."""
    if "W" in flags and lines and re.fullmatch(r"(?i)\s*W\w*\s+[0-9][0-9A-Z\s]*", lines[0]):
        raise source.error("bsq does not read the site weights of option W; remove them", 1)
    genes = re.match(r"(?i)\s*G\s*([0-9]{1,6})\b((?:\s+[0-9]+\b)*)", "".join(lines[:1]))
    if "G" not in flags or not genes:
        return lines
    count, used = int(genes[1]), 1
    if not genes[2]:  # With no lengths of genes, each site or each codon has a gene's number.
        marks = 0
        for line in takewhile(lambda line: re.fullmatch(r"[0-9\s]+", line), lines[1:]):
            if marks >= columns:
                break
            marks += len(line.split() if count > 9 else "".join(line.split()))
            used += 1
    source.job.note(f"{source.name}: its division into {counted(count, 'gene')} is not used")
    return lines[used:]


def expanded_patterns(
    source: Source, patterns: Records, lines: list[str]
) -> tuple[Records, list[str]]:
    """Repeat each site pattern as often as option P's counts, at the start of `lines`, say.

    Return the alignment, and the lines after the counts.
    """
    rows = patterns.matrix()
    counts: list[int] = []
    used = 0
    while len(counts) < rows.shape[1] and used < len(lines) and _NUMBERS.fullmatch(lines[used]):
        counts += map(int, lines[used].split())
        used += 1
    if not counts or rows.shape[1] not in (len(counts), 3 * len(counts)):
        raise source.error("option P needs a whole number for each pattern, after the last row")
    sites = rows.reshape(len(rows), len(counts), -1)  # A pattern may be a codon.
    columns = sum(counts) * sites.shape[2]
    require_memory(len(rows) * columns, f"the alignment in {source.name}")
    letters = np.repeat(sites, counts, axis=1).ravel()
    return Records(patterns.names, letters, np.arange(len(rows) + 1) * columns), lines[used:]


def before_end_mark(lines: list[str]) -> list[str]:
    """Return the lines above the '//' with which an author says that the data have ended."""
    return list(takewhile(lambda line: not line.lstrip().startswith("//"), lines))


def is_like_rows(text: str, sample: str) -> bool:
    """Tell whether some text could be a piece of the rows that `sample` is from, and not prose."""
    if not text.strip(_SIGNS):
        return bool(text) and set(text) <= set(sample)
    own = set(sample + _SIGNS)
    if own & set("EFILPQefilpq"):
        one_case = text.upper() if sample.isupper() else text.lower()
        # Prose has capitals, but a long run of lower case may be a masked row.
        own |= set(PROTEIN.letters + "X" if sample.isupper() else PROTEIN.letters.lower() + "x")
        text = one_case if text.isupper() or (text.islower() and len(text) >= 30) else text
    else:
        own |= set("ACGTUNRYacgtunry")
    return sum(letter in own for letter in text) >= 0.9 * len(text)
