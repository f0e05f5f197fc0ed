import random
import re

import numpy as np
import pytest
from Bio.Align import PairwiseAligner, substitution_matrices
from hypothesis import given, settings
from hypothesis import strategies as st
from scoring_matrices import ScoringMatrix

from bioseq_cli.core.align import kernels, pairs, paths, pieces, stripes
from bioseq_cli.core.align.default_matrices import DEFAULT_MATRICES
from bioseq_cli.core.align.matrices import built_in_matrix
from bioseq_cli.core.align.pairwise import AlignSettings, align
from bioseq_cli.core.align.scoring import Mode, ScoreMatrix, identity_matrix, make_scoring
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN
from tests.references.alignment import best_by_enumeration, gotoh, rescore
from tests.support import random_text, sequences, shrink_blocks

MODES = [mode.name.lower() for mode in Mode]
matrices = st.lists(st.integers(-6, 6), min_size=16, max_size=16)
costs = st.integers(0, 7)


def score_function(values):
    return lambda a, b: values[4 * "ACGT".index(a) + "ACGT".index(b)]


def aligned(query, targets, scoring, mode):
    """The score, the rows, the CIGAR and the spans for each target."""
    results = []
    sides = [sequences(*rows, alphabet=scoring.alphabet) for rows in ([query], targets)]
    align_settings = AlignSettings(scoring, Mode[mode.upper()])
    for _, _, own, rows, _ in align(Job(), *sides, align_settings):
        for t, score in enumerate(own.scores):
            part, cigar = slice(*rows.columns[t : t + 2]), slice(*rows.cigar_offsets[t : t + 2])
            texts = rows.query_rows[part], rows.target_rows[part], rows.cigars[cigar]
            spans = slice(*rows.query_spans[t]), slice(*rows.target_spans[t])
            results.append((score, *(text.tobytes().decode() for text in texts), *spans))
    alone = align(Job(), *sides, align_settings._replace(score_only=True))
    assert [score for found in alone for score in found.scores] == [row[0] for row in results]
    return results


def check_against_reference(query, targets, values, opening, extension, mode):
    matrix = ScoreMatrix("test", "ACGT", np.reshape(values, (4, 4)).astype(float))
    results = aligned(query, targets, make_scoring(matrix, DNA, opening, extension), mode)
    for target, result in zip(targets, results, strict=True):
        score, top, bottom, cigar, query_span, target_span = result
        assert result[:3] == gotoh(query, target, score_function(values), opening, extension, mode)
        assert rescore(top, bottom, score_function(values), opening, extension, mode) == score
        assert (top.replace("-", ""), bottom.replace("-", "")) == (
            query[query_span],
            target[target_span],
        )
        kinds = "".join(kind * int(size) for size, kind in re.findall(r"(\d+)([MID])", cigar))
        columns = zip(top, bottom, strict=True)
        assert kinds == "".join("D" if a == "-" else "I" if b == "-" else "M" for a, b in columns)


def dna(longest):
    return st.text("ACGT", min_size=1, max_size=longest)


@pytest.mark.parametrize("mode", MODES)
@given(dna(4), dna(4), matrices, costs, costs)
def test_the_reference_finds_the_best_of_all_alignments(mode, a, b, values, opening, extension):
    rules = score_function(values), opening, extension, mode
    assert gotoh(a, b, *rules)[0] == best_by_enumeration(a, b, *rules)


def test_each_instruction_set_has_its_own_build(simd):
    assert {"baseline": 8, "avx2": 16, "avx512": 32}[simd] == kernels.align_lanes16.LANE_COUNT


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("factor", "bits"), [(1, 8), (1, 16), (10_001, 32), (999_999 / 7, 64)])
@pytest.mark.parametrize("shape", ["lanes", "stripes", "checkpoints"])
def test_kernels_give_the_alignment_of_the_textbook_gotoh(
    simd, monkeypatch, mode, factor, bits, shape
):
    if shape != "lanes":
        monkeypatch.setattr(paths, "GROUP_BYTES", 0)
    if shape == "checkpoints":
        shrink_blocks(monkeypatch)
    monkeypatch.setattr(
        paths, "suits_byte_lanes", paths.suits_byte_lanes if bits == 8 else lambda *_: 0
    )
    monkeypatch.setattr(stripes, "_bits_for", lambda _: max(bits, 16))
    draw = random.Random(f"{mode}{bits}{shape}")
    for _ in range(5):
        count, longest = (70, 12) if shape == "lanes" else (1, 80)
        query, *targets = (
            random_text(draw.randint(1, longest), draw.choice(["AC", "ACGT"]), draw.random())
            for _ in range(count + 1)
        )
        values = [int(factor) * (draw.randint(-5, 2) + 4 * (i % 5 == 0)) for i in range(16)]
        opening, extension = (int(factor) * draw.randint(0, 6) for _ in range(2))
        if shape == "lanes":  # Other costs go to the stripes.
            opening = max(opening, extension) + draw.randint(0, 1)
        check_against_reference(query, targets, values, opening, extension, mode)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("largest", "opening", "extension"), [(125, 1, 0), (1, 42, 42), (9, 59, 3)]
)
def test_bytes_are_exact_up_to_their_limits(simd, monkeypatch, mode, largest, opening, extension):
    draw = random.Random(largest)
    values = [largest, *(draw.choice([-largest, largest, 0, 1]) for _ in range(15))]
    matrix = ScoreMatrix("test", "ACGT", np.reshape(values, (4, 4)).astype(float))
    scoring = make_scoring(matrix, DNA, opening, extension)
    assert paths.suits_byte_lanes(scoring, Mode[mode.upper()], traced=False)
    assert not paths.suits_byte_lanes(scoring._replace(opening=opening + 1), Mode.GLOBAL, False)
    query = random_text(301) + "A" * 50
    targets = [query[n : n + draw.randint(1, 300)] for n in range(40)]
    targets += [random_text(draw.randint(1, 300), seed=n) for n in range(40)]
    targets += [random_text(draw.randint(1, 3), seed=n) for n in range(64)]
    in_lanes = aligned(query, targets, scoring, mode)
    monkeypatch.setattr(paths, "suits_lanes", lambda *_: False)
    assert in_lanes == aligned(query, targets, scoring, mode)


def test_local_scores_on_both_sides_of_the_limit_of_a_byte(simd):
    query = random_text(400)
    scoring = make_scoring(identity_matrix(DNA, 1, -3), DNA, 5, 2)
    found = aligned(query, [query[:size] for size in range(1, 281)], scoring, "local")
    assert [result[0] for result in found] == list(range(1, 281))


@pytest.mark.parametrize("piece", [1, 1 << 18, 1 << 28])
@pytest.mark.parametrize("top", [None, 2])
def test_queries_that_share_a_piece_of_work_keep_their_own_results(monkeypatch, piece, top):
    texts = [random_text(20 + 3 * n, seed=n) for n in range(9)]
    scoring = make_scoring(identity_matrix(DNA, 2, -1), DNA, 3, 1)
    align_settings = AlignSettings(scoring, Mode.LOCAL, both_strands=True, top=top)

    def results(queries):
        return [
            (*(field[at] for field in found.pairs[1:]), *found.rows.query_spans[at])
            for found in align(Job(), sequences(*queries), sequences(*texts[:7]), align_settings)
            for at in range(len(found.scores))
        ]

    alone = [result for text in texts for result in results([text])]
    assert len(alone) == 9 * (top or 7)
    monkeypatch.setattr(pieces, "PIECE_CELLS", piece)
    monkeypatch.setattr(pairs, "_LISTED_AT_ONCE", 10)
    assert results(texts) == alone


@pytest.mark.parametrize("mode", MODES)
@settings(max_examples=25)
@given(dna(20), st.lists(dna(20), min_size=1, max_size=12), matrices, costs, costs, st.data())
def test_lanes_widen_before_any_score_overflows(
    simd, mode, a, bs, values, opening, extension, data
):
    factor = data.draw(st.sampled_from([1, 30, 100, 300, 1000, 3000, 100_000]))
    values = [value * factor for value in values]
    check_against_reference(a, bs, values, opening * factor, extension * factor, mode)


@pytest.mark.parametrize(
    ("a", "b", "match", "mismatch", "mode", "expected"),
    [
        ("ACGT" * 3500, "ACGT" * 3500, 5, -4, "local", 70_000),
        ("A" * 9000, "C" * 9000, 5, -4, "global", -36_000),
        ("A" * 3000, "A" * 3000, 999_999.99, -4, "global", 2_999_999_970),
    ],
    ids=["up", "down", "64 bits"],
)
def test_scores_beyond_narrow_lanes(simd, a, b, match, mismatch, mode, expected):
    scoring = make_scoring(identity_matrix(DNA, match, mismatch), DNA, 10, 5)
    assert aligned(a, [b], scoring, mode)[0][0] == expected


@pytest.mark.parametrize("mode", MODES)
def test_protein_scores_equal_biopythons(simd, mode):
    peer = PairwiseAligner(mode="local" if mode == "local" else "global")
    peer.substitution_matrix = substitution_matrices.load("BLOSUM62")
    peer.open_gap_score, peer.extend_gap_score = -10, -0.5
    if mode in ("overlap", "fit"):
        peer.end_deletion_score = 0
    if mode == "overlap":
        peer.end_insertion_score = 0
    query = random_text(150, PROTEIN.letters)
    targets = [query[n:90] + random_text(5 * n + 1, PROTEIN.letters, n) for n in range(40)]
    scoring = make_scoring(built_in_matrix("BLOSUM62"), PROTEIN)
    ours = [result[0] for result in aligned(query, targets, scoring, mode)]
    assert ours == [peer.score(target, query) for target in targets]


@pytest.mark.parametrize("mode", MODES)
@given(dna(20), dna(20), matrices, costs, costs, st.sampled_from([0, 1, 3, 99]))
def test_a_band_gives_the_best_alignment_inside_it(mode, a, b, values, opening, extension, band):
    matrix = ScoreMatrix("test", "ACGT", np.reshape(values, (4, 4)).astype(float))
    scoring = make_scoring(matrix, DNA, opening, extension)._replace(band=band)
    expected = gotoh(a, b, score_function(values), opening, extension, mode, band)
    assert aligned(a, [b], scoring, mode)[0][:3] == expected


@pytest.mark.parametrize("targets", [1, 3])
@settings(max_examples=30)
@given(dna(70), dna(30), costs, costs, costs, costs)
def test_end_gaps_may_have_costs_of_their_own(
    simd, targets, a, b, opening, extension, first, further
):
    peer = PairwiseAligner(match_score=5, mismatch_score=-4)
    peer.open_gap_score, peer.extend_gap_score = -opening, -extension
    peer.open_end_gap_score, peer.extend_end_gap_score = -first, -further
    scoring = make_scoring(identity_matrix(DNA, 5, -4), DNA, opening, extension, (first, further))
    others = [b + "AC"[: at % 3] for at in range(targets)]
    for other, (score, top, bottom, cigar, *_) in zip(
        others, aligned(a, others, scoring, "global"), strict=True
    ):
        runs = re.findall(r"(\d+)(\D)", cigar)
        ends = sum(
            first + (int(size) - 1) * further for size, kind in (runs[0], runs[-1]) if kind != "M"
        )
        inner = rescore(
            top, bottom, lambda x, y: 5 if x == y else -4, opening, extension, "overlap"
        )
        assert score == peer.score(a, other) == inner - ends


@pytest.mark.parametrize("mode", MODES)
def test_a_long_query_aligns_alike_in_lanes_and_stripes(simd, monkeypatch, mode):
    query = random_text(900, "AC")
    targets = [query[20 * n : 20 * n + 90] + random_text(n, seed=n) for n in range(1, 41)]
    scoring = make_scoring(identity_matrix(DNA, 2, -1), DNA, 2, 1)
    in_lanes = aligned(query, targets, scoring, mode)
    monkeypatch.setattr(paths, "GROUP_BYTES", 0)
    assert in_lanes == aligned(query, targets, scoring, mode)


@pytest.mark.parametrize("name", DEFAULT_MATRICES)
def test_the_default_matrices_are_those_of_the_library(name):
    ours, theirs = built_in_matrix(name), ScoringMatrix.from_name(name)
    assert ours.letters == theirs.alphabet
    assert ours.scores == [list(theirs[letter]) for letter in theirs.alphabet]
