"""Recognises a format from the beginning of its content."""

import re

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
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_WORD_AND_COUNT = r"[!-~]{1,64} \d+(?: (?:" + _NUMBER + r"|NA)(?: \d+)?)?"
# What the first line that is not blank gives away.
_FIRST_LINES = {
    "pir": r">(?:P1|F1|DL|DC|RL|RC|N1|N3|XX);",
    "fasta": r">",
    "sam": r"@(?:HD|SQ|RG|PG)\t[A-Z]{2}:",
    "fastq": r"@(?!.*\d+\.\d+[\t,;])",
    "nexus": r"(?i)#nexus",
    "stockholm": r"(?i)#\s*stockholm",
    "maf": r"##maf|a(?: +score=\S*.*)?\s*\ns ",
    "annotation": r"##gff|##fileformat=VCF",
    "html": r"(?i)<(?:!doctype|html|head|body|title|h1|\?xml|!--)",
    "rtf": r"\{\\rtf",
    "json": r'\[?\s*\{\s*"',
    "lfs": r"version https://git-lfs",
    "profile": r"HMMER\d",
    "msf": r"!![AN]A_MULTIPLE|PileUp\s",
    "clustal": r"(?i)(?:clustal|muscle \(|probcons|msaprobs|kalign|biopython|t-?coffee).*\n\s*\n",
    "newick": r"(?:\[[^\]]*\]\s*)*(?:\(|\w+\(\()",
}
_OPENINGS = {
    "fasta": r"\s*>",
    "genbank": r"LOCUS(?: {2,}|\t| \S+ +\d+ (?:bp|aa))",
    "embl": r"ID   \S",
    "maf": r"##maf",
}


def foreign_kind(start: bytes) -> str | None:
    """What a file is, if it is not text."""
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


def _words(line: str) -> list[str]:
    """The cells of a line, whichever separator and quotes a spreadsheet gave it."""
    return re.sub(r"[\s,;|\"]+", " ", line).lower().split()


def _headed_table(words: list[str]) -> str | None:
    if words[:1] == ["#bsq"] and words[1:2] in (["markov"], ["hmm"]):
        return words[1]
    if {"kind", "state", "probability"} <= set(words):
        return "hmm"
    if words[:1] == ["context"] and sum(len(word) == 1 for word in words) > 1:
        return "markov"
    if {"query", "target", "score"} <= set(words):
        return "pairs"
    if "count" in words and ("word" in words or "canonical" in words) and len(words) <= 10:
        return "table" if "expected" in words else "counts"
    return "table" if words[:3] == ["record", "start", "end"] else None


def _is_count_dump(lines: list[str]) -> bool:
    rows = [" ".join(re.sub(r'^([^\s,;]*)[,;]|[;"]', r"\1 ", line).split()) for line in lines]
    if not all(re.fullmatch(_WORD_AND_COUNT, row.replace(",", " ", "." in row)) for row in rows):
        return False
    words, counts = zip(*(row.replace(",", " ").split()[:2] for row in rows), strict=True)
    if counts[0] == "0" and (len(rows) == 1 or rows[0].count(" ") != rows[1].count(" ")):
        return False  # the diagonal of a triangle
    if len(rows) == 2 and counts[0] == "0" == rows[1].split()[-1]:
        return False  # a square of two
    if words[0].isdigit() and any(row.count(" ") == 2 for row in rows):
        # Numbered taxa with their distances, unless the last column adds up as frequencies do.
        shares = [row.split()[2].replace(",", ".") for row in rows if row.count(" ") == 2]
        total = sum(float(share) for share in shares if share != "NA")
        return len(set(words)) == len(words) and abs(total - round(total)) < 1e-5
    # A bare sequence may end each line with its running length.
    return len(words[0]) < 10 or "\t" in lines[0] or int(counts[0]) != len(words[0])


def _is_bare_sequence(lines: list[str]) -> bool:
    text = " ".join(lines)
    if not re.fullmatch(r"[A-Za-z\d\s*?~-]+", text.replace(".", "-", len(text) * _dotted(text))):
        return False
    blocks = [[block for block in line.split() if not block.isdigit()] for line in lines]
    letters = "".join(block for line in blocks for block in line)
    if not letters:  # digits, for --alphabet to claim
        return all(len(line.split()) == 1 for line in lines)
    if re.fullmatch(r"(?i)[ACGTUN.\d-]+", letters):
        return True
    # Prose is made of letters too, but its words differ in length and case.
    sizes = {len(block) for line in blocks for block in line[:-1]}
    one_case = letters.isupper() or (letters.islower() and sizes <= {10})
    return len(sizes) <= 1 and (
        one_case or (min(map(len, lines[:-1] or lines)) >= 20 and not sizes)
    )


def _dotted(text: str) -> bool:
    """Whether dots can be gaps here, and are not decimal points."""
    return not re.search(r"\d\.\d", text)


def _has_numbers(lines: list[str]) -> bool:
    ends = [re.split(r"[\s,;|\"]+", line.strip(' \t,;|"'))[-1] for line in lines]
    return any(re.fullmatch(f"{_NUMBER}|NA", end) for end in ends)


def _is_matrix(lines: list[str]) -> bool:
    """Tell a small matrix from a bare sequence that has position numbers."""
    if len(lines[0].split()) == 1 and lines[0].strip().isdigit():
        size = lines[0].strip()
        return len(size) <= 6 and size[0] != "0" and not all(map(str.isdigit, lines[1:] or ["-"]))
    longest = max((len(block) for line in lines for block in line.split()[1:]), default=0)
    positions = all(re.fullmatch(r"\s*\d*(?:\s*[A-Za-z*-]{1,200})*+\s*\d*\s*", x) for x in lines)
    starts_long = len(re.sub(r"[\d\s]", "", lines[0])) >= 10 and (longest >= 4 or len(lines) == 1)
    return _has_numbers(lines) and not (positions and (starts_long or _same_width(lines)))


def _same_width(lines: list[str]) -> bool:
    """Whether every line ends with the number of letters so far."""
    total = 0
    for line in lines:
        total += len(re.sub(r"[\d\s]", "", line))
        if line.split()[-1] != str(total):
            return False
    return True


def text_format(head: bytes, complete: bool) -> str:
    """A key of `names.FORMATS`. `complete` says that `head` is the whole file."""
    text = head.decode("latin-1").lstrip()
    for name, pattern in _FIRST_LINES.items():
        if re.match(pattern, text):
            return name
    lines = head.decode("latin-1").split("\n")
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
    if re.fullmatch(r"\s*\d+\s+\d+(?:\s+[A-Za-z]{1,3})*\s*", lines[0]) and any(
        re.search(r"[A-Za-z?-]|\d{4}|\d \d+ \d", line) for line in lines[1:] or ["-"]
    ):
        return "phylip"
    cells = lines[0].split("\t")
    if len(cells) >= 15 and cells[7] in ("+", "-") and re.fullmatch(r"(?:\d+[MID])+|\*", cells[12]):
        return "pairs"
    if len(cells) >= 11 and re.fullmatch(r"(?:\d+[MIDNSHP=X])+|\*", cells[5]):
        return "sam"
    if len(cells) in (6, 9) and cells[5 if len(cells) == 6 else 6] in ("+", "-", "."):
        return "annotation"
    if _is_count_dump(lines):
        return "counts"
    if _is_matrix(lines):
        return "matrix"
    return "raw" if _is_bare_sequence(lines) else "text"
