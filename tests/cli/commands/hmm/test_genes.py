import gzip
import random
import re

import pytest
from Bio.Seq import Seq

from tests.support import GLOBINS, LAMBDA, bsq, fasta, large, letters_of, random_text

[PHAGE] = letters_of(LAMBDA).values()
CODONS = [PHAGE[at : at + 3] for at in range(15_507, 18_900, 3)]  # those of gene J


def reverse(text):
    return str(Seq(text).reverse_complement())


def planted(count, codons=CODONS):
    """A genome and its genes. Some overlap the one before, by ATGA or at their two stops."""
    draw, genome, genes = random.Random(1), random_text(50), set()
    for number in range(count):
        body = "".join(draw.choices(codons, k=draw.randint(80, 300)))
        kind = number % 5
        if kind == 1:  # The last gene ends in A TGA.
            start, strand, text = len(genome) - 4, "+", f"AA{body}TAA"
        else:
            text = f"ATG{body}" + ("AAATGA" if kind == 0 and "TGA" not in codons else "TAA")
            genome += random_text(60, seed=number) + ("TAAGGAGGTAACTAA" if kind != 3 else "TTA")
            start, strand = len(genome), "-" if kind == 3 else "+"
        if kind == 1 and "TGA" in codons:
            continue
        genome += reverse(text) if strand == "-" else text
        genes.add((start + 1, len(genome), strand))
        genome += reverse("TAAGGAGGTAACTAA") * (kind == 3)
    return genome + random_text(50), genes


def cds_rows(result):
    rows = [line.split("\t") for line in result.out.splitlines()[1:]]
    assert result.out.startswith("##gff-version 3\n")
    assert {len(row) for row in rows} == {9}
    return [row for row in rows if row[2] == "CDS"]


def places(rows):
    return {(int(row[3]), int(row[4]), row[6]) for row in rows}


def check_translations(rows, records, table=11):
    for name, _, _, start, stop, _, strand, phase, attributes in rows:
        text = records[name][int(start) - 1 : int(stop)]
        text = (reverse(text) if strand == "-" else text)[int(phase) :]
        protein = str(Seq(text).translate(table))
        assert "*" not in protein[:-1]
        if "partial" not in attributes:
            assert protein[-1] == "*"
            assert text[:3] in ("ATG", "GTG", "TTG")


def test_planted_genes_are_found_with_their_overlaps():
    genome, genes = planted(200)
    found = places(cds_rows(bsq("segment --model genes -f gff", stdin=fasta(genome))))
    assert len(found & genes) >= 0.95 * len(genes)
    assert len(found) <= 1.02 * len(genes)
    ends = {stop for _, stop, _ in found}
    assert sum(start + 3 in ends for start, *_ in found) >= 38


def test_another_genetic_code():
    genome, genes = planted(200, CODONS + ["TGA"] * 30)
    rows = cds_rows(bsq("segment --model genes -f gff --genetic-code 4", stdin=fasta(genome)))
    check_translations(rows, {"s0": genome}, 4)
    assert len(places(rows) & genes) >= 0.95 * len(genes)
    assert "--genetic-code 4" in bsq("segment --model genes", stdin=fasta(genome)).err


def recoded_phage(swaps, stop):
    """Lambda, with `swaps` made at every other codon, and `stop` for stops that became sense."""
    letters = list(PHAGE)
    for start, end, strand in sorted(places(cds_rows(bsq("segment --model genes -f gff", LAMBDA)))):
        turn = reverse if strand == "-" else str
        *body, last = re.findall("...", turn("".join(letters[start - 1 : end])))
        body = [swaps.get(codon, codon) if at % 2 else codon for at, codon in enumerate(body)]
        letters[start - 1 : end] = turn("".join(body) + (stop if last in swaps.values() else last))
    return "".join(letters)


@pytest.mark.parametrize("contig", [50_000, 1500])
@pytest.mark.parametrize(
    ("swaps", "stop", "code"),
    [
        ({"TGG": "TGA"}, "TAA", 4),
        ({"CAG": "TAG"}, "TAA", 15),
        ({"CAG": "TAG", "CAA": "TAA"}, "TGA", 6),
    ],
)
def test_a_stop_codon_that_is_sense_is_noticed(swaps, stop, code, contig):
    contigs = fasta(*re.findall(f".{{1,{contig}}}", recoded_phage(swaps, stop)))
    advice = f"so many are cut in pieces; try --genetic-code {code}\n"
    assert advice in bsq("segment --model genes", stdin=contigs).err
    assert "seem" not in bsq(f"segment --model genes --genetic-code {code}", stdin=contigs).err


def test_the_genetic_code_is_checked_for_a_curve_and_across_a_long_gap():
    text = recoded_phage({"TGG": "TGA"}, "TAA")
    assert "--genetic-code 4" in bsq("segment --model genes -f bedgraph", stdin=fasta(text)).err
    scaffold = fasta(text[:20_000] + "N" * 1_000_000 + text[20_000:])
    assert "--genetic-code 4" in bsq("segment --model genes", stdin=scaffold).err


@pytest.mark.parametrize(("code", "cause"), [(4, "end at TGA"), (23, "go on after TTA")])
def test_another_code_for_an_ordinary_genome_is_noticed(code, cause):
    warnings = bsq(f"segment --model genes --genetic-code {code}", LAMBDA).err
    assert cause in warnings
    assert "try --genetic-code 11" in warnings


def test_lambda_is_only_called_small():
    [warning] = bsq("segment --model genes", LAMBDA).err.splitlines()
    assert "few to train on" in warning


@pytest.mark.parametrize(("size", "cause"), [(150, "assemble them"), (30_000, "genes cover only")])
def test_random_gc_rich_dna_gets_a_warning(size, cause):
    pieces = re.findall(f".{{{size}}}", random_text(30_000, weights=[1, 2, 2, 1]))
    warnings = bsq("segment --model genes", stdin=fasta(*pieces)).err
    assert cause in warnings
    assert "seem" not in warnings


def test_a_draft_with_gaps_and_ambiguous_letters():
    whole = PHAGE[:9000] + "N" * 50 + PHAGE[9050:30_000].replace("TAAA", "TARA") + PHAGE[30_000:]
    contigs = [whole[at : at + 2500] for at in range(0, len(whole), 2500)] + ["A", "N" * 40]
    records = {f"s{number}": text for number, text in enumerate(contigs)}
    result = bsq("segment --model genes -f gff", stdin=fasta(*contigs))
    assert "few to train on" in result.err
    rows = cds_rows(result)
    check_translations(rows, records)
    assert sum("partial=true" in row[8] for row in rows) > 20
    assert not any("N" * 10 in records[row[0]][int(row[3]) - 1 : int(row[4])] for row in rows)
    # With the stretches between them, the genes cover every record.
    covered = {name: set() for name in records}
    for row in bsq("segment --model genes", stdin=fasta(*contigs)).rows:
        assert (row["state"] == "coding") == (row["strand"] != ".")
        covered[row["record"]].update(range(int(row["start"]), int(row["end"]) + 1))
    assert covered == {name: set(range(1, len(text) + 1)) for name, text in records.items()}


def test_lambda_on_any_threads():
    result = bsq("segment --model genes --only coding -j 1", LAMBDA)
    assert result.raw == bsq("segment --model genes --only coding -j 3", LAMBDA).raw
    found = {(int(row["start"]), int(row["end"]), row["strand"]): row for row in result.rows}
    for gene in [(711, 2636, "+"), (6135, 7160, "+"), (15_505, 18_903, "+"), (37_227, 37_940, "-")]:
        assert float(found[gene]["posterior"]) > 0.9  # A, E, J and cI


def test_a_whole_genome_translates():
    path = large("genomes/hinfluenzae_NC_000907.fna.gz")
    header, *lines = gzip.decompress(path.read_bytes()).decode().split("\n")
    rows = cds_rows(result := bsq("segment --model genes -f gff", path))
    assert not result.err
    assert 1600 < len(rows) < 1900
    genome = "".join(lines)
    plain = [row for row in rows if set(genome[int(row[3]) - 1 : int(row[4])]) <= set("ACGT")]
    check_translations(plain, {header[1:].split()[0]: genome})


@pytest.mark.parametrize(
    ("flags", "stdin", "status", "cause"),
    [
        ("", fasta(random_text(5000), "N" * 30_000), 1, "has 5,000 bases and needs 20,000"),
        ("", GLOBINS.read_text(), 1, "seems to be protein"),
        ("--genetic-code 7", "", 2, "must be one of 1, 2"),
        ("--genetic-code 27", "", 2, "must be one of"),
        ("--method posterior", "", 2, "best path"),
        ("--only CDS", "", 2, "the label 'CDS'"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(flags, stdin, status, cause):
    assert cause in bsq(f"segment --model genes {flags}", stdin=stdin, status=status).error
