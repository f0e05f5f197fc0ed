from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.core.motifs import locate
from tests.references.words import reverse_complement
from tests.support import DATA, GLOBINS, LAMBDA, bsq, fasta, needs, shell

CLASSES = {"A": "A", "C": "C", "R": "AG", "x": "ACGT", "[CT]": "CT", "{A}": "CGT"}


def spans(result):
    return [
        (row["record"], int(row["start"]), int(row["end"]), row["strand"]) for row in result.rows
    ]


def by_enumeration(text, elements, mismatches, at_start, at_end):
    found = set()
    for repeats in product(*(range(least, most + 1) for _, least, most in elements)):
        wanted = [CLASSES[e[0]] for e, n in zip(elements, repeats, strict=True) for _ in range(n)]
        for start in range(len(text) - len(wanted) + 1):
            wrong = sum(text[start + at] not in letters for at, letters in enumerate(wanted))
            anchored = (not at_start or start == 0) and (
                not at_end or start + len(wanted) == len(text)
            )
            if wrong <= mismatches and anchored:
                found.add((start + 1, start + len(wanted)))
    return found


@pytest.mark.parametrize("piece", [5, 1 << 18])
@given(
    st.lists(st.text("ACGT", min_size=1, max_size=14), min_size=1, max_size=3),
    st.lists(
        st.tuples(st.sampled_from(list(CLASSES)), st.integers(0, 2), st.integers(0, 2)), max_size=3
    ),
    st.integers(0, 2),
    st.sampled_from(["{}", "{}", "<{}", "{}>", "<{}>"]),
)
def test_matches_equal_enumeration(monkeypatch, piece, records, drawn, mismatches, anchors):
    monkeypatch.setattr(locate, "PIECE", piece)
    elements = [(name, least, max(1, least + more)) for name, least, more in drawn]
    elements.insert(len(elements) // 2, ("R", 1, 1))
    pattern = anchors.format("-".join(f"{name}({least},{most})" for name, least, most in elements))
    rules = elements, mismatches, "<" in anchors, ">" in anchors
    expected = []
    for number, text in enumerate(records):
        expected += [(f"s{number}", *span, "+") for span in by_enumeration(text, *rules)]
        for start, end in by_enumeration(reverse_complement(text), *rules):
            expected.append((f"s{number}", len(text) + 1 - end, len(text) + 1 - start, "-"))
    line = f"locate -p '{pattern}' --mismatches {mismatches} --both-strands"
    assert spans(bsq(line, stdin=fasta(*records))) == sorted(expected)


def test_the_columns():
    line, text = "locate -p GAY -p TC --both-strands", fasta("ngaTc")
    assert bsq(line, stdin=text).out == (
        "record\tstart\tend\tpattern\tstrand\tmatch\n"
        "s0\t2\t3\tTC\t-\ttc\ns0\t2\t4\tGAY\t+\tgaT\ns0\t3\t5\tGAY\t-\tgAt\ns0\t4\t5\tTC\t+\tTc\n"
    )
    assert bsq(f"{line} -f bed", stdin=text).out.startswith("s0\t1\t3\tTC\t0\t-\n")
    assert bsq(f"{line} --skip-masked", stdin=text).rows == []


def test_a_match_may_cross_the_origin_of_a_circle():
    result = bsq("locate -p GAATTC -p TTCAGAATTC --circular", stdin=fasta("TTCAGAA"))
    assert (spans(result), result.column("match")) == ([("s0", 5, 10, "+")], ["GAATTC"])


@pytest.mark.parametrize(
    ("pattern", "text", "matches"),
    [
        ("C-x(2,4)-[LIVM]-{P}-H>", "CAALPHCEELAH", ["CEELAH"]),
        ("C-x(2,4)-[LIVM]-{P}-H>.", "CEELAHE", []),
        (
            "W.(9-11)[VFY][FYW].(6-7)[GSTNE]{R}P",
            "EW" + "A" * 10 + "VF" + "L" * 6 + "GAPE",
            ["W" + "A" * 10 + "VF" + "L" * 6 + "GAP"],
        ),
        ("<M-E.", "MEME", ["ME"]),
        ("E.", "MEKE", ["EK"]),
        ("E-L-[G>]", "ELGELAEL", ["ELG", "EL"]),
        ("B-U", "EDUENUEEU", ["DU", "NU"]),
    ],
)
def test_prosite_patterns(pattern, text, matches):
    assert bsq(f"locate -p '{pattern}'", stdin=fasta(text)).column("match") == matches


def test_a_pattern_that_would_make_backtracking_explode():
    pattern = "-".join(["A(0,30)"] * 30)
    assert bsq(f"locate -p '{pattern}-C'", stdin=fasta("A" * 100_000)).rows == []
    assert len(bsq(f"locate -p '{pattern}-C'", stdin=fasta("A" * 1000 + "C")).rows) == 901


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("GAEC", "not one of the letters ACGT and the codes"),
        ("A-[CG", "write it as"),
        ("A(3,2)", "matches nothing"),
        ("A--C", "write it as"),
        ("A{2,3}", "write a repeat as (2,3)"),
        ("A>C", "write it as"),
        ("x(0,3)", "at least one letter"),
        ("", "at least one letter"),
        ("A-x(1,200000)", "up to 100,000"),
    ],
)
def test_malformed_patterns(pattern, cause):
    assert cause in bsq(f"locate -p '{pattern}'", LAMBDA, status=2).error


@needs("fuzznuc")
@pytest.mark.parametrize(
    ("path", "pattern", "mismatches"),
    [
        (LAMBDA, "GAATTC", 0),
        (LAMBDA, "GCTGGTGG", 2),
        (LAMBDA, "RGATCY", 1),
        (DATA / "human_chr16.fa", "CG-N(2,5)-[AT]-{G}-CGCG", 0),
        (GLOBINS, "[LIVM]-x(2,4)-{P}-H", 0),
        (GLOBINS, "<V-x-[LS]", 0),
        (GLOBINS, "K-Y-[HR]>", 0),
        (GLOBINS, "HGKKV", 2),
    ],
)
def test_matches_equal_those_of_emboss(path, pattern, mismatches):
    program, flags = (
        ("fuzzpro", "") if path == GLOBINS else ("fuzznuc -complement", "--both-strands")
    )
    report = shell(
        f"{program} -sequence {path} -pattern '{pattern}' -pmismatch {mismatches} "
        "-rformat excel -auto -stdout"
    )
    rows = [line.split("\t") for line in report.out.splitlines() if not line.startswith("SeqName")]
    theirs = sorted((row[0], int(row[1]), int(row[2]), row[4]) for row in rows)
    ours = bsq(f"locate -p '{pattern}' --mismatches {mismatches} {flags}", path)
    assert sorted(spans(ours)) == theirs != []


def test_phases_are_those_that_count_gives():
    flags, text = "--phases 3 --circular", "CACAGACTTACA"
    phases = bsq(f"locate -p AC {flags}", stdin=text + "A").column("phase")
    counted = [x for x in bsq(f"count -k 2 {flags}", stdin=text + "A").rows if x["word"] == "AC"]
    assert phases == ["3", "1", "2", "1"]
    assert sorted(phases) == [x["phase"] for x in counted for _ in range(int(x["count"]))]
