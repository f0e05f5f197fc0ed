import io
from itertools import combinations, groupby, product

import numpy as np
import pytest
from Bio import AlignIO
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.core.msa import align, band
from bioseq_cli.core.msa.kernels.profile_path import ProfilePath
from tests.references.trees import random_newick
from tests.support import GLOBINS, bsq, fasta, letters_of, needs, random_text, shell


def rows_of(result):
    return [(x.split("\n")[0], "".join(x.split("\n")[1:])) for x in result.out.split(">")[1:]]


@pytest.mark.parametrize("seed", range(15))
def test_the_path_between_profiles_is_the_best_of_all(seed):
    random, (n, m) = np.random.default_rng(seed), divmod(seed + 5, 4)
    scores, costs = (
        random.normal(0, 2, (n, m + 1)),
        [random.uniform(0, 1, (2, x)) for x in (n, m + 1)],
    )

    def score(path):
        at, total = [0, 0], 0
        for operation, run in groupby(path):
            size, side = len(list(run)), int(operation == "D")
            if operation == "M":
                total += scores[at[0] :, at[1] :].diagonal()[:size].sum()
            else:
                factor = 0.5 if at[1 - side] in (0, scores.shape[1 - side]) else 1
                total -= factor * (costs[side][0, at[side]] + costs[side][1, at[side] + size - 1])
            at = [at[0] + size * (operation != "D"), at[1] + size * (operation != "I")]
        return total

    every = (x for size in range(n + m + 2) for x in product("MID", repeat=size))
    whole = [x for x in every if (len(x) - x.count("D"), len(x) - x.count("I")) == scores.shape]
    finder = ProfilePath(*(own.astype("f4") for own in costs), 0.5)
    finder.add_rows(scores.astype("f4"))
    assert score(finder.operations().tobytes().decode()) == pytest.approx(
        max(map(score, whole)), abs=1e-5
    )


@given(
    st.sampled_from(["ACGTacgtNRu", "ACDEFGHIKLMNPQRSTVWYwXB*U"]).flatmap(
        lambda letters: st.lists(st.text(letters, min_size=1, max_size=25), min_size=1, max_size=7)
    ),
    st.booleans(),
)
def test_removing_the_gaps_gives_the_input_back(rows, fast):
    kind = "dna" if set("".join(rows)) <= set("ACGTacgtNRu") else "protein"
    rows = [row + "A" * row.endswith("*") for row in rows]  # A final stop would be dropped.
    names = [f"n{at % 3}" for at in range(len(rows))]
    found = rows_of(
        bsq(f"msa --alphabet {kind}" + " --fast" * fast, stdin=fasta(*rows, names=names))
    )
    assert [(name, row.replace("-", "")) for name, row in found] == list(
        zip(names, rows, strict=True)
    )
    assert all(set(column) != {"-"} for column in zip(*(row for _, row in found), strict=True))


@pytest.mark.parametrize("options", ["", "--fast"])
@pytest.mark.parametrize("letters", ["ACGT", "ACDEFGHIKLMNPQRSTVWY"])
def test_fragments_and_duplicates(options, letters):
    whole = random_text(200, letters)
    rows = [whole[120:], whole, whole[:60], whole.lower(), whole[50:130]]
    found = [row for _, row in rows_of(bsq(f"msa {options}", stdin=fasta(*rows)))]
    assert found == [("-" * whole.find(row.upper()) + row).ljust(200, "-") for row in rows]


@pytest.mark.parametrize("fast", ["", "--fast"])
@pytest.mark.parametrize("model", ["HKY", "LG"])
def test_a_band_for_close_sequences_gives_the_whole_alignment(monkeypatch, write, fast, model):
    tree = write("((a:0.02,b:0.03):0.01,c:0.02,(d:0.01,e:0.04):0.02);")
    indels = "--insertion-rate 0.05 --deletion-rate 0.05 --indel-length 4"
    family = bsq(f"simulate --model {model} --length 1500 {indels} --tree", tree)
    monkeypatch.setattr("bioseq_cli.core.msa.profiles._BANDED_CELLS", 1 << 30)
    whole, areas, band_between = bsq(f"msa {fast}", stdin=family), [], band.band_between

    def recording(*given):
        lows, highs = band_between(*given)
        areas.append((highs - lows).sum())
        return lows, highs

    monkeypatch.setattr(band, "band_between", recording)
    for module in ("profiles", "consistency"):
        monkeypatch.setattr(f"bioseq_cli.core.msa.{module}.WHOLE_CELLS", 0)
    cut = bsq(f"msa {fast}", stdin=family)
    assert 0 < max(areas) < 1500**2 / 4
    # A gap in a run of one letter may lie at either end of it.
    whole_rows, cut_rows = (np.array([list(row) for _, row in rows_of(x)]) for x in (whole, cut))
    assert (whole_rows == cut_rows).all(axis=0).mean() > 0.98


def test_a_row_on_the_other_strand_gets_a_warning():
    row = random_text(100)
    turned = row[::-1].translate(str.maketrans("ACGT", "TGCA"))
    assert "other strand of 's2' fits" in bsq("msa --fast", stdin=fasta(row, row[5:], turned)).err


def true_pairs(rows):
    places = [
        np.where(np.array(list(row)) == "-", -1, np.cumsum([x != "-" for x in row])) for row in rows
    ]
    each = combinations(enumerate(places), 2)
    return {
        (a, b, *pair) for (a, x), (b, y) in each for pair in zip(x, y, strict=True) if min(pair) > 0
    }


@pytest.mark.parametrize(("model", "scale"), [("K80{3}", ":0.0"), ("LG", ":0.1")])
def test_simulated_families_come_out_right_also_with_few_anchors(
    monkeypatch, tmp_path, model, scale
):
    tree = random_newick(np.random.default_rng(1), 12).replace(":0.", scale)
    rates = "--insertion-rate 0.04 --deletion-rate 0.04 --indel-length 2"
    family = bsq(
        f"simulate --tree - --model {model} --length 150 {rates} --truth",
        tmp_path / "t",
        stdin=tree,
    )
    true = true_pairs(letters_of(tmp_path / "t").values())

    def factor(options):
        return len(
            true & true_pairs([row for _, row in rows_of(bsq(f"msa {options}", stdin=family))])
        ) / len(true)

    assert factor("") > 0.93
    assert factor("--fast") > 0.88
    assert bsq("msa -j 1", stdin=family).out == bsq("msa -j 2", stdin=family).out
    monkeypatch.setattr(align, "_MOST_ANCHORS", 4)
    monkeypatch.setattr(align, "_FEWEST_ANCHORS", 4)
    assert factor("") > 0.92
    monkeypatch.setattr(align, "_MOST_CELLS", 1000)
    assert bsq("msa", stdin=family).out == bsq("msa --fast", stdin=family).out


@pytest.mark.parametrize("layout", ["clustal", "phylip", "nexus", "stockholm"])
def test_every_layout_reads_back_here_and_in_biopython(layout):
    rows = GLOBINS.read_text().replace("HBB_HUMAN", "a-long|name/1-146")
    written, plain = bsq(f"msa --fast -f {layout}", stdin=rows), bsq("msa --fast", stdin=rows)
    assert bsq("distance", stdin=written).out == bsq("distance", stdin=plain).out
    read = AlignIO.read(io.StringIO(written.out), layout.replace("phylip", "phylip-relaxed"))
    assert [(row.id, str(row.seq)) for row in read] == rows_of(plain)
    assert (
        "more than once"
        in bsq(f"msa -f {layout}", stdin=fasta("A", "C", names="aa"), status=1).error
    )


def test_confidence_is_low_where_sequences_are_unrelated_and_trim_drops_that(tmp_path):
    core = random_text(60, "ACDEFGHIKLMNPQRSTVWY")
    rows = fasta(
        *(core[:30] + random_text(20 + 4 * n, "ADEGKLPSV", n) + core[30:] for n in range(4))
    )
    whole = rows_of(bsq("msa --confidence", tmp_path / "c", stdin=rows))
    numbers, posteriors = np.loadtxt(tmp_path / "c", skiprows=1).T
    assert numbers.tolist() == list(range(1, len(whole[0][1]) + 1))
    assert min(posteriors[:25].min(), posteriors[-25:].min()) > 0.99
    assert posteriors[35:-35].mean() < 0.75
    kept = [(name, "".join(np.array(list(row))[posteriors >= 0.9])) for name, row in whole]
    assert rows_of(bsq("msa --trim 0.9", stdin=rows)) == kept


@pytest.mark.parametrize("flags", ["", "--fast", "--profile {profile}"])
def test_a_final_stop_is_dropped_and_an_inner_one_kept(write, flags):
    line = "msa " + flags.format(profile=write(bsq("profile", stdin=fasta("MKVLE", "MKILE")).raw))
    result = bsq(line, stdin=fasta("MKVLE*", "MKILE", "MK*LE*--"))
    assert [row.replace("-", "") for _, row in rows_of(result)] == ["MKVLE", "MKILE", "MK*LE"]
    assert "gaps" not in bsq(line, stdin=fasta("MKVLE*", "MKILE")).err


@pytest.mark.parametrize(("size", "blanks"), [(1, 10), (9, 2), (10, 2), (11, 2), (30, 2)])
def test_phylip_has_two_blanks_after_every_name(size, blanks):
    names = ["a" * size, "b"]
    result = bsq("msa -f phylip", stdin=fasta("ACGT", "ACGA", names=names))
    assert result.out.splitlines()[1] == names[0] + " " * blanks + "ACGT"
    assert bsq("distance --model p", stdin=result).column("name") == names
    if size <= 10:
        strict = AlignIO.read(io.StringIO(result.out), "phylip")
        assert [(row.id, row.seq) for row in strict] == [(names[0], "ACGT"), ("b", "ACGA")]


@needs("baseml")
@pytest.mark.parametrize("size", [1, 9, 10, 11, 30])
def test_paml_reads_the_phylip(tmp_path, write, size):
    names = [letter * size for letter in "xyz"]
    rows = fasta("ACGTACGTAC", "ACGAACGTAC", "ACGAACGTTC", names=names)
    write(bsq("msa -f phylip", stdin=rows).raw, "rows")
    write(f"3 1\n({','.join(names)});\n", "tree")
    write("seqfile = rows\ntreefile = tree\noutfile = fit\nmodel = 0\n", "baseml.ctl")
    assert shell("baseml", tmp_path, input=b"").status == 0
    assert "lnL" in (tmp_path / "fit").read_text()
