"""distance and tree on sequences that are not aligned, on the output of align, and on reads."""

import random
from itertools import combinations

import numpy as np
import pytest

from bioseq_cli.core.sequences.alphabet import reverse_complement
from tests.support import DATA, GLOBINS, LAMBDA, PRIMATES, bsq, fasta, letters_of, random_text

[PHAGE] = letters_of(LAMBDA).values()
[OPSIN] = letters_of(DATA / "opsin.fa").values()
MITOCHONDRIA = {name: row.replace("-", "") for name, row in letters_of(PRIMATES).items()}
WITH_A_PHAGE = fasta(*MITOCHONDRIA.values(), PHAGE[:900], names=[*MITOCHONDRIA, "phage"])


def other_strand(row):
    return reverse_complement(row.encode()).decode()


def pair(a, b, options=""):
    result = bsq(f"distance --align -f long {options}", stdin=fasta(a, b))
    [row] = result.rows
    return row["distance"], int(row["sites"]), "".join(result.err.split("warning: ")[1:])


def square(result):
    return {
        (row["name"], b): float(x) for row in result.rows for b, x in row.items() if b != "name"
    }


def evolved(spelling, distance, length, seed, indels=True):
    line = f"simulate --tree - --model '{spelling}' --length {length} --seed {seed}"
    line += " --insertion-rate 0.03 --deletion-rate 0.03 --indel-length 3" * indels
    records = bsq(line, stdin=f"(a:{distance / 2},b:{distance / 2});").out.split(">")[1:]
    return ["".join(record.split("\n")[1:]) for record in records]


@pytest.mark.parametrize(
    ("spelling", "options", "distance", "length"),
    [
        ("JC", "--model jc69", 0.15, 2000),
        ("K80{4}", "", 0.6, 1500),
        ("GTR{1,4,1,2,5}+F{.35,.15,.2,.3}+G16{1}", "--model gtr --gamma 1", 0.6, 1500),
        ("LG", "", 2, 1000),
        ("Poisson", "--model poisson", 1, 600),
    ],
)
def test_the_mean_estimate_is_the_true_distance(spelling, options, distance, length):
    found = [pair(*evolved(spelling, distance, length, seed), options) for seed in range(16)]
    assert np.mean([float(row[0]) for row in found]) == pytest.approx(distance, rel=0.05)
    assert not any(row[2] for row in found)


@pytest.mark.parametrize(
    "model", ["count", "p", "jc69", "k80", "f81", "f84", "tn93", "gtr", "logdet", "paralinear"]
)
def test_every_model_gives_what_the_true_alignment_does(simd, model):
    rows = evolved("JC", 0.68, 1000, 1, indels=False)
    [true] = bsq(f"distance -f long --model {model}", stdin=fasta(*rows)).column("distance", float)
    found = pair(*rows, f"--model {model}")[0]
    assert float(found) == pytest.approx(true, rel=0.01)
    assert found.isdigit() == (model == "count")


def test_close_pairs_are_counted_on_the_alignment_of_align():
    rows = fasta(
        *(
            row
            for name, row in MITOCHONDRIA.items()
            if name in ("Macaca_fuscata", "M_mulatta", "M_fascicularis")
        )
    )
    chained = bsq("distance", stdin=bsq("align", stdin=rows))
    assert bsq("distance --align", stdin=rows).out == chained.out


@pytest.mark.parametrize(
    ("a", "b", "sites"),
    [
        (PHAGE[:600], PHAGE[500:1150], 100),
        (PHAGE[500:1100], PHAGE[:600], 100),
        (PHAGE[:3000], PHAGE[1000:1040], 40),
        (PHAGE[:400] + PHAGE[2400:2700], PHAGE[:2700], 700),
        (PHAGE[:300] + "N" * 200 + PHAGE[500:800], PHAGE[:800], 600),
        (OPSIN[:180], OPSIN[160:], 20),
    ],
    ids=["overlap", "equal lengths", "fragment", "intron", "unknown", "protein"],
)
def test_pieces_are_compared_where_they_overlap(a, b, sites):
    assert pair(a, b) == ("0", sites, "")


def test_unrelated_flanks_are_left_out_with_a_warning():
    distance, sites, warning = pair(
        PHAGE[:1000], PHAGE[5000:5400] + PHAGE[400:600] + PHAGE[8000:8300]
    )
    assert (float(distance), sites) == (pytest.approx(0, abs=0.01), pytest.approx(200, abs=5))
    assert "less than half of their overlap" in warning


@pytest.mark.parametrize("distance", [0.05, 0.3, 0.6])
def test_the_other_strand_is_noticed(distance):
    a, b = evolved("K80{3}", distance, 800, 1)
    found, expected = pair(a, other_strand(b)), pair(a, b)
    assert float(found[0]) == pytest.approx(float(expected[0]), rel=0.03)
    assert "'s0' and 's1' are on opposite strands" in found[2]


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (PHAGE[:600], PHAGE[30000:30650]),
        (OPSIN[:170], OPSIN[180:]),
        (PHAGE[:500] + "A" * 60, PHAGE[9000:9700] + "A" * 45),
        (PHAGE[:300] + "CA" * 40 + PHAGE[900:999], PHAGE[22000:22400] + "CA" * 35 + "GGTC"),
        (
            random_text(700, seed=1, weights=[9, 1, 1, 9]),
            random_text(700, seed=2, weights=[9, 1, 1, 9]),
        ),
        (PHAGE[:100] + "CA" * 60, PHAGE[9000:9110] + "CA" * 60),
        (PHAGE[:50] + "GGAT" * 30, "GGAT" * 28 + PHAGE[9000:9090]),
        (OPSIN[:40] + "Q" * 50, OPSIN[200:245] + "Q" * 50),
    ],
    ids=[
        "DNA",
        "protein",
        "poly-A",
        "microsatellite",
        "AT-rich",
        "mostly CA",
        "dovetail",
        "poly-Q",
    ],
)
def test_unrelated_sequences_have_no_distance(a, b):
    distance, sites, warning = pair(a, b)
    assert (distance, sites) == ("NA", 0)
    assert "'s0' and 's1' show no evidence of homology" in warning


@pytest.mark.parametrize("model", ["k80", "p", "count"])
def test_a_phage_is_further_than_any_primate(model):
    result = bsq(f"distance --model {model}", stdin=WITH_A_PHAGE)
    found = square(result)
    furthest = max(found[each] for each in combinations(MITOCHONDRIA, 2))
    assert min(found["phage", name] for name in MITOCHONDRIA) > 1.5 * furthest
    assert "12 pairs show no evidence of homology, among them most pairs of 'phage'" in result.err
    paths = square(bsq("distance", stdin=bsq("tree", stdin=result)))
    assert paths["phage", "Tarsius_syrichta"] > 2 * paths["Homo_sapiens", "Tarsius_syrichta"]


def test_fragments_that_do_not_overlap_stay_in_their_family():
    a, b = evolved("JC", 0.2, 1200, 1, indels=False)
    found = square(bsq("distance", stdin=fasta(a, b[:500], b[700:], PHAGE[:700])))
    assert found["s1", "s2"] == pytest.approx(1.1 * max(found["s0", "s1"], found["s0", "s2"]))
    assert found["s0", "s3"] == found["s2", "s3"] == 5


def test_the_globins_keep_their_distances_on_any_threads():
    result = bsq("distance -j 1", GLOBINS)
    aligned = square(bsq("distance", stdin=bsq("msa", GLOBINS)))
    assert square(result) == pytest.approx(aligned, rel=0.2)
    assert "warning" not in result.err
    assert bsq("distance -j 2", GLOBINS).raw == result.raw
    assert bsq("tree", GLOBINS).out.count(",") == 6


def test_a_repeat_is_still_the_same_as_itself():
    assert pair("CA" * 50, "CA" * 49) == ("0", 98, "")


def test_letters_of_any_alphabet():
    a, draw = random_text(600, "012"), random.Random(2)
    b = "".join(draw.choice("012") if draw.random() < 0.36 else x for x in a)
    true = sum(x != y for x, y in zip(a, b, strict=True)) / 600
    assert float(pair(a, b[:590], "--alphabet 012")[0]) == pytest.approx(true, rel=0.05)


def test_a_record_of_unknown_letters_has_no_site():
    assert "no site in common" in pair(PHAGE[:100], "N" * 50)[2]


def test_given_alignments_are_kept_and_their_faults_named():
    pairs = bsq("align", stdin=WITH_A_PHAGE)
    result = bsq("distance --model count -f long", stdin=pairs)
    differences = [
        sum(a != b and "-" not in a + b for a, b in zip(*rows, strict=True))
        for rows in zip(pairs.column("query_aligned"), pairs.column("target_aligned"), strict=True)
    ]
    assert result.column("distance", int) == differences
    assert "'Pan' and 'phage' have an alignment no better than chance" in result.err
    assert "'Tarsius_syrichta' and 'Lemur_catta' are so diverged" in result.err
    assert "give the unaligned sequences to bsq distance" in result.err
    for given in (pairs, bsq("distance", stdin=pairs)):
        assert bsq("tree", stdin=given).out.count(",") == 12


@pytest.mark.parametrize(
    ("mode", "b", "warned"),
    [
        ("global", PHAGE[500:1150], True),
        ("local --gap-open 30 --gap-extend 10", PHAGE[500:1150], False),
        ("local --match 1 --mismatch -3", PHAGE[30000:30650], True),
        ("global", PHAGE[:300] + PHAGE[310:600], False),
    ],
    ids=["missed overlap", "found overlap", "chance word", "close"],
)
def test_only_doubtful_alignments_get_a_warning(mode, b, warned):
    pairs = bsq(f"align --mode {mode}", stdin=fasta(PHAGE[:600], b))
    assert ("warning" in bsq("distance", stdin=pairs).err) == warned


@pytest.mark.parametrize("command", ["distance", "tree --method parsimony"])
def test_rows_of_equal_length_that_are_not_aligned(command):
    def said(row):
        return bsq(command, stdin=fasta(PHAGE[:900], PHAGE[:900], row)).err

    assert "'s2' fits 's0' far better on the other strand" in said(other_strand(PHAGE[:900]))
    assert "far better with gaps" in said(PHAGE[:600] + PHAGE[603:903])
    assert "far better with gaps" in said(PHAGE[:860] + PHAGE[861:901])
    assert "far better with gaps" in said(PHAGE[:400] + PHAGE[401:450] + "G" + PHAGE[450:900])
    assert "'s0' shows no evidence of homology with 's2'," in said(PHAGE[5000:5900])
    for spelling in ("JC", "K80{8}+G4{0.3}", "LG", "LG+G4{0.5}"):
        assert (
            "may not be" not in bsq(command, stdin=fasta(*evolved(spelling, 1, 900, 1, False))).err
        )


@pytest.mark.parametrize(("spelling", "name"), [("JC", "jc69"), ("K2P", "k80"), ("TrN", "tn93")])
@pytest.mark.parametrize("command", ["distance", "tree"])
def test_a_model_has_the_same_names_as_elsewhere(command, spelling, name):
    found = bsq(f"{command} --model {spelling}", PRIMATES)
    assert found.out == bsq(f"{command} --model {name}", PRIMATES).out


def reads_of(genome, coverage, seed, qualities=False):
    draw, text = random.Random(seed), ""
    for _ in range(len(genome) * coverage // 100):
        start = draw.randrange(-50, len(genome) - 50)
        read = genome[max(start, 0) : start + 100]
        read = "".join(draw.choice("ACGT") if draw.random() < 0.007 else x for x in read)
        read = other_strand(read) if draw.random() < 0.5 else read
        text += f"@r\n{read}\n+\n{'I' * len(read)}\n" if qualities else f">r\n{read}\n"
    return text


def kmer_distances(files, options=""):
    result = bsq(f"distance --model kmer --per-file -k 21 -f long {options}", *files)
    return result.column("distance", float), result.err


@pytest.mark.parametrize("qualities", [False, True])
def test_errors_in_reads_are_left_out(write, qualities):
    genome = PHAGE[:10_000]
    files = [write(reads_of(genome, 30, seed, qualities)) for seed in (1, 2)]
    files.append(write(fasta(genome)))
    found, said = kmer_distances(files)
    assert max(found) < 0.0005
    assert "seems to be reads" in said
    assert "warning" not in said
    assert max(kmer_distances(files, "--min-count 3 --sketch 200")[0]) < 0.001
    assert kmer_distances(files, "--min-count 1")[0][0] > 0.05


def test_reads_keep_the_distance_of_their_genomes(write):
    genomes = evolved("JC", 0.03, 10_000, 1)
    [true], _ = kmer_distances([write(fasta(genome)) for genome in genomes])
    [found], _ = kmer_distances([write(reads_of(genome, 25, 1)) for genome in genomes])
    assert found == pytest.approx(true, abs=0.0005)


def test_thin_reads_get_a_warning_and_contigs_nothing(write):
    contigs = write(fasta(*(PHAGE[at : at + 1200] for at in range(0, 48_000, 1200))))
    assert "reads" not in kmer_distances([contigs, LAMBDA])[1]
    assert "low or uneven coverage" in kmer_distances([write(reads_of(PHAGE, 2, 1)), LAMBDA])[1]


@pytest.mark.parametrize("length", [3, 6, 7, 8, 9])
def test_short_kmers_give_unrelated_genomes_no_distance(length):
    result = bsq(f"distance --model kmer -f long -k {length}", LAMBDA, DATA / "human_chr16.fa")
    assert result.column("distance") == ["NA"]
    assert "raise -k" in result.err
