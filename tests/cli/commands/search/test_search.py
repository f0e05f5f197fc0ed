import gzip
import io
import math

import pytest
from Bio import SearchIO

from bioseq_cli.core.search import database, sequences
from bioseq_cli.core.search.evalues import background
from bioseq_cli.core.sequences.alphabet import PROTEIN, reverse_complement
from tests.support import GLOBINS, LAMBDA, PRIMATES, bsq, fasta, large, letters_of, random_text

PLACE = ["query_start", "query_end", "target_start", "target_end"]
HEADER = ["query", "target", "identity", "length", "mismatches", "gap_opens", *PLACE]
HEADER += ["evalue", "bit_score", "score"]
EITHER = pytest.mark.parametrize("method", ["", "--exact"])


def protein(length, seed):
    return random_text(length, PROTEIN.letters, seed, background(PROTEIN))


def turned(text):
    return reverse_complement(text.encode()).decode()


def places(result):
    return [tuple(int(row[name]) for name in PLACE) for row in result.rows]


@pytest.mark.parametrize(
    ("path", "flags"),
    [
        (GLOBINS, "--matrix BLOSUM62 --gap-open 12 --gap-extend 1"),
        (GLOBINS, "--matrix BLOSUM62 --gap-open 10 --gap-extend 0.5"),
        (GLOBINS, "--matrix PAM250 --gap-open 13.37 --gap-extend 2.01"),
        (GLOBINS, "--matrix BLOSUM62 --gap-open 6 --gap-extend 9"),
        (PRIMATES, "--match 2 --mismatch -3 --gap-open 7 --gap-extend 2"),
        (PRIMATES, "--matrix EDNAFULL --gap-open 16 --gap-extend 4"),
    ],
)
def test_exact_scores_are_those_of_align(write, path, flags):
    dna = path == PRIMATES
    others = [random_text(n * 30, seed=n) if dna else protein(n * 30, n) for n in range(1, 6)]
    targets = write(path.read_text() + fasta(*others))
    found = {}
    for row in bsq(
        f"search --exact --no-mask --evalue {10 if dna else 1e9} {flags}", path, targets
    ).rows:
        found.setdefault((row["query"], row["target"]), row["score"])
    line = f"align --mode local --score-only {flags} {'--both-strands' * dna}"
    best = {(x["query"], x["target"]): x["score"] for x in bsq(line, path, targets).rows}
    assert found.items() <= best.items()
    assert len(found) > len(letters_of(path)) ** 2 if dna else len(found) == len(best)


@pytest.mark.parametrize(
    ("target", "numbers", "evalue"),
    [
        ("GLB5_PETMA", [26.271, 118, 82, 2, 3, 115, 11, 128, 52.4, 124], 2.12e-13),
        ("LGB2_LUPLU", [38.889, 18, 11, 0, 50, 67, 50, 67, 19.6, 39], 0.092),
    ],
)
def test_hits_are_as_blastp_gives_them_with_no_correction(target, numbers, evalue):
    rows = bsq("search --no-mask", GLOBINS, GLOBINS).rows
    [row] = [x for x in rows if (x["query"], x["target"]) == ("HBB_HUMAN", target)]
    assert list(row) == HEADER
    assert math.log(float(row.pop("evalue"))) == pytest.approx(math.log(evalue), rel=0.03)
    assert list(map(float, list(row.values())[2:])) == pytest.approx(numbers, abs=0.05)


@EITHER
def test_a_long_target_holds_several_hits_on_both_strands(simd, write, method):
    query = random_text(200, seed=5)
    copies = [query, turned(query), query[:90] + query[93:], query[100:]]
    target = "".join("N" + copy + "N" + random_text(5000, seed=n) for n, copy in enumerate(copies))
    result = bsq(f"search --evalue 1e-9 {method} -", write(fasta(target)), stdin=fasta(query))
    assert places(result) == [
        (1, 200, 2, 201),
        (1, 200, 5403, 5204),
        (1, 200, 10406, 10602),
        (101, 200, 15605, 15704),
    ]
    assert result.column("score", int) == [400, 400, 2 * 197 - 11, 200]
    assert result.column("gap_opens", int) == [0, 0, 1, 0]


@EITHER
def test_repeats_in_the_query_each_find_the_one_copy(write, method):
    unit = random_text(80, seed=3)
    query = "N".join([unit, random_text(300, seed=4), unit])
    result = bsq(f"search --evalue 1e-9 {method} -", write(fasta(unit)), stdin=fasta(query))
    assert places(result) == [(1, 80, 1, 80), (383, 462, 1, 80)]


@EITHER
@pytest.mark.parametrize("kind", ["protein", "DNA", "biased DNA"])
def test_chance_hits_are_as_many_as_the_evalue_says(write, method, kind):
    weights = [7, 3, 3, 7] if kind == "biased DNA" else None

    def text(length, seed):
        return (
            protein(length, seed)
            if kind == "protein"
            else random_text(length, "ACGT", seed, weights)
        )

    queries = fasta(*(text(100 + 2 * n, n) for n in range(150)))
    targets = write(fasta(*(text(100 + n % 200, 999 + n) for n in range(400))))
    evalues = bsq(f"search {method} -", targets, stdin=queries).column("evalue", float)
    factor = 1.5 if kind == "protein" else 2
    for limit in (1, 10):
        assert 1 / factor < sum(x <= limit for x in evalues) / 150 / limit < factor


@pytest.mark.parametrize(("text", "repeat"), [(protein, "QQQNQ"), (random_text, "CA")])
def test_low_complexity_does_not_flood_the_hits(write, text, repeat):
    query, *others = (text(99, seed=n) + repeat * 20 + text(99, seed=50 + n) for n in range(30))
    targets = write(fasta(query, *others))
    masked = bsq("search --evalue 1e-3 -", targets, stdin=fasta(query))
    assert places(masked) == [(1, len(query)) * 2]
    assert masked.column("identity") == ["100"]
    plain = bsq("search --evalue 1e-3 --no-mask -", targets, stdin=fasta(query))
    assert len(set(plain.column("target"))) == 30


def test_queries_that_cannot_be_found_get_a_warning():
    err = bsq("search -", LAMBDA, stdin=fasta("CA" * 50, "ACGTT")).err
    assert "for 's0': mostly masked" in err
    assert "for 's1': too few known letters in a row" in err


@EITHER
@pytest.mark.parametrize("path", [GLOBINS, PRIMATES])
def test_pieces_threads_and_compression_change_nothing(monkeypatch, path, method):
    whole = bsq(f"search -j 1 {method}", path, path)
    monkeypatch.setattr(database, "LETTERS_AT_ONCE", 200)
    monkeypatch.setattr("bioseq_cli.formats.sequences.fastx.BATCH_LETTERS", 1)
    monkeypatch.setattr("bioseq_cli.formats.io.streams.CHUNK", 64)
    for name in ("SCANNED_AT_ONCE", "SEEDED_AT_ONCE"):
        monkeypatch.setattr(sequences, name, 300)
    assert (
        bsq(f"search -j 3 {method}", path, stdin=gzip.compress(path.read_bytes())).raw == whole.raw
    )


def test_evalues_count_the_whole_database_however_far_it_was_read_ahead(monkeypatch, write):
    monkeypatch.setattr(database, "RECORDS_AHEAD", 3)
    monkeypatch.setattr(database, "LETTERS_AT_ONCE", 200)
    padding = write(fasta(*(protein(150, n) for n in range(63))))
    few, many = (bsq("search --top 1", GLOBINS, GLOBINS, *x) for x in ([], [padding]))
    tenfold = [10 * x for x in few.column("evalue", float)]
    assert many.column("evalue", float) == pytest.approx(tenfold, rel=1e-5, abs=0)


def test_top_and_evalue_only_cut_the_list():
    rows = bsq("search", GLOBINS, GLOBINS).rows
    for query in letters_of(GLOBINS):
        evalues = [float(x["evalue"]) for x in rows if x["query"] == query]
        assert evalues == sorted(evalues)
    strong = [x for x in rows if float(x["evalue"]) <= 1e-9]
    assert bsq("search --evalue 1e-9", GLOBINS, GLOBINS).rows == strong != rows
    assert bsq("search --top 1", GLOBINS, GLOBINS).column("target") == list(letters_of(GLOBINS))


@pytest.mark.filterwarnings("ignore::Bio.BiopythonDeprecationWarning")
def test_biopython_reads_the_blast_layout():
    text = bsq("search -f blast", PRIMATES, PRIMATES).out
    hsps = [x for query in SearchIO.parse(io.StringIO(text), "blast-tab") for x in query.hsps]
    rows = bsq("search", PRIMATES, PRIMATES).rows
    expected = [(x["query"], x["target"], float(x["bit_score"])) for x in rows]
    assert sorted((x.query_id, x.hit_id, x.bitscore) for x in hsps) == sorted(expected)


def test_the_pair_layout_counts_down_the_other_strand():
    query = turned(next(iter(letters_of(LAMBDA).values()))[1000:1040])
    out = bsq("search --top 1 -f pair -", LAMBDA, stdin=fasta(query)).out
    assert "# Score: 80.0\n# Evalue = " in out
    shown = [line.split()[1:] for line in out.splitlines() if query in line]
    assert shown == [["1", query, "40"], ["1040", query, "1001"]]


def test_no_hits_is_a_header_and_success():
    line, query = "search --evalue 1e-9 -", fasta(protein(50, 1))
    assert bsq(line, GLOBINS, stdin=query).out.split() == HEADER
    assert bsq(f"{line} -f blast", GLOBINS, stdin=query).out == ""


def test_simulated_statistics_follow_the_seed():
    first, again, other = (
        bsq(f"search --gap-open 15 --seed {n}", GLOBINS, GLOBINS) for n in (1, 1, 2)
    )
    assert "a simulation gave lambda 0.3" in first.err
    assert first.raw == again.raw != other.raw


@pytest.mark.parametrize(
    ("flags", "paths", "status", "message"),
    [
        ("--match 3 --mismatch -1", [LAMBDA] * 2, 2, "expected score of two random letters is 0,"),
        ("--match 0 --mismatch -1", [LAMBDA] * 2, 2, "no two letters score above 0"),
        ("--gap-open 3", [GLOBINS] * 2, 2, "gaps are so cheap"),
        ("--cut-ga", [GLOBINS] * 2, 2, "--cut-ga cannot be used with sequences"),
        ("--word-size 5", [GLOBINS] * 2, 1, "--word-size needs DNA"),
        ("--word-size 5 --exact", [LAMBDA] * 2, 2, "cannot be used with --exact"),
        ("", [GLOBINS, LAMBDA], 1, "DNA"),
        ("", [LAMBDA, GLOBINS], 1, "protein"),
    ],
)
def test_refusals(flags, paths, status, message):
    result = bsq(f"search {flags}", *paths, status=status)
    assert (message in result.error, result.raw) == (True, b"")


def test_lambda_finds_its_prophage_relatives():
    result = bsq("search --evalue 1e-50", LAMBDA, large("genomes/ecoli_NC_000913.3.fna.gz"))
    starts = result.column("target_start", int)
    for low, high in [(564_000, 587_000), (1_411_000, 1_435_000), (1_630_000, 1_653_000)]:
        assert any(low < start < high for start in starts)  # DLP12, Rac and Qin


def test_a_weak_hit_beside_a_strong_one_is_not_lost_in_it(write):
    strong, weak = random_text(300, seed=1), random_text(30, seed=2)
    query = strong + random_text(35, "AC", 3) + weak
    result = bsq("search --evalue 1e-6 -", write(fasta(strong + weak)), stdin=fasta(query))
    assert [place[1::2] for place in places(result)] == [(300, 300), (365, 330)]


def test_a_higher_evalue_loses_no_hit(simd, write):
    globins = list(letters_of(GLOBINS).values())
    for count in range(40, 46):
        rows = [globins[n % len(globins)][n % 5 :] for n in range(count)]
        result = bsq("search --exact --no-mask --evalue 1e9", GLOBINS, write(fasta(*rows)))
        assert len(result.rows) == len(globins) * count


def test_a_primer_with_no_seed_gets_a_warning():
    result = bsq("search -", LAMBDA, stdin=fasta("GGACTANVGGGTWTCTAA", "GGACTACA", names="ab"))
    assert "hits may be missed for 'a': too few known letters in a row" in result.err


@pytest.mark.parametrize(
    ("matrix", "existence", "extension", "score"),
    [
        ("BLOSUM45", 14, 2, 353),
        ("BLOSUM50", 13, 2, 372),
        ("BLOSUM90", 10, 1, 304),
        ("PAM30", 9, 1, 228),
        ("PAM70", 10, 1, 306),
        ("PAM250", 14, 2, 323),
    ],
)
def test_gap_costs_and_scores_are_those_of_blastp(matrix, existence, extension, score):
    result = bsq(f"search --matrix {matrix}", GLOBINS, GLOBINS)
    gaps = f"--gap-open {existence + extension} --gap-extend {extension}"
    assert result.raw == bsq(f"search --matrix {matrix} {gaps}", GLOBINS, GLOBINS).raw
    scores = {(x["query"], x["target"]): int(x["score"]) for x in result.rows}
    assert scores["HBB_HUMAN", "HBA_HUMAN"] == score
    assert "simulation" not in result.err


def test_blosum80_has_the_gap_costs_of_blastp_in_its_own_units():
    result = bsq("search --matrix BLOSUM80 --top 1 -f pair", GLOBINS, GLOBINS)
    assert "# Gap_penalty: 16.5\n# Extend_penalty: 1.5\n" in result.out
    assert "warning" not in result.err


def test_the_blast_layout_does_not_quote_names(write):
    path = write(fasta(protein(50, 1), names=['"a']))
    assert bsq("search -f blast", path, path).out.startswith('"a\t"a\t100\t')
    assert bsq("search --no-header", path, path).out.startswith('"""a"\t"""a"\t')
