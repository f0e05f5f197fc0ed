"""The formats that bsq recognises, and what each can hold."""

from enum import Enum
from typing import NamedTuple


class Content(Enum):
    SEQUENCES = "sequences"
    COUNTS = "a count table"
    DISTANCES = "a distance matrix"
    PAIRS = "the output of align"
    TREES = "trees"
    MARKOV = "a Markov model"
    HMM = "an HMM"
    PROFILES = "a HMMER profile"


class Format(NamedTuple):
    description: str
    contents: tuple[Content, ...] = ()


_SEQUENCES = (Content.SEQUENCES,)
FORMATS = {
    "fasta": Format("FASTA", _SEQUENCES),
    "fastq": Format("FASTQ", _SEQUENCES),
    "raw": Format("a bare sequence", _SEQUENCES),
    "genbank": Format("GenBank", _SEQUENCES),
    "embl": Format("EMBL", _SEQUENCES),
    "clustal": Format("a Clustal alignment", _SEQUENCES),
    "phylip": Format("a PHYLIP alignment", _SEQUENCES),
    "stockholm": Format("a Stockholm alignment", _SEQUENCES),
    "maf": Format("a MAF alignment", _SEQUENCES),
    "nexus": Format("NEXUS", (Content.SEQUENCES, Content.TREES)),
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
