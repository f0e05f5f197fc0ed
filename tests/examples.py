"""One small input in every format and layout. Tests read them, and the fuzzer mutates them."""

import bz2
import gzip
import lzma

from tests.support import SAMPLES

# All of these hold this alignment.
ROWS = {"x1": "ACGTAC-TTGCA", "x2": "ACGAACGT-GCA", "x3": "TCGAACGTTGCC"}
ALIGNMENTS = {
    "fasta": ">x1 first\nACGTAC\n-TTGCA\n>x2\nACGAACGT-GCA\n>x3\nTCGAACGTTGCC\n",
    "fasta, other gaps": ">x1\nACGTAC.TTGCA\n>x2\nACGAACGT*GCA\n>x3\nTCGAACGTTGCC\n",
    "clustal": (
        "CLUSTAL W (1.83) multiple sequence alignment\n\n\n"
        "x1    ACGTAC-T 7\nx2    ACGAACGT 8\nx3    TCGAACGT 8\n       ** ** *\n\n"
        "x1    TGCA 11\nx2    -GCA 11\nx3    TGCC 12\n       ** \n"
    ),
    "clustal, another aligner": (
        "Kalign (3.3) multiple sequence alignment\n"
        "x1\tACGTAC-T\nx2  ACGAACGT\nx3 TCGAACGT\n\nx1 TGCA\nx2 -GCA\nx3 TGCC"
    ),
    "clustal, unknown aligner": (
        "NEWALIGN 0.1 multiple sequence alignment\n\n"
        "x1 ACGTAC-TTGCA\nx2 ACGAACGT-GCA\nx3 TCGAACGTTGCC\n"
    ),
    "phylip": " 3 12\nx1 ACGTAC-TTGCA\nx2 ACGAACGT-GCA\nx3 TCGAACGTTGCC\n",
    "phylip sequential": "3 12\nx1 ACGTAC\n-TTGCA\nx2 ACGAAC\nGT-GCA\nx3 TCGAAC\nGTTGCC\n",
    "phylip interleaved": "3 12 I\nx1 ACG TAC\nx2 ACG AAC\nx3 TCG AAC\n\n-TTGCA\nGT-GCA\nGTTGCC\n",
    "phylip, names repeated": (
        "3 12\nx1 ACGTAC\nx2 ACGAAC\nx3 TCGAAC\n\nx1 -TTGCA\nx2 GT-GCA\nx3 GTTGCC\n"
    ),
    "phylip, names alone": "3 12\nx1\nACGTAC-TTGCA\nx2\nACGAACGT-GCA\nx3\nTCGAACGTTGCC\n",
    "phylip with dots and notes": (
        "3 12\nx1 ACGTAC\nx2 ...A..\nx3 T..A..\n\n-TTGCA\nGT-...\nG....C\n\nFrom Smith (1989).\n"
    ),
    "phylip, numbered": (
        "3 12\n   1\nx1 ACGTAC 6\nx2 ACGAAC 6\nx3 TCGAAC 6\n\n7 -TTGCA\n7 GT-GCA\n7 GTTGCC\n"
    ),
    "paml interleaved": (
        "3 12 gi\ng 2\n111111\n222222\nx1\nx2\nx3\n1\nACG TAC\n... A..\nT.. A..\n"
        "7\n-TT GCA\nGT- ...\nG.. ..C\n\n// end of file\n2 4\na ACGT\nb ACGT\n"
    ),
    "paml patterns": (
        "3 12 P\nx1  ACGTAC-TTGCA\nx2  ACGAACGT-GCA\nx3  TCGAACGTTGCC\n\n1 1 1 1 1 1\n1 1 1 1 1 1\n"
    ),
    "macse": ">x1\nACGTAC!TTGCA\n>x2\nACGAACGT!GCA\n>x3\nTCGAACGTTGCC\n",
    "nexus, equate and eliminate": (
        "#NEXUS\nbegin data; dimensions ntax=3 nchar=15;\n"
        'format datatype=dna equate="z=A 0=-"; eliminate 1-2;\n'
        "matrix\nx1 TTZCGTAC0TTGCAG\nx2 TAACGAACGT-GCAG\nx3 TCTCGAACGTTGCCG;\nend;\n"
        "begin assumptions; charset tail=.; exset * out = tail; end;\n"
    ),
    "nexus": (
        "#NEXUS\n[a [nested] comment; it's long]\nBEGIN DATA;\nDIMENSIONS NTAX=3 NCHAR = 12;\n"
        "FORMAT DATATYPE=DNA GAP=- MATCHCHAR=.;\nMATRIX\n"
        "x1 ACGTAC [6]\n-TTGCA\n'x2' ...A..G.-...\nx3 T..A..G....C\n;\nEND;\nbegin paup;end;\n"
    ),
    "nexus interleaved": (
        "#nexus\nbegin taxa; dimensions ntax=3; taxlabels x1 x2 x3; end;\n"
        "begin characters; dimensions nchar=12; format interleave gap=~;\nmatrix\n"
        "x1 ACGTAC\nx2 ACGAAC\nx3 TCGAAC\n\nx1 ~TTGCA\nx2 GT~GCA\nx3 GTTGCC;\nend;\n"
    ),
    "stockholm": (
        "# STOCKHOLM 1.0\n#=GF ID\n\nx1\tACGTAC\n#=GR x1 SS ...\nx2 ACGAAC\nx3 TCGAAC\n\n"
        "x1 .TTGCA\nx2 GT-GCA\nx3 GTTGCC\n//\n"
    ),
    "maf": (
        "##maf version=1\na score=1\ns x1.c 0 6 + 20 ACGTAC\ns x2.d 0 6 - 20 ACGAAC\n"
        "i x2.d N 0 C 0\ns x3.e 0 6 + 20 TCGAAC\n\na\ns x1.c 6 5 + 20 -TTGCA\n"
        "s x3.e 6 6 + 20 GTTGCC\ns x2.d 6 5 - 20 GT-GCA"
    ),
}

# All of these hold the one sequence ACGTACGTTGCA.
SEQUENCES = {
    "fasta": ">a\nACGTACGTTGCA\n",
    "lower case and U": ">a\nacguACGUugca\n",
    "numbered": ">a\n  1 ACGTA CGTTG 10\n 11 CA\n",
    "comments": ";made today\n>a\n;more\nACGTAC\n\nGTTGCA\n",
    "title": "My sequences, 2nd try\n\n> a  the first\nACGTACGTTGCA\n",
    "gaps and a stop": ">a\nACG-TAC..GTTGCA*\n",
    "bare": "ACGTAC\nGTTGCA\n",
    "bare, numbered before": "        1 acgtacgttg ca\n",
    "bare, numbered after": "ACGTACGTTG 10\nCA 12\n",
    "bare, an excerpt": "20641\n20701 ACGTACGTTG CA\n",
    "bare, under a ruler": "        10\nACGTACGTTG CA\n",
    "bare, numbered on both sides": "101 ACGTACGTTG 110\n111 CA 112\n",
    "numbers that touch": ">a\n1ACGTACGTTG10\n11CA\n",
    "hh-suite": "#A3M#\n>ss_pred\nCCHHHHHEEECC\n>ss_conf\n99-999999999\n>a\nACGTacgTTGCA\n",
    "fastq": "@a x\nACGTAC\nGTTGCA\n+a x\n@IIIII\n+IIIII\n",
    "genbank": (
        "LOCUS       a                         12 bp    DNA     linear   UNK 01-JAN-1980\n"
        "DEFINITION  .\nACCESSION   .\nFEATURES             Location/Qualifiers\n"
        '     gene            nonsense(1..\n                     /note="open\nORIGIN\n'
        "        1 acgtacgttg ca\n//\n"
    ),
    "genbank, malformed": (
        "LOCUS       contig_7_length_12_cov_3.2512 bp   DNA linear\nORIGIN\n1 acgtacgttg ca\n//\n"
    ),
    "embl": (
        "ID   A1; SV 2; linear; genomic DNA; STD; HUM; 12 BP.\nXX\nFT   source 1..12\n"
        "SQ   Sequence 12 BP;\n     acgtacgttg ca        12\n//\n"
    ),
}

# All of these give the tree (a:0,b:2,c:4);
MATRICES = {
    "phylip square": "  3\na  0 2 4\nb  2 0 6\nc  4 6 0\n",
    "phylip wrapped": "3\na 0.0 2.0\n 4.0\nb 2.0 0.0\n6.0\nc\n 4.0 6.0 0.0\n",
    "phylip lower": "3\na\nb 2\nc 4 6\n",
    "phylip lower with diagonal": "3\na 0\nb 2 0\nc 4 6 0\n",
    "phylip upper": "3\na 2 4\nb 6\nc\n",
    "phylip upper with diagonal": "3\na 0 2 4\nb 0 6\nc 0\n",
    "phylip with tabs": "\t3\na\t0\t2\t4\nb\t2\t0\t6\nc\t4\t6\t0\n",
    "tsv": "name\ta\tb\tc\na\t0\t2\t4\nb\t2\t0\t6\nc\t4\t6\t0\n",
    "tsv, # corner": "#query\ta\tb\tc\na\t0\t2\t4\nb\t2\t0\t6\nc\t4\t6\t0\n",
    "tsv, no corner": "a\tb\tc\na\t0\t2\t4\nb\t2\t0\t6\nc\t4\t6\t0\n",
    "tsv, no header": "a\t0\t2\t4\nb\t2\t0\t6\nc\t4\t6\t0\n",
    "tsv, rows sorted": "\ta\tb\tc\nc\t4\t6\t0\na\t0\t2\t4\nb\t2\t0\t6\n",
    "csv": '"","a","b","c"\n"a",0,2e0,0.4E+1\n"b",2,0,6\n"c",4,6,0\n',
    "csv, no row names": "a,b,c\n0,2,4\n2,0,6\n4,6,0\n",
    "csv, lower": "x,a,b,c\na,,,\nb,2,,\nc,4,6,\n",
    "csv, upper": "x,a,b,c\na,0,2,4\nb,,0,6\nc,,,0\n",
    "csv, title": "Distances of 2024,,,\n,,,\n,a,b,c\na,0,2,4\n,,,\nb,2,0,6\nc,4,6,0\n",
    "semicolons": "Art;a;b;c\na;0,0;2,0;4,00\nb;2,0;0;6,0\nc;4;6,0;0\n",
    "spaces": "  a b c\na 0 2 4\nb 2 0 6\nc 4 6 0\n",
    "as R prints it": "  a b\nb 2\nc 4 6\n",
    "lower, no count": "a\nb 2\nc 4 6\n",
    "list": "a\tb\t2\na\tc\t4\nb\tc\t6\n",
    "phylip, size twice": "3 3\na 0 2 4\nb 2 0 6\nc 4 6 0\n",
    "snp-dists": "snp-dists 0.8\ta\tb\tc\na\t0\t2\t4\nb\t2\t0\t6\nc\t4\t6\t0\n",
    "snp-dists, lower": "snp-dists 0.8\ta\tb\tc\na\t0\nb\t2\t0\nc\t4\t6\t0\n",
    "tsv, a blank after the names": "a 0\t2\t4\nb 2\t0\t6\nc 4\t6\t0\n",
    "mash dist": "a\tb\t2\t0\t8/10\na\tc\t4\t1e-9\t5/10\nb\tc\t6\t0\t1/10\n",
    "list, distance first": "Distance,ID1,ID2\n2,a,b\n4,a,c\n6,b,c\n",
    "list, more columns": "x\ty\tsites\tdist\tmodel\na\tb\t9\t2\tp\na\tc\t9\t4\tp\nb\tc\t9\t6\tp\n",
    "list, ours with no header": "a\tb\t2\tNA\t9\na\tc\t4\tNA\t9\nb\tc\t6\tNA\t9\n",
    "list, from R": '"s1" "s2" "snp_distance"\n"1" "a" "b" 2\n"2" "a" "c" 4\n"3" "b" "c" 6\n',
    "list, both ways": "from,to,d\na,a,0\na,b,2\nb,a,2\na,c,4\nc,b,6\n",
}

TREES = {
    "quoted": "('5''end':1,'x (y), z':1,s_1:1);\n",
    "supports": "((a:1,b:1)88.5/97:1e-3,c[&r={1,2}]:1,d:1);\n",
    "many": "[&R] (a,\n(b,c)\n);\n\n((a)x,b:1[&&NHX:S=h],c,d)root;",
    "nexus": (
        "#NEXUS\nbegin trees;\ntranslate 1 a, 2 'b c', 3 d;\n"
        "tree one [p=1] = [&U] (1:1,2:2,(3)2);\ntree * two = (3,2,1);\nend;\n"
    ),
}

COUNTS = {
    "ours": "word\tcount\tfrequency\nAC\t3\t0.75\nGT\t1\t0.25\n",
    "kmc": "AC\t3\nGT\t1\n",
    "jellyfish": "GT 1\nAC 3\n",
    "exponent": "word count\nAC 3e+00\nGT 1\n",
    "no header": "AC\t3\t0.75\nGT\t1\t0.25\n",
    "csv": 'My counts,,\n,,\n"word","count","frequency"\n"AC","3","0.75"\n,,\n"GT",1.0,2.5E-01\n',
    "semicolons": "Word;Count;Frequency;note\nAC;3;0,75;high\nGT;1;0,25\n",
    "joined": "word\tcount\tfrequency\nAC\t2\t1\nword\tcount\tfrequency\nAC\t1\t0.5\nGT\t1\t0.5\n",
    "per record": "record\tword\tcount\tfrequency\na\tAC\t2\t1\nb\tAC\t1\t0.5\nb\tGT\t1\t0.5\n",
}

PAIRS = (
    "query\ttarget\tscore\tlength\tquery_aligned\ttarget_aligned\n"
    "a\tb\t1\t5\tACGTA\tAC-TT\na\tc\t1\t5\tACGTA\tACGTA\nb\tc\t1\t5\tAC-TT\tACGTA\n"
)
FAMILIES = [
    "two # \n2\n2\n3\n anc\n aac\n agc\n other\n cga\n tat\n",
    "# mine\nGAN\nmix\tACG, TTT\n",
]
RMES_RESULTS = [
    "# rmes-3.1.0\n# Alphabet = a g \nt # Mart 0\n2 2\n\n0 0\n\n"
    "1 2 3 4\n\n1 1 1 1\n\n1 1 1 1\n\n0 1 2 3\n",
    "# rmes-3.1.0\n# Alphabet = a g \nt # Cond_as_familles 0\n2 2\n1 2\nf\n2\n0 0\n\nan 3 2 1 1 \n",
]
HMM = (SAMPLES / "coin.hmm.v1.tsv").read_text()
MOTIF = (SAMPLES / "motif.hmm.v1.tsv").read_text()
PROFILE = (SAMPLES / "tiny.v3f.hmm").read_text()
MARKOV = (SAMPLES / "textbook.markov.v1.tsv").read_text()


def zstd_compress(data):
    try:
        from compression import zstd
    except ImportError:
        from backports import zstd
    return zstd.compress(data)


COMPRESSORS = {
    "gzip": lambda data: gzip.compress(data, mtime=0),
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": zstd_compress,
}

PHAST_MODEL = """ALPHABET: A C G T
ORDER: 0
SUBST_MOD: HKY85
NRATECATS: 4
ALPHA: 2.0
BACKGROUND: 0.25 0.25 0.25 0.25
RATE_MAT:
  -1 0.25 0.5 0.25
  0.25 -1 0.25 0.5
  0.5 0.25 -1 0.25
  0.25 0.5 0.25 -1
TREE: (a:0.2,(b:0.3,c:0.4):0.1);
"""
BLOCKS = """##maf version=1
a score=0
s a.chr2 10 8 + 100 ACGT-ACGT
s b.x 0 9 + 50 ACGTTACGT
s c.y 3 9 - 50 ACGTTACGT

a score=0
s a.chr2 18 4 + 100 ACGT
s c.y 12 4 - 50 CATG

a score=0
s a.chr2 40 6 + 100 GGCCAT
s b.x 20 6 + 50 GGCCAT
s c.y 30 6 - 50 GGCCAT
"""
