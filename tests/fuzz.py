"""Mutates inputs, and checks that each ends in a result or a clean error.

Run as: python -m tests.fuzz FIRST_SEED COUNT. `make fuzz` does so under the sanitizers.
"""

import faulthandler
import random
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

from tests import examples
from tests.support import bsq, fasta, random_text

HANG_SECONDS = 30
TOKENS = [
    *(bytes([byte]) for byte in b"\n\r\t \0>@+;:,()[]{}'\"#=-.*?!/\\%0129eEN\xff\xa0"),
    *(b"\n\n", b"//\n", b"NA", b"nan", b"inf", b"1e999", b"1e-999", b"-1", b"0.5", b"\xef\xbb\xbf"),
    *(b"4294967296", b"9" * 19, b"9" * 400, b"A" * 33, b"A" * 70, b"(" * 300, b" " * 300),
    *("²".encode(), "٣".encode(), "\u2028".encode(), b"\xff\xfe", b"\x1f\x8b", b"\x1c"),
]
_SEQUENCE_COMMANDS = ["count -k 1-3", "count -k 12 --per-record", "tree", "align --mode local"]
_SEQUENCE_COMMANDS += ["distance --model kmer -f long", "msa --trim 0.1", "msa --fast -f nexus"]
_SEQUENCE_COMMANDS += ["align --method tkf92 --top 1 --samples 2 -f pair"]
_SEQUENCE_COMMANDS += ["search - {bases} --evalue 1e9 -f pair", "search --exact {bases} -"]
_ALIGNMENT_COMMANDS = ["tree --bootstrap 2 --method ls", "count -k 2", "tree --deletion complete"]
_ALIGNMENT_COMMANDS += [f"distance -f long --model {x}" for x in ("f84", "gtr", "paralinear")]
_ALIGNMENT_COMMANDS += ["distance --alphabet protein --gamma 1 -f long"]
_ALIGNMENT_COMMANDS += ["tree --method parsimony --bootstrap 1", "conserve --transitions .1,.1"]
_ALIGNMENT_COMMANDS += ["tree --method ml --fast --model HKY+I --local-support 3"]
_MATRIX_COMMANDS = [f"tree --method {x} --root midpoint" for x in ("nj", "bionj", "upgma", "ls")]
_MATRIX_COMMANDS += ["distance", "distance --check", "distance -f lower"]
_BRANCHED = "((a:1,b:2)90:1,(c:0,(d:1,e:0.5)70:1):2,f:1);\n"
_TREE_COMMANDS = ["tree --root midpoint", "tree --root a,b --collapse 80", "tree-draw", "distance"]
_TREE_COMMANDS += ["tree-compare", "tree-consensus --rule greedy"]
_TREE_COMMANDS += ["simulate --tree - --model HKY+I+G --length 5"]
_TREE_COMMANDS += ["simulate --tree - --model JC --length 5 --deletion-rate 0.5"]
_JUDGES = [
    "--method ml --model K80",
    "--method ml --model JC --fixed-lengths",
    "--method parsimony",
]
# Enough records to fill vector lanes.
_FAMILY = fasta(*(random_text(9, seed=seed) for seed in range(20)))
_HMM_COMMANDS = ["segment --model - {bases}", "score --model - --window 9 {bases}"]
_HMM_COMMANDS += [
    f"hmm-train --method {x} --max-iter 3 --init - {{bases}}" for x in ("sem", "viterbi")
]
_LABELS = ["track x\na\t2\t9\tone\na\t9\t12\n", "##gff-version 3\na\t.\tCDS\t3\t9\t.\t+\t0\tID=x\n"]
CASES = [
    *((text, _SEQUENCE_COMMANDS) for text in examples.SEQUENCES.values()),
    *((text, _ALIGNMENT_COMMANDS) for text in examples.ALIGNMENTS.values()),
    *((text, _MATRIX_COMMANDS) for text in examples.MATRICES.values()),
    *((text, _TREE_COMMANDS) for text in 4 * list(examples.TREES.values())),
    *[
        (
            examples.BLOCKS,
            ["conserve --model {mod} -f wig", "conserve --model {mod} --rates 2 --reference c"],
        )
    ]
    * 3,
    *[(examples.PHAST_MODEL, ["conserve --model - --rho .3 --transitions .1,.1 {blocks}"])] * 3,
    *[("(a:0.2,(b:0,c:0.4)x:0.1);\n", [f"tree --topology - {x} {{blocks}}" for x in _JUDGES])] * 3,
    *[(_FAMILY, ["tree --method parsimony", "tree --method ml --model JC+G2{{1}} --fast"])] * 2,
    *[(_BRANCHED, _TREE_COMMANDS)] * 6,
    *((text, ["count", "markov-fit", "zscore"]) for text in examples.COUNTS.values()),
    *[(examples.SEQUENCES["fastq"] * 2, _SEQUENCE_COMMANDS)] * 4,
    *[(examples.MARKOV, ["simulate --model - --length 9", "markov-fit --show stationary"])] * 4,
    *[(examples.MARKOV, ["score --model - {bases}", "zscore -w ACG --model - {bases}"])] * 3,
    *((text, ["zscore -m 0 --families - {bases}"]) for text in 2 * examples.FAMILIES),
    *((text, ["rmes.format --tmin 0"]) for text in 2 * examples.RMES_RESULTS),
    *[("# scores\n   A  C  *\nA  2 -1 0\nC -1 1.5 0\n* 0 0 1\n", ["align --matrix - {bases}"])] * 2,
    *[(examples.ALIGNMENTS["fasta"], ["water stdin {bases} -stdout", "dotplot -f text"])] * 2,
    *[("# mine\nasis:ACGT[1:3:r]\n\nasis:GGC\n", ["needle {bases} @stdin -stdout"])] * 2,
    *[(_FAMILY, ["align --top 3 --both-strands -f sam", "align --mode fit --band 2"])] * 2,
    *[(_FAMILY, ["align --mode overlap", "align --mode local --score-only", "matrix"])] * 2,
    *[("#A3M#\n>a\nMKVLE\n>b\nMKaaV-E\n>c\nM-VLEk\n", ["profile", "distance"])] * 2,
    *[(examples.PAIRS, ["tree", "distance"])] * 3,
    *[(examples.HMM, ["segment --model - {tosses}", "hmm-train --max-iter 2 --init - {tosses}"])]
    * 5,
    *[(examples.MOTIF, [*_HMM_COMMANDS, "simulate --model - --length 9", "simulate --model -"])]
    * 6,
    *((text, ["hmm-train --labels - {bases}"]) for text in 2 * _LABELS),
    *[("letter score\nA 1.5\nC -1\nG -2\nT 0\n", ["segment --letter-scores - {bases}"])] * 2,
    *[(_FAMILY, ["segment -n 2 -f gff", "segment --model cpg -f bedgraph"])] * 2,
    *[(examples.PROFILE, ["search --exact - {peptide} -f pair", "msa --profile - {peptide}"])] * 4,
    *((examples.ALIGNMENTS[name], ["profile"]) for name in ("stockholm", "fasta")),
    (fasta("MKVLAWEEHIP", "FMKVLAW"), ["search - {peptide}", "search --exact {peptide} -"]),
]
FORMATS = ["fasta", "fastq", "raw", "genbank", "embl", "clustal", "phylip", "stockholm", "maf"]
FORMATS += ["nexus", "newick", "counts", "matrix", "pairs"]


def mutated(draw, data):
    for _ in range(draw.choice([1, 1, 1, 2, 3, 8])):
        start = draw.randint(0, len(data))
        stop = min(len(data), start + draw.choice([0, 1, 1, 2, 8, 40]))
        lines, other = data.split(b"\n"), draw.choice(CASES)[0].encode()
        match draw.randrange(8):
            case 0:
                data = data[:start]
            case 1:
                data = data[:start] + data[stop:]
            case 2:
                data = data[:start] + data[start:stop] * draw.choice([2, 3, 50]) + data[stop:]
            case 3:
                data = data[:start] + draw.randbytes(stop - start) + data[stop:]
            case 4:
                lines.insert(draw.randrange(len(lines)), draw.choice(lines + other.split(b"\n")))
                data = b"\n".join(lines)
            case 5:
                lines.pop(draw.randrange(len(lines)))
                data = b"\n".join(lines)
            case _:
                data = data[:start] + draw.choice(TOKENS) + data[stop:]
    return data


def case_for(seed):
    draw = random.Random(seed)
    text, commands = draw.choice(CASES)
    command, data = draw.choice(commands), text.encode()
    if draw.random() < 0.03:
        data = draw.choice(list(examples.COMPRESSORS.values()))(data)
    if draw.random() < 0.15:
        command += f" --in-format {draw.choice(FORMATS)}"
    return command, mutated(draw, data)


def fuzz(seeds, hang_file=None):
    """How many inputs ended in each status, and a description of each failure."""
    statuses, failures = Counter(), []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error")
        (tosses := Path(folder, "tosses")).write_text(">a\n010111\n")
        (bases := Path(folder, "bases")).write_text(">a\nCCCACGACGTATATTTCGAC\n")
        (peptide := Path(folder, "peptide")).write_text(">a\nPEMKVLAWEEHIP\n")
        (blocks := Path(folder, "blocks")).write_text(examples.BLOCKS)
        (mod := Path(folder, "mod")).write_text(examples.PHAST_MODEL)
        for seed in seeds:
            command, data = case_for(seed)
            if hang_file:
                hang_file.write_text(f"seed {seed}: bsq {command} < {data!r}\n")
                faulthandler.dump_traceback_later(HANG_SECONDS, exit=True, file=sys.__stderr__)
            try:
                line = command.format(
                    tosses=tosses, bases=bases, blocks=blocks, mod=mod, peptide=peptide
                )
                result = bsq(f"{line} -q -j 1", stdin=data, status=None)
                assert result.status in (0, 1, 2), result.status
                assert result.err.count("\n") in ((1, 2) if result.status else (0,)), result.err
                statuses[result.status] += 1
            except AssertionError as error:
                failures.append(f"seed {seed}: bsq {command} < {data[:400]!r}\n{str(error)[:300]}")
    return statuses, failures


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    # After a crash or a hang, this file has the input.
    last_input = Path(f"last-input-{first}.txt")
    statuses, failures = fuzz(range(first, first + count), last_input)
    last_input.unlink()
    refused = statuses[1] + statuses[2]
    print(*failures, sep="\n")
    print(
        f"{count} inputs: {statuses[0]} results, {refused} clean errors, {len(failures)} failures"
    )
    sys.exit(bool(failures))
