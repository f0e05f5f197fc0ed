"""The table of the formats that bsq recognises, and of what each can hold.

To add a format of sequences or alignments, say NAME:

1. Add its line to `FORMATS`, with the module of its reader. `--in-format` takes its choices from
   here. (MSF and PIR already have a line, which lacks the contents and the reader.)
2. In that module write `read_NAME(source, extra_letters)`, which yields `Records`; see
   `formats/sequences/records.py`, and `read_clustal` for a short example. Every command that takes
   sequences then reads the format, with compression, encodings and the alphabet seen to.
3. Teach `detect.py` to recognise it, usually by one pattern in `_FIRST_LINES`. If its rows are
   always aligned, list it in `_ALIGNED_FORMATS` in `cli/inputs/alignments.py`.
4. Add a sample to `SEQUENCES` or `ALIGNMENTS` in tests/examples.py, which the tests of the readers
   and the fuzzer go through, and a row to docs/formats.md. Run `make man`.

A format of trees, matrices or models has no `reader` here. The reader of that content, such as
`formats/trees/reader.py`, chooses by `Source.format`. Output formats are not in this table: each
belongs to the `-f` option of its command, and has its writer in the folder of its subject.
"""

from enum import Enum
from typing import NamedTuple


class Content(Enum):
    """The kinds of data that a command may ask for. The values are their names in messages."""

    SEQUENCES = "sequences"
    COUNTS = "a count table"
    DISTANCES = "a distance matrix"
    PAIRS = "the output of align"
    TREES = "trees"
    MARKOV = "a Markov model"
    HMM = "an HMM"
    PROFILES = "a HMMER profile"


class Format(NamedTuple):
    """What a format is called in messages, and what it can hold.

    Without `contents` it cannot be read. `reader`, for sequences, is the module under `formats`
    that has its `read_NAME`. Some of those import Biopython, so each is loaded only when it is
    needed.
    """

    description: str
    contents: tuple[Content, ...] = ()
    reader: str = ""


_SEQUENCES = (Content.SEQUENCES,)
FORMATS = {
    "fasta": Format("FASTA", _SEQUENCES, "sequences.fastx"),
    "fastq": Format("FASTQ", _SEQUENCES, "sequences.fastx"),
    "raw": Format("a bare sequence", _SEQUENCES, "sequences.fastx"),
    "genbank": Format("GenBank", _SEQUENCES, "sequences.flat_files"),
    "embl": Format("EMBL", _SEQUENCES, "sequences.flat_files"),
    "clustal": Format("a Clustal alignment", _SEQUENCES, "alignments.clustal_stockholm"),
    "phylip": Format("a PHYLIP alignment", _SEQUENCES, "alignments.phylip"),
    "stockholm": Format("a Stockholm alignment", _SEQUENCES, "alignments.clustal_stockholm"),
    "maf": Format("a MAF alignment", _SEQUENCES, "alignments.maf"),
    "nexus": Format("NEXUS", (Content.SEQUENCES, Content.TREES), "alignments.nexus"),
    "nexus-trees": Format("NEXUS trees", (Content.TREES,)),
    "newick": Format("a Newick tree", (Content.TREES,)),
    "counts": Format("a count table", (Content.COUNTS,)),
    "matrix": Format("a distance matrix or another table of numbers", (Content.DISTANCES,)),
    "pairs": Format("the output of align", (Content.PAIRS,)),
    "markov": Format("a Markov model", (Content.MARKOV,)),
    "hmm": Format("an HMM", (Content.HMM,)),
    "profile": Format("a HMMER profile", (Content.PROFILES,)),
    # Recognised only so that an error can say what they are.
    "annotation": Format("an annotation (GFF, BED or VCF)"),
    "html": Format("a web page or XML (did a download fail?)"),
    "json": Format("JSON (did a download fail?)"),
    "lfs": Format("a Git LFS pointer (run git lfs pull)"),
    "msf": Format("a GCG MSF alignment, which bsq does not read"),
    "pir": Format("PIR/NBRF, which bsq does not read"),
    "rtf": Format("rich text (save it as plain text)"),
    "sam": Format("SAM (convert it with samtools fasta)"),
    "table": Format("a table of some other kind"),
    "text": Format("plain text in no known format (--in-format overrides this guess)"),
}
READABLE = [name for name, known in FORMATS.items() if known.contents]
