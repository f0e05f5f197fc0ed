"""Searching with primers and peptides, and among N and X."""

import random
import re

import pytest

from bioseq_cli.core.sequences.alphabet import reverse_complement
from tests.cli.commands.search.test_search import EITHER, places, protein
from tests.support import GLOBINS, bsq, fasta, large, random_text

GUIDE, PEPTIDE = "GTGCGGCGACGGCGGCGGCG", "TDCNANNDCSNESDCNAK"
LEFT, RIGHT = "ACGTTGCATGCCGATA", "GGCTAAGCTTAGCCAT"


def identity_file(letters, match, mismatch):
    rows = (" ".join([a, *(str(match if a == b else mismatch) for b in letters)]) for a in letters)
    return "\n".join([" ".join(letters), *rows, ""])


@EITHER
@pytest.mark.parametrize("mask", ["", "--no-mask"])
def test_ambiguity_codes_score_as_in_blastn_and_are_no_identities(write, method, mask):
    middles = {"n": "NNNNNN", "r": "RRYYKM", "a": "AGCTGA", "b": "BDHVBD"}
    path = write(fasta(*(LEFT + x + RIGHT for x in middles.values()), names=middles))
    rows = [x for x in bsq(f"search {method} {mask}", path, path).rows if x["length"] == "38"]
    blastn = {"nn": 52, "nr": 52, "an": 52, "bn": 52, "rr": 58, "ar": 58, "br": 58, "bb": 58}
    blastn |= {"ab": 54, "aa": 76}
    assert len(rows) == 16
    for row in rows:
        pair = row["query"] + row["target"]
        assert int(row["score"]) == blastn.get(pair, blastn.get(pair[::-1]))
        expected = ("100", "0") if pair == "aa" else ("84.2105", "6")
        assert (row["identity"], row["mismatches"]) == expected


@pytest.mark.parametrize("flags", ["", "--no-mask", "--exact --no-mask"])
@pytest.mark.parametrize(
    ("unknown", "scores"),
    [
        *((letter, "") for letter in "NnRX"),
        ("N", "--match 1 --mismatch -1 --gap-open 5 --gap-extend 2"),
        ("N", "--matrix EDNAFULL"),
        ("N", "ACGTN"),
        ("R", "ACGTRN"),
    ],
)
def test_shared_unknown_bases_make_no_hit(write, flags, unknown, scores):
    if scores.startswith("ACGT"):
        scores = f"--matrix {write(identity_file(scores, 2, -3))}"
    query, target = (LEFT[:10] + unknown * 80 + random_text(60, seed=n) for n in (1, 2))
    line = f"search --alphabet dna --evalue 1e-4 {flags} {scores} -"
    result = bsq(line, write(fasta(target, query)), stdin=fasta(query))
    assert set(result.column("target")) == {"s1"}


@pytest.mark.parametrize("scores", ["", "--match 5 --mismatch -2", "ACDEFGHIKLMNPQRSTVWYX"])
def test_shared_unknown_residues_make_no_hit(write, scores):
    if scores.startswith("ACD"):
        scores = f"--matrix {write(identity_file(scores, 5, -2))}"
    query, target = (protein(40, n) + "X" * 8 + protein(40, n + 9) + "X" * 70 for n in (1, 2))
    line = f"search --exact --no-mask --evalue 1e-4 {scores} -"
    [row] = bsq(line, write(fasta(target, query)), stdin=fasta(query)).rows
    assert (row["target"], row["length"], row["mismatches"]) == ("s1", "88", "8")


def test_the_pair_layout_does_not_mark_unknown_letters_as_identical(write):
    path = write(fasta(LEFT + "NNNNNN" + RIGHT))
    out = bsq("search --top 1 -f pair", path, path).out
    assert "|" * 16 + "." * 6 + "|" * 16 in out
    assert "Identity:      32/38" in out


def test_padding_with_unknown_letters_leaves_an_evalue_alone(write):
    query, target = random_text(60, seed=1), random_text(900, seed=2) + random_text(40, seed=1)
    plain, padded = (
        bsq("search --top 1 --no-mask -", write(fasta(pad + target)), stdin=fasta(query + pad)).rows
        for pad in ("", "N" * 5000)
    )
    assert plain[0]["evalue"] == padded[0]["evalue"]


def with_runs(text, unknown):
    return "".join(text[at : at + 30] + unknown * 40 for at in range(0, len(text), 30))


@pytest.mark.parametrize(
    ("query", "target"),
    [
        (lambda n: protein(8, n), lambda n: protein(200, n)),
        (lambda n: protein(200, n), lambda n: protein(10, n)),
        (lambda n: random_text(20, seed=n), lambda n: random_text(50, seed=n)),
        (lambda n: with_runs(protein(90, n), "X"),) * 2,
        (lambda n: with_runs(random_text(90, seed=n), "N"),) * 2,
    ],
    ids=["peptides", "in peptides", "in reads", "X", "N"],
)
def test_chance_hits_are_about_as_many_as_the_evalue_says(write, query, target):
    targets = write(fasta(*map(target, range(1000, 1600))))
    evalues = bsq("search -", targets, stdin=fasta(*map(query, range(150)))).column("evalue", float)
    for limit in (1, 10):
        assert 1 / 3 < sum(x <= limit for x in evalues) / 150 / limit < 2


@EITHER
def test_a_masked_guide_is_found_on_both_strands_and_with_a_mismatch(write, method):
    copies = [
        GUIDE,
        reverse_complement(GUIDE.encode()).decode(),
        GUIDE[:10] + "T" + GUIDE[11:],
        GUIDE[8:],
    ]
    target = "".join(copy + "N" + random_text(2000, seed=n) + "N" for n, copy in enumerate(copies))
    result = bsq(f"search {method} -", write(fasta(target)), stdin=fasta(GUIDE, names=["guide"]))
    assert places(result)[:3] == [(1, 20, 1, 20), (1, 20, 2042, 2023), (1, 20, 4045, 4064)]
    assert len(result.rows) < 10
    assert re.search("missed for 'guide': masking .* --no-mask", " ".join(result.err.split()))


@EITHER
def test_a_masked_peptide_is_found_once_and_counts_for_less_than_unmasked(write, method):
    targets = write(fasta(protein(90, 1) + PEPTIDE + protein(90, 2), protein(99, 3)))
    [masked], [plain] = (
        bsq(f"search --evalue 1e-4 {method} {flag} -", targets, stdin=fasta(PEPTIDE)).rows
        for flag in ("", "--no-mask")
    )
    assert (masked["target_start"], masked["length"], masked["identity"]) == ("91", "18", "100")
    assert float(masked["evalue"]) > 10 * float(plain["evalue"])


@pytest.mark.parametrize(
    ("name", "query", "start"),
    [
        ("genomes/ecoli_NC_000913.3.fna.gz", GUIDE, "897304"),
        ("homology/swissprot_yeast.fa.gz", PEPTIDE, "589"),
    ],
)
def test_masked_queries_are_found_in_whole_databases(name, query, start):
    [row] = bsq("search --top 1 --evalue 1e-3 -", large(name), stdin=fasta(query)).rows
    assert (row["target_start"], row["identity"]) == (start, "100")


@pytest.mark.parametrize("repeat", ["A" * 20, "CA" * 12, "CAG" * 30, "Q" * 18, "GS" * 20])
def test_a_plain_repeat_gets_a_warning_and_no_flood(write, repeat):
    text = protein if set(repeat) - set("ACGT") else random_text
    targets = write(
        fasta(*(text(99, seed=n) + repeat * 2 + text(99, seed=50 + n) for n in range(30)))
    )
    kind = "protein" if text is protein else "dna"
    result = bsq(f"search --alphabet {kind} --evalue 0.01 -", targets, stdin=fasta(repeat))
    assert not result.rows
    assert "'s0': mostly masked" in result.err


@EITHER
def test_pieces_of_repeats_are_found_once_or_named(write, method):
    draw, pieces = random.Random(1), []
    for seed in range(20):
        unit = random_text(draw.randint(2, 7), seed=seed)
        pieces.append("".join(draw.choice([x] * 20 + [*"ACGT"]) for x in (unit * 15)[:30]))
    targets = write(fasta(*(random_text(300, seed=n) + x for n, x in enumerate(pieces))))
    result = bsq(f"search {method} -", targets, stdin=fasta(*pieces))
    whole = [x["query"] for x in result.rows if x["query"] == x["target"] and x["score"] == "60"]
    assert len(whole) == len(set(whole)) >= 14
    assert all(f"s{n}" in whole or f"'s{n}'" in result.err for n in range(20))


def test_ordinary_queries_get_no_warning_about_masking():
    queries = fasta(protein(80, 1) + "Q" * 30, protein(12, 2))
    assert "warning" not in bsq("search -", GLOBINS, stdin=queries).err


@pytest.mark.parametrize("mode", ["local", "global"])
def test_runs_of_n_do_not_make_strangers_significant_among_shuffles(write, mode):
    sides = (
        write(fasta(*(with_runs(random_text(60, seed=n + first), "N") for n in range(200))))
        for first in (0, 200)
    )
    result = bsq(f"align --mode {mode} --paired --score-only --shuffles 99", *sides)
    assert 2 <= sum(p <= 0.05 for p in result.column("p_value", float)) <= 20
