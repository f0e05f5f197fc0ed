import re

import pytest

from bioseq_cli.core.sequences.alphabet import reverse_complement
from tests.support import (
    GLOBINS,
    LAMBDA,
    PRIMATES,
    SAMPLES,
    bsq,
    fasta,
    large,
    letters_of,
    needs,
    random_text,
    shell,
)

TINY = SAMPLES / "tiny.v3f.hmm"
ROWS = letters_of(GLOBINS)
ANNOTATED = """# STOCKHOLM 1.0
#=GS a WT 5.0
#=GS b WT 1.0
#=GS c WT 1.0
a MKV.
b MRVa
c MKI.
#=GC MM ..m.
#=GC RF xxx.
#=GC SS_cons HHH.

a LEW
b LDW
c LEF
#=GC MM m..
#=GC RF x.x
#=GC SS_cons EEE
//
"""


@pytest.fixture(scope="module")
def globin(tmp_path_factory):
    path = tmp_path_factory.mktemp("profile") / "globin.hmm"
    bsq("profile --name globin -o", path, stdin=bsq("msa", GLOBINS))
    return path


def numbers_of(text):
    return re.findall(r"\d+\.\d+", text[text.index("STATS") :])


def peer_rows(line):
    return [x.split() for x in shell(line).out.splitlines() if not x.startswith("#")]


def assert_as_hmmsearch(profile, targets, ours="", theirs=""):
    peer = peer_rows(f"hmmsearch {theirs} -o /dev/null --domtblout /dev/stdout {profile} {targets}")
    expected = {(x[3], x[0], *x[15:19]): (x[12], x[6], x[13], x[7]) for x in peer}
    rows = [list(row.values()) for row in bsq(f"search {ours}", profile, targets).rows]
    assert len(rows) == len(expected) > 0
    for row in rows:
        numbers = list(map(float, expected[*row[:2], *row[6:10]]))
        assert [float(row[10]), float(row[13])] == pytest.approx(numbers[:2], rel=0.051, abs=0)
        assert [float(row[11]), float(row[14])] == pytest.approx(numbers[2:], abs=0.051)


def test_the_chain_from_a_family_to_its_hits():
    result = shell("bsq msa data/globins.fa | bsq profile | bsq search - data/globins.fa")
    assert sorted(result.column("target")) == sorted(ROWS)
    assert list(result.rows[0])[12:] == ["score", "sequence_evalue", "sequence_bit_score"]
    assert max(result.column("evalue", float)) < 1e-30


@needs("hmmsearch")
@pytest.mark.parametrize(
    ("ours", "theirs"), [("", ""), ("--exact", "--max"), ("--no-mask", "--nonull2 --nobias")]
)
def test_domains_are_those_of_hmmsearch(globin, write, ours, theirs):
    twice = fasta(ROWS["HBA_HUMAN"][:100] + "G" * 30 + ROWS["MYG_PHYCA"], ROWS["HBB_HORSE"][9:40])
    profiles = write(globin.read_text() + TINY.read_text())
    assert_as_hmmsearch(profiles, write(GLOBINS.read_text() + twice), ours, theirs)


@needs("hmmbuild")
@pytest.mark.parametrize("family", ["RRM_1", "Pkinase"])
def test_pfam_families_give_what_hmmer_gives(tmp_path, family):
    seed, targets = large(f"homology/{family}.sto"), large("homology/swissprot_yeast.fa.gz")
    shell(f"hmmbuild {tmp_path}/theirs {seed}")
    bsq("profile -o", tmp_path / "ours", seed)
    ours, theirs = ((tmp_path / name).read_text() for name in ("ours", "theirs"))
    assert (numbers_of(ours), annotation_of(ours)) == (numbers_of(theirs), annotation_of(theirs))
    assert_as_hmmsearch(tmp_path / "ours", targets)
    assert_as_hmmsearch(tmp_path / "ours", targets, "--cut-ga", "--cut_ga")


@needs("hmmbuild")
@pytest.mark.parametrize(
    "text",
    [PRIMATES.read_text(), fasta(ROWS["HBA_HUMAN"]), fasta(random_text(70))],
    ids=["DNA", "one protein", "one gene"],
)
def test_profiles_are_those_of_hmmbuild(write, text):
    path = write(text, "family.fa")
    shell(f"hmmbuild --informat afa {path}.hmm {path}")
    assert numbers_of(bsq("profile", path).out) == numbers_of(
        path.with_suffix(".fa.hmm").read_text()
    )


@needs("hmmalign")
def test_alignments_are_those_of_hmmalign(globin, write):
    theirs = letters_of(write(shell(f"hmmalign --outformat afa {globin} {GLOBINS}").raw))
    ours = letters_of(write(bsq("msa --profile", globin, GLOBINS).raw))
    assert ours == {name: row.upper().replace(".", "-") for name, row in theirs.items()}


def test_aligning_to_a_profile_keeps_every_letter(write):
    result = bsq("msa --profile", TINY, stdin=fasta("MKVLAW", "mkvlw", "GGMKVLAWX"))
    assert result.out == fasta("--MKVLAW-", "--mkvl-w-", "GGMKVLAWX")


def test_unaligned_sequences_give_a_profile_that_realigning_does_not_change(write):
    first = bsq("profile --name x", GLOBINS)
    assert "re-estimated in" in first.err
    assert (
        bsq("profile --name x", stdin=bsq("msa --profile -", GLOBINS, stdin=first)).raw == first.raw
    )


def test_a_stored_profile_opens_whole():
    rebuilt = bsq("profile --name tiny", stdin=fasta("MKVLAW", "MRVL-W", "MKILSW"))
    assert numbers_of(rebuilt.out) == numbers_of(TINY.read_text())
    [row] = bsq("search --exact", TINY, stdin=fasta("PPPEMKVLAWEPPP")).rows
    assert (row["query"], row["query_start"], row["target_start"]) == ("tiny", "1", "5")


def test_each_alignment_of_a_stockholm_file_is_a_family():
    entry = "# STOCKHOLM 1.0\n#=GF ID {}\n#=GF GA 5.0 4.0;\na MKVLAW\nb MRVL.W\n//\n"
    out = bsq("profile", stdin=entry.format("one") + entry.format("two")).out
    assert re.findall(r"^(?:NAME|GA) +(.*)", out, re.M) == ["one", "5.00 4.00", "two", "5.00 4.00"]


def test_one_sequence_is_counted_like_any_alignment():
    out = bsq("profile", stdin=fasta("MKVLEW")).out
    assert re.search(r"^ +1 +(\S+)", out, re.M)[1] == "3.25222"  # hmmbuild 3.3.2


@pytest.mark.parametrize("tag", ["GA", "TC", "NC"])
@pytest.mark.parametrize(
    ("given", "written"),
    [("2.5e1 +2.4E+1;", "25.00 24.00"), ("-1e-1; .5;", "-0.10 0.50"), ("3e1;", "30.00 30.00")],
)
def test_thresholds_may_be_written_as_any_number(tag, given, written):
    out = bsq("profile", stdin=f"# STOCKHOLM 1.0\n#=GF {tag} {given}\na MKVLAW\n//\n").out
    assert f"\n{tag}    {written}\n" in out


def annotation_of(text):
    """Each match state's column, consensus, reference, mask and structure."""
    return [" ".join(x.split()[-5:]) for x in text.splitlines() if re.match(r" +\d+ ", x)]


def test_column_annotation_reaches_only_its_own_profile():
    first, second, _ = bsq("profile", stdin=ANNOTATED + "# STOCKHOLM 1.0\na MKV\n//\n").out.split(
        "//"
    )
    expected = ["1 M x - H", "2 k x - H", "3 x x m H", "5 x x m E", "6 e . - E", "7 w x - E"]
    assert annotation_of(first) == expected  # hmmbuild 3.3.2, as is the background's 2.54091
    assert re.findall(r"^ +[34] +(\S+)", first, re.M) == ["2.54091"] * 2
    assert "RF    no\nMM    no" in second


@needs("hmmbuild")
@pytest.mark.parametrize("rows", ["abc", "a"])
def test_annotated_profiles_are_those_of_hmmbuild(write, rows):
    path = write(re.sub(rf"^(#=GS )?(?![{rows}])[abc] .*\n", "", ANNOTATED, flags=re.M))
    theirs = shell(f"hmmbuild --amino -o /dev/null /dev/stdout {path}").out
    ours = bsq("profile", path).out
    assert (numbers_of(ours), annotation_of(ours)) == (numbers_of(theirs), annotation_of(theirs))


@pytest.mark.parametrize(
    ("flag", "text", "warning"),
    [
        ("", ANNOTATED.replace("MM m..", "MM m."), "#=GC MM is ignored"),
        ("--align", ANNOTATED, "#=GC MM masks nothing"),
    ],
)
def test_a_mask_that_cannot_apply_gets_a_warning(flag, text, warning):
    result = bsq(f"profile {flag}", stdin=text)
    assert warning in result.err
    assert "MM    no" in result.out


def test_a_protein_beyond_hmmers_limit_is_searched_whole(globin):
    starts, target = [0, 79_950, 89_930, 99_950, 249_000], list("X" * 250_000)
    for start in starts:
        target[start : start + 141] = ROWS["HBA_HUMAN"]
    result = bsq("search", globin, stdin=fasta("".join(target)))
    assert sorted(result.column("target_start", int)) == pytest.approx(starts, abs=3)


@pytest.mark.parametrize("letter", "TU")
def test_a_dna_profile_searches_both_strands_of_a_genome(write, letter):
    family = [row[:150].replace("T", letter) for row in letters_of(PRIMATES).values()]
    copy = letters_of(PRIMATES)["Homo_sapiens"][:150].replace("-", "")
    target = (
        random_text(120_000) + copy + random_text(999) + reverse_complement(copy.encode()).decode()
    )
    profile = write(bsq("profile", stdin=fasta(*family)).raw)
    without_maxl = write(re.sub("MAXL.*\n", "", profile.read_text()))
    for path in (profile, without_maxl):
        result = bsq("search --evalue 1e-9", path, stdin=fasta(target))
        assert sorted(result.column("target_start", int)) == pytest.approx(
            [120_001, len(target)], abs=3
        )


@needs("nhmmer")
def test_dna_hits_are_those_of_nhmmer(write):
    genome = next(iter(letters_of(LAMBDA).values()))
    profile = write(bsq("profile", stdin=fasta(genome[500:580], genome[500:579] + "A")).raw)
    targets = write(
        fasta(genome, genome[400:550], reverse_complement(genome[:999].encode()).decode())
    )
    peer = peer_rows(f"nhmmer -o /dev/null --tblout /dev/stdout {profile} {targets}")
    rows = bsq("search", profile, targets).rows
    found = {(x["target"], x["target_start"], x["target_end"]): float(x["evalue"]) for x in rows}
    assert found == pytest.approx({(x[0], *x[6:8]): float(x[12]) for x in peer}, rel=0.06, abs=0)


def test_threads_and_pieces_change_nothing(globin, write, monkeypatch):
    profiles = write(3 * globin.read_text())
    whole = bsq("search -j 1 -f pair", profiles, GLOBINS)
    monkeypatch.setattr("bioseq_cli.core.search.profiles.STATES_AT_ONCE", 1)
    monkeypatch.setattr("bioseq_cli.core.search.database.LETTERS_AT_ONCE", 200)
    monkeypatch.setattr("bioseq_cli.formats.sequences.fastx.BATCH_LETTERS", 1)
    monkeypatch.setattr("bioseq_cli.formats.io.streams.CHUNK", 64)
    assert bsq("search -j 3 -f pair", profiles, GLOBINS).raw == whole.raw
    assert whole.out.count("# 1: globin") == 21


@pytest.mark.parametrize(
    ("line", "stdin", "status", "message"),
    [
        ("profile", "", 1, "empty"),
        ("profile --alphabet 01", fasta("0101", "0110"), 1, "for DNA or protein"),
        (f"search {TINY}", "", 1, "empty"),
        (f"search {TINY} {LAMBDA}", "", 1, "DNA"),
        (f"search --cut-ga {TINY} {GLOBINS}", "", 1, "needs a GA line"),
        (f"search --gap-open 9 {TINY} {GLOBINS}", "", 2, "their own scores"),
        (f"search - {GLOBINS}", TINY.read_text()[:-40], 1, "truncated"),
        (f"search - {GLOBINS}", TINY.read_text().replace("LENG  6", "LENG  7"), 1, "damaged"),
        (f"search - {GLOBINS}", "HMMER2.0  [2.3]\nNAME x\n//\n", 1, "build it again"),
        (f"msa --profile - {GLOBINS}", 2 * TINY.read_text(), 1, "2 profiles"),
        (f"msa --profile {GLOBINS} {GLOBINS}", "", 1, "profile"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_refusals(line, stdin, status, message):
    assert message in bsq(line, stdin=stdin, status=status).error


def test_confidence_is_a_posterior_and_lowest_where_the_family_differs(write, tmp_path):
    profile, path = write(bsq("profile", GLOBINS).raw), tmp_path / "columns.tsv"
    bsq(f"msa --profile {profile} --confidence {path}", GLOBINS)
    values = [float(line.split()[1]) for line in path.read_text().splitlines()[1:]]
    assert max(values) == 0.975
    assert any(0 < value < 0.85 for value in values)


def test_a_sequence_on_the_other_strand_gets_a_warning():
    text = random_text(200)
    given = fasta(text, reverse_complement(text[5:].encode()).decode())
    assert "the other strand of 's1'" in bsq("profile", stdin=given).err
