import io
from itertools import combinations

import numpy as np
import pytest
from Bio import AlignIO

from benchmarks.calibration import shuffle_rejections
from bioseq_cli.core.align import pieces
from bioseq_cli.core.align.significance import fit_gumbel
from tests.references.words import reverse_complement
from tests.support import GLOBINS, bsq, fasta, large, letters_of, needs, random_text, shell

LINEAR = "--gap-open {0} --gap-extend {0}".format


@pytest.mark.parametrize(
    ("a", "b", "flags", "score", "rows"),
    [
        ("ATCGT", "TGGTG", f"--match 1 --mismatch -1 {LINEAR(2)}", "-2", None),
        (
            "ACCTAAGG",
            "GGCTCAATCA",
            f"--mode local --match 2 --mismatch -1 {LINEAR(2)}",
            "6",
            "CT-AA CTCAA",
        ),
        ("HEAGAWGHEE", "PAWHEAE", f"--matrix BLOSUM50 {LINEAR(8)}", "1", None),
        (
            "HEAGAWGHEE",
            "PAWHEAE",
            f"--mode local --matrix blosum50 {LINEAR(8)}",
            "28",
            "AWGHE AW-HE",
        ),
        ("WWWWWWIVDDDDDDDD", "WWWWWWLLCCCCCCCC", "--mode overlap", "55.5", None),
        ("TCTCTGG", "GGGC", "--match 5 --mismatch -4 --gap-extend 1", "-15", None),
        ("ACGTCCCTGCA", "ACGTTGCA", "--gap-open 1 --gap-extend 3", "33", None),
        ("ACGTA", "ACTA", "--match 1.01 --mismatch -1 --gap-open 0.07", "3.97", "ACGTA AC-TA"),
        ("MKUW", "MKUW", "", "30", "MKUW MKUW"),
        ("acgu", "ACGT", "", "20", "acgu ACGT"),
    ],
)
def test_known_scores(simd, a, b, flags, score, rows):
    [row] = bsq(f"align {flags}", stdin=fasta(a, b)).rows
    assert row["score"] == score
    assert rows in (None, f"{row['query_aligned']} {row['target_aligned']}")


@pytest.mark.parametrize(
    ("mode", "expected"), [("overlap", "1752.5 597 453 49"), ("local", "1759.5 581 452 37")]
)
def test_the_globin_mrnas_as_emboss_aligns_them(simd, mode, expected):
    pair = large("pairs/NM_000558.3.fa"), large("pairs/NM_008218.2.fa")
    [row] = bsq(f"align --mode {mode}", *pair).rows
    assert [row[key] for key in ("score", "length", "identities", "gaps")] == expected.split()


def test_the_columns():
    assert bsq("align --mode fit", stdin=fasta("WWKIWW", "PPPWWRWWP")).out == (
        "query\ttarget\tscore\tquery_start\tquery_end\ttarget_start\ttarget_end\tstrand\tlength\t"
        "identities\tsimilarities\tgaps\tcigar\tquery_aligned\ttarget_aligned\n"
        "s0\ts1\t36\t1\t6\t4\t8\t+\t6\t4\t5\t1\t3M1I2M\tWWKIWW\tWWR-WW\n"
    )


def test_an_empty_local_alignment_has_no_coordinates():
    result = bsq("align --mode local --no-header", stdin=fasta("AAA", "CCC"))
    assert result.out == "s0\ts1\t0\tNA\tNA\tNA\tNA\t+\t0\t0\t0\t0\t*\t\t\n"


def test_pairs_come_in_input_order_however_the_work_is_cut(monkeypatch):
    names, whole = list(letters_of(GLOBINS)), bsq("align -j 1", GLOBINS)
    assert [(row["query"], row["target"]) for row in whole.rows] == list(combinations(names, 2))
    monkeypatch.setattr(pieces, "PIECE_CELLS", 1)
    assert bsq("align -j 3", GLOBINS).raw == whole.raw
    assert bsq("align", GLOBINS, GLOBINS).column("target") == names * len(names)


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--match 1", 2, "go together"),
        ("--match 1 --mismatch 1", 2, "signed scores"),
        ("--match 1 --mismatch -1 --matrix PAM250", 2, "--matrix cannot"),
        ("--gap-open -10", 2, "penalty"),
        ("--gap-open nan", 2, "not a number"),
        ("--gap-extend 0.005", 2, "multiples of 0.01"),
        ("--matrix BLOSUM1", 1, "no such name"),
        ("--both-strands", 1, "needs DNA"),
        ("-f sam", 1, "needs DNA"),
        ("--paired", 2, "two files"),
        ("--score-only -f pair", 2, "no alignment"),
        ("--matrix EDNAFULL", 1, "is for DNA"),
    ],
)
def test_refusals(flags, status, cause):
    assert cause in bsq(f"align {flags}", GLOBINS, status=status).error


GENOME = random_text(300)
READS = fasta(
    GENOME[20:80], reverse_complement(GENOME[100:130] + GENOME[133:170]) + "NN", names="ab"
)
REFERENCES = fasta(GENOME[:90], GENOME[90:], names=["left", "right"])


@pytest.mark.parametrize("mode", ["global", "overlap", "fit", "local"])
def test_both_strands_keeps_the_better_one(write, mode):
    queries = [random_text(30, seed=seed) for seed in range(4)] + ["ACGT"]
    targets = write(fasta(*(random_text(20 + seed, seed=seed + 9) for seed in range(20))))
    given, other, both = (
        bsq(f"align --mode {mode} {flag} -", targets, stdin=fasta(*rows)).rows
        for flag, rows in (
            ("", queries),
            ("", list(map(reverse_complement, queries))),
            ("--both-strands", queries),
        )
    )
    assert {row["strand"] for row in both} == {"+", "-"}
    for plus, minus, row in zip(given, other, both, strict=True):
        if float(minus["score"]) > float(plus["score"]):
            size = len(queries[int(row["query"][1:])]) + 1
            ends = [str(size - int(minus[key])) for key in ("query_end", "query_start")]
            assert row == {**minus, "strand": "-", "query_start": ends[0], "query_end": ends[1]}
        else:
            assert row == plus


def test_selections_are_rows_of_the_whole(monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_CELLS", 200_000)
    rows = bsq("align", GLOBINS, GLOBINS).rows
    best = [
        r
        for at in range(0, 49, 7)
        for r in sorted(rows[at : at + 7], key=lambda r: -float(r["score"]))[:3]
    ]
    assert bsq("align --top 3", GLOBINS, GLOBINS).rows == best
    assert bsq("align --min-score 100", GLOBINS, GLOBINS).rows == [
        r for r in rows if float(r["score"]) >= 100
    ]
    assert bsq("align --paired", GLOBINS, GLOBINS).rows == rows[::8]
    assert bsq("align --score-only", GLOBINS, GLOBINS).rows == [
        dict(list(r.items())[:3]) for r in rows
    ]


def test_paired_files_must_stay_in_step(write):
    two = write(fasta("AC", "GT"))
    assert "not 1 and 2" in bsq("align --paired -", two, stdin=fasta("AC"), status=1).error
    assert (
        "'s0' is empty" in bsq("align --paired -", two, stdin=fasta("", "AC", "GT"), status=1).error
    )


@pytest.mark.parametrize("mode", ["global", "local"])
@pytest.mark.parametrize(("layout", "parser"), [("pair", "emboss"), ("fasta", None)])
def test_biopython_reads_the_layouts(mode, layout, parser):
    rows = bsq(f"align --mode {mode}", GLOBINS).rows
    text = io.StringIO(bsq(f"align --mode {mode} -f {layout}", GLOBINS).out)
    found = AlignIO.parse(text, parser) if parser else AlignIO.parse(text, "fasta", seq_count=2)
    assert [[(r.id, str(r.seq)) for r in pair] for pair in found] == [
        [(row[side], row[f"{side}_aligned"]) for side in ("query", "target")] for row in rows
    ]


def test_paf(write):
    result = bsq(
        "align --mode local --both-strands --top 1 -f paf -", write(REFERENCES), stdin=READS
    )
    a, b = (line.split("\t") for line in result.out.splitlines())
    assert " ".join(a) == "a 60 0 60 + left 90 20 80 60 60 255 NM:i:0 AS:i:300 ZS:f:300 cg:Z:60M"
    assert " ".join(b[:9]).startswith("b 69 0 ")
    assert (b[4], b[5], b[8], b[12]) == ("-", "right", "80", "NM:i:3")


@needs("samtools")
@pytest.mark.parametrize("mode", ["global", "overlap", "fit", "local"])
def test_samtools_accepts_the_sam_and_agrees_on_its_edits(write, mode):
    references = write(REFERENCES, "references.fa")
    sam = write(bsq(f"align --mode {mode} --both-strands -f sam -", references, stdin=READS).raw)
    result = shell(
        f"samtools view -b {sam} | samtools calmd - {references} | samtools view -F 0x904"
    )
    assert (result.status, result.err) == (0, "")
    if mode != "global":
        assert [line.split("\t")[:3] for line in result.out.splitlines()] == [
            ["a", "0", "left"],
            ["b", "16", "right"],
        ]


def test_shuffles_tell_relatives_from_strangers():
    pairs = fasta(*list(letters_of(GLOBINS).values())[:2], random_text(150, "ACDEFGHIKLMNPQRSTVWY"))
    local = bsq("align --mode local --shuffles 100", stdin=pairs)
    assert list(local.rows[0])[-2:] == ["z_score", "p_value"]
    assert [p < 1e-10 for p in local.column("p_value", float)] == [True, False, False]
    assert bsq("align --shuffles 99", stdin=pairs).column("p_value")[0] == "0.01"
    assert bsq("align --mode local --shuffles 100 --top 2 -j 2", stdin=pairs).rows == local.rows


def test_the_gumbel_fit_recovers_its_parameters():
    samples = np.random.default_rng(1).gumbel(30, 4, 50_000)
    assert fit_gumbel(samples) == pytest.approx((30, 0.25), rel=0.01)


@pytest.mark.parametrize("mode", ["local", "global"])
def test_p_values_of_unrelated_pairs_are_uniform(mode):
    for level, rate in shuffle_rejections(mode, 300, 60, 60).items():
        assert abs(rate - level) < 4 * (level * (1 - level) / 300) ** 0.5


def test_local_scores_that_reward_chance_get_a_warning():
    line = "align --mode local --match 5 --mismatch"
    assert "not below 0" in bsq(f"{line} -1", stdin=READS).err
    assert "not below 0" not in bsq(f"{line} -4", stdin=READS).err
