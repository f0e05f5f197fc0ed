"""Command lines whose work can be divided, and small pieces so that it is."""

from bioseq_cli.core.align import pieces
from bioseq_cli.core.kmers import listing, spans
from bioseq_cli.core.markov import scoring
from bioseq_cli.core.motifs import locate
from bioseq_cli.core.search import database, profiles, sequences
from bioseq_cli.formats.io import streams
from bioseq_cli.formats.sequences import fastx
from tests.support import DATA, GLOBINS, LAMBDA, PRIMATES, SAMPLES

HUMAN = DATA / "human_chr16.fa"
LINES = [
    f"count -k 1-2 --per-record --circular {PRIMATES} {LAMBDA}",
    f"count -k 2 --window 700 --step 300 --top 2 --phases 3 {LAMBDA} {PRIMATES}",
    f"score --model cpg-island --null cpg-background --circular {PRIMATES} {LAMBDA}",
    f"score --model {DATA}/motif.hmm.tsv --window 900 --step 500 {LAMBDA} {PRIMATES}",
    f"locate -p GAATTC -p A-x(2,5)-CCGG --both-strands {LAMBDA} {PRIMATES}",
    f"locate -p CTTNAA --circular --mismatches 1 -f bed {PRIMATES}",
    f"align {GLOBINS}",
    f"align --mode local --top 2 -f pair {GLOBINS} {GLOBINS}",
    f"align --score-only --shuffles 20 --min-score 50 {GLOBINS}",
    f"align --paired --both-strands -f paf {PRIMATES} {PRIMATES}",
    f"align -f sam --mode fit {PRIMATES}",
    f"align --method tkf91 --min-score 250 --samples 2 {GLOBINS}",
    f"search {GLOBINS} {GLOBINS}",
    f"search --exact --evalue 1e-3 -f pair {GLOBINS} {GLOBINS}",
    f"search --top 3 -f blast {PRIMATES} {PRIMATES} {LAMBDA}",
    f"search --exact --evalue 1e4 {SAMPLES}/tiny.v3f.hmm {GLOBINS}",
    f"distance -f long --model gtr --gamma 0.5 {PRIMATES}",
    f"distance -f long --deletion complete --against {PRIMATES} {PRIMATES}",
    f"distance -f long {GLOBINS}",
    f"distance -f long --model kmer {PRIMATES}",
]
POOLED = [
    f"count -k 1-6 {PRIMATES} {LAMBDA}",
    f"count -k 13 --both-strands --circular {LAMBDA}",
    f"count -k 2-3 --phases 3 --skip-masked --zeros {HUMAN}",
    f"count -k 1-2 {GLOBINS}",
]
TREES = [f"tree --bootstrap 7 --method {x} {PRIMATES}" for x in ("nj", "parsimony", "ml --fast")]


def name_of(line):
    return line.replace(f"{DATA}/", "").replace(f"{SAMPLES}/", "")


def shrink_pieces(monkeypatch):
    for module, name, size in [
        (streams, "CHUNK", 4096),
        (fastx, "BATCH_LETTERS", 4096),
        (spans, "PIECE", 30_000),
        (scoring, "PIECE", 4000),
        (listing, "ROWS", 5000),
        (locate, "PIECE", 9000),
        (pieces, "PIECE_CELLS", 1 << 21),
        (database, "LETTERS_AT_ONCE", 5000),
        (sequences, "SCANNED_AT_ONCE", 400),
        (profiles, "STATES_AT_ONCE", 1),
    ]:
        monkeypatch.setattr(module, name, size)
