"""Any text, and any compression."""

import codecs
import io

import pytest
from Bio import bgzf

from bioseq_cli.formats.io import source, streams
from bioseq_cli.formats.sequences import fastx
from tests import examples
from tests.examples import COMPRESSORS
from tests.support import LAMBDA, bsq, shell

CASES = {
    **{f"sequence: {name}": ("count -k 3", text) for name, text in examples.SEQUENCES.items()},
    **{f"alignment: {name}": ("distance", text) for name, text in examples.ALIGNMENTS.items()},
    **{f"matrix: {name}": ("tree", text) for name, text in examples.MATRICES.items()},
    **{f"tree: {name}": ("tree", text) for name, text in examples.TREES.items()},
    **{f"counts: {name}": ("count", text) for name, text in examples.COUNTS.items()},
    "pairs": ("distance", examples.PAIRS),
}
DRESSINGS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no final newline": lambda text: text.rstrip("\n").encode(),
    "blank lines": lambda text: ("\n \n" + text.replace("\n", "\n\n") + "\n\n").encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without bom": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "gzipped utf-16": lambda text: COMPRESSORS["gzip"](text.encode("utf-16")),
}


@pytest.mark.parametrize("case", CASES)
def test_dressing_and_buffer_boundaries_change_nothing(monkeypatch, case):
    command, text = CASES[case]
    expected = bsq(command, stdin=text).raw
    monkeypatch.setattr(fastx, "BATCH_LETTERS", 1)
    for chunk, (name, dress) in enumerate(DRESSINGS.items()):
        monkeypatch.setattr(streams, "CHUNK", chunk % 4 + 1)
        assert bsq(command, stdin=dress(text)).raw == expected, name


@pytest.mark.parametrize("chunk", [1, 7, 100])
def test_a_count_table_may_be_cut_into_chunks_anywhere(monkeypatch, chunk):
    table = bsq("count -k 1-3", LAMBDA)
    monkeypatch.setattr(source, "_HEAD", 200)
    monkeypatch.setattr(streams, "CHUNK", chunk)
    assert bsq("count -k 1-3", stdin=table.out.replace("\n", "\r\n")).raw == table.raw


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_every_member_is_read_even_past_an_empty_one(write, kind):
    members = [COMPRESSORS[kind](part) for part in (b"", b">a\nAC", b"", b"GT\n>b\nA\n", b"")]
    misleading = write(b"".join(members), "named.wrongly.gz")
    assert bsq("count -k 1", misleading).counts == {"A": 2, "C": 1, "G": 1, "T": 1}


def test_bgzf():
    with bgzf.BgzfWriter(fileobj=(packed := io.BytesIO())) as file:
        file.write(LAMBDA.read_bytes() * 3)
        file.flush()
        data = packed.getvalue()
    assert sum(bsq("count -k 1", stdin=data).counts.values()) == 3 * 48502


@pytest.mark.parametrize("kind", COMPRESSORS)
@pytest.mark.parametrize("damage", ["cut", "cut in half", "bad second member", "junk after"])
def test_a_damaged_stream_is_an_error(write, kind, damage):
    good = COMPRESSORS[kind](LAMBDA.read_bytes())
    data = {
        "cut": good[:-8],
        "cut in half": good[: len(good) // 2],
        "bad second member": good + good[:4] + b"\xff" * 40 + good[44:],
        "junk after": good + b">b\nACGT\n",
    }[damage]
    result = bsq("count -k 1", write(data, "genome"), status=1)
    assert f"genome: the {kind} data is" in result.error
    assert not result.raw


def test_truncated_utf16_is_an_error():
    assert "UTF-16" in bsq("count -k 1", stdin=">a\nAC\n".encode("utf-16")[:-1], status=1).error


def test_pipes_that_trickle_and_process_substitution(write):
    packed, expected = write(COMPRESSORS["xz"](LAMBDA.read_bytes())), bsq("count -k 2", LAMBDA).raw
    trickle = f"(head -c 1 {packed}; sleep 0.4; tail -c +2 {packed}) | bsq count -k 2"
    assert shell(trickle).raw == shell(f"bsq count -k 2 <(cat {packed})").raw == expected


@pytest.mark.parametrize("locale", ["C", "POSIX", "en_US.ISO-8859-1", "de_DE.UTF-8"])
def test_names_pass_through_in_any_locale(write, locale):
    path = write(b">caf\xe9 d\xe9j\xe0\nACGT\n>\xe4\xb8\xad\xc2\xa0x\nACGA\n")
    result = shell(f"export LC_ALL={locale} PYTHONUTF8=0; bsq distance --model p {path} | bsq tree")
    assert result.raw == b"(caf\xe9:0.125,\xe4\xb8\xad\xc2\xa0x:0.125);\n"


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"PK\x03\x04\x14\0\0\0[Content_Types].xml word/document.xml", "a Word document"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "a Word document"),
        (b"{\\rtf1\\ansi\n>a\nACGT}", "rich text"),
        (COMPRESSORS["gzip"](b"BAM\x01\0\0\0\0"), "a BAM file"),
        (b"@HD\tVN:1.6\n", "SAM"),
        (b"<!DOCTYPE html>\n<html><h1>404</h1>\n", "a web page"),
        (b">P1;HBB\nbeta globin\nVHLTPEEK*\n", "PIR"),
        (b"chr1\t10\t20\tisland\n", "an annotation"),
        (b"Error: the server is busy\n", "plain text"),
        (b"Not Found\n", "plain text"),
        (b"hello world\n", "plain text"),
        (b"(a,b,c);\n", "a Newick tree"),
        (b"\x7fELF\x02\0\0", "binary data"),
        (b"", "empty"),
        (b" \r\n\n", "empty"),
        (COMPRESSORS["gzip"](b""), "empty"),
    ],
)
def test_other_files_are_called_what_they_seem(write, content, kind):
    error = bsq("count -k 1", write(content, "input.fa"), status=1).error
    assert "input.fa: " in error
    assert kind in error


def test_a_folder_and_a_missing_file(tmp_path):
    assert "is a folder" in bsq("count -k 1", tmp_path, status=1).error
    assert "No such file" in bsq("count -k 1", tmp_path / "absent", status=1).error
