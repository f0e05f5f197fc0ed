"""Recognises a format from the beginning of its content, never from the file's name.

Formats with a mark of their own are matched here, and the rest in `detect_unmarked.py`. To add a
format, start in `registry.py`.
"""

import re
from collections.abc import Iterator

# The first bytes of binary files that are given by mistake, and what to tell the user.
_MAGIC = {
    b"BAM\x01": "a BAM file; convert it with samtools fasta",
    b"CRAM\x03": "a CRAM file; convert it with samtools fasta",
    b"CRAM\x02": "a CRAM file; convert it with samtools fasta",
    b"\xd0\xcf\x11\xe0": "a Word document or Excel workbook; save it as plain text",
    b"%PDF-": "a PDF document; save it as plain text",
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"\x43\x27\x41\x1a": "a 2bit file; convert it with twoBitToFa",
    b"NCBI.sra": "an SRA archive; convert it with fasterq-dump",
    b"ABIF\x00": "an ABI trace; export it as FASTA",
}
# LAST writes no ##maf line, but comments, and then a block.
_MAF_BLOCK = (
    r"(?:(?:#|track |browser ).*\n\s*)*+a(?:[ \t]+\w+=.*)?\s*\n(?:#.*\n)*+"
    r"s[ \t]+\S+[ \t]+\S+[ \t]+\S+[ \t]+[-+]"
)
# PAML and PHYLIP put the numbers of taxa and of trees, or only one of them, above the trees.
_COUNTED_TREES = r"\d+(?:[ \t]+\d+)?\s+(?:(?:\[[^\]]*\]|//.*)\s*)*+\((?:\s*\(|[^)]*,)"
# What bsq itself writes is known at a glance, since compiling the patterns takes milliseconds.
_PLAIN_STARTS = {"(": "newick", "#bsq markov 1\n": "markov", "#bsq hmm 1\n": "hmm"}
# A pattern for the start of each format, past any blank lines. The first that matches decides.
_FIRST_LINES = {
    "pir": r">(?:P1|F1|DL|DC|RL|RC|N1|N3|XX);",
    "fasta": r">",
    "sam": r"@(?:HD|SQ|RG|PG)\t[A-Z]{2}:",
    "fastq": r"@(?!.*\d+\.\d+[\t,;])",
    "nexus": r"(?i)#nexus",
    "stockholm": r"(?i)#\s*stockholm",
    "maf": rf"##maf|a +score=.*\s*\ns |{_MAF_BLOCK}",
    "annotation": r"##gff|##fileformat=VCF",
    "html": r"(?i)<(?:!doctype|html|head|body|title|h1|\?xml|!--)",
    "rtf": r"\{\\rtf",
    "json": r'\[?\s*\{\s*"',
    "lfs": r"version https://git-lfs",
    "profile": r"HMMER\d",
    "msf": r"!![AN]A_MULTIPLE|PileUp\s",
    "clustal": r"(?i)(?:clustal|muscle \(|probcons|msaprobs|kalign|biopython|t-?coffee).*\n\s*\n",
    "newick": rf"(?:\[[^\]]*\]\s*)*(?:\(|\w+\(\()|{_COUNTED_TREES}",
}
# Lines that mark a format even under a title or comments.
_OPENINGS = {
    "fasta": r"\s*>",
    "genbank": r"LOCUS(?: {2,}|\t| \S+ +\d+ (?:bp|aa))",
    "embl": r"ID   \S",
    "maf": r"##maf",
}


def foreign_kind(start: bytes) -> str | None:
    """Describe a binary file from its first bytes, for an error. Return None for text."""
    for magic, kind in _MAGIC.items():
        if start.startswith(magic):
            return kind
    if start.startswith(b"PK\x03\x04"):
        if b"xl/" in start:
            return "an Excel workbook; save the sheet as CSV or text"
        if b"word/" in start or b"[Content_Types]" in start or b"opendocument" in start:
            return "a Word document or another office file; save it as plain text"
        return "a zip archive (or a Word document); unpack it, or save it as plain text"
    if start[257:262] == b"ustar":
        return "a tar archive; unpack it first"
    return "binary data, not text" if b"\0" in start else None


def nexus_kinds(start: bytes) -> Iterator[str]:
    """Yield 'nexus' for each block of characters in this text, and 'nexus-trees' for trees."""
    comment_or_block = rb"(?i)\[[^\[\]]*+\]|\bbegin\s+(data|characters|trees)\s*(?=[;\[])"
    for found in re.finditer(comment_or_block, start):
        if found[1]:
            yield "nexus-trees" if found[1].lower() == b"trees" else "nexus"


def _words(line: str) -> list[str]:
    """Return a line's cells in lower case, whichever separator and quotes a spreadsheet used."""
    return re.sub(r"[\s,;|\"]+", " ", line).lower().split()


def _headed_table(words: list[str]) -> str | None:
    """Return the format of which these cells are the header or first line, if there is one."""
    if words[:1] == ["#bsq"] and words[1:2] in (["markov"], ["hmm"]):
        return words[1]
    if {"kind", "state", "probability"} <= set(words):
        return "hmm"
    if "context" in words and sum(len(word) == 1 for word in words) > 1:
        return "markov"
    if {"query", "target", "score"} <= set(words):
        return "pairs"
    has_kmers = {"word", "canonical", "kmer", "k-mer"} & set(words)
    if "count" in words and has_kmers and len(words) <= 10:
        return "table" if "expected" in words else "counts"
    return "table" if words[:3] == ["record", "start", "end"] else None


def text_format(head: bytes, complete: bool) -> str:
    """Return the key in `registry.FORMATS` of the file that starts with `head`.

    `complete` says that `head` is the whole file, so that its last line is not cut short.
    """
    text = head.decode("latin-1").lstrip()
    for start, name in _PLAIN_STARTS.items():
        if text.startswith(start):
            return name
    for name, pattern in _FIRST_LINES.items():
        if re.match(pattern, text):
            return name
    lines = head.replace(b"\xc2\xa0", b" ").decode("latin-1").split("\n")
    lines = [line for line in (lines if complete else lines[:-1] or lines) if _words(line)]
    for line in lines[:200]:  # These may stand under a title or comments.
        if table := _headed_table(_words(line[:4096])):
            return table
        for name, pattern in _OPENINGS.items():
            if re.match(pattern, line):
                return name
    lines = [line for line in lines if not line.startswith(("#", ";"))][:50]
    if not lines:
        return "text"
    if "multiple sequence alignment" in lines[0].lower():
        return "clustal"
    if re.search(r" MSF: +\d", text):
        return "msf"
    if re.match(r"[^\s(),:;]+(?::[-+.\deE]+)?;\s*$", text) or lines[0].lstrip().startswith("("):
        return "newick"
    from bioseq_cli.formats.io.detect_unmarked import unmarked_format

    return unmarked_format(lines)
