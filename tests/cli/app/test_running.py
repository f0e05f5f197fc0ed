"""Behaviour in pipelines and batch jobs, with the installed command."""

import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from bioseq_cli.cli.options import common
from tests.support import BIN, ENVIRONMENT, LAMBDA, PRIMATES, bsq, fasta, random_text, shell

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.fixture
def old(tmp_path):
    """A file that -o must leave as it is, alone in its folder."""
    (tmp_path / "out").mkdir()
    path = tmp_path / "out" / "result"
    path.write_text("old")
    yield path
    assert [(p.name, p.read_text()) for p in path.parent.iterdir()] == [("result", "old")]


@pytest.mark.parametrize("suffix", [".gz", ".bz2", ".xz", ".zst"])
def test_output_is_compressed_by_suffix(tmp_path, suffix):
    path, plain = tmp_path / f"counts{suffix}", bsq("count -k 5", LAMBDA).raw
    assert bsq("count -k 5", LAMBDA, "-o", path).raw == b""
    assert path.stat().st_size < len(plain) * 0.6
    assert bsq("count", path).raw == plain
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("suffix", [".gz", ".bz2", ".xz", ".zst"])
def test_a_flipped_bit_in_compressed_output_is_noticed(tmp_path, suffix):
    path, line = tmp_path / f"rows{suffix}", "simulate --model cpg-island --length 5000"
    bsq(f"{line} -o", path)
    whole, counts = path.read_bytes(), bsq("count -k 8", path).raw
    for at in range(20, len(whole), len(whole) // 40):
        damaged = whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :]
        result = bsq("count -k 8", stdin=damaged, status=None)
        assert result.status == 1 or result.raw == counts


def test_bad_input_leaves_the_old_file(old):
    reads = "@a\nACGT\n+\nIIII\n" * 300_000 + "@b\n"
    assert "truncated" in bsq("count -k 1 --per-record -o", old, stdin=reads, status=1).error


def test_a_failed_write_leaves_the_old_file(old):
    result = shell(f"ulimit -f 1; bsq count -q -k 8 {LAMBDA} -o {old}")
    assert (result.status, result.error) == (1, f"error: cannot write {old}: File too large\n")


def test_a_failed_close_leaves_the_old_file(old, monkeypatch):
    close = os.close

    def failing(descriptor):
        size = os.fstat(descriptor).st_size
        close(descriptor)
        if size > 100_000:
            raise OSError(122, "Disk quota exceeded")

    monkeypatch.setattr(os, "close", failing)
    assert "quota" in bsq("count -k 8", LAMBDA, "-o", old, status=1).error


def test_no_output_appears_unless_all_do(old):
    error = bsq(
        "markov-fit", LAMBDA, "-o", old, "--report", old.parent / "no" / "r", status=1
    ).error
    assert "cannot write" in error


@linux
@pytest.mark.parametrize(
    "line", ["count -k 1 {}", "count -k 9 {}", "--help", "count -k 1 {} -o /dev/full"]
)
def test_a_full_disk(line):
    result = shell(f"bsq -q {line.format(LAMBDA)} > /dev/full")
    assert result.status == 1
    assert result.err.count("\n") == 1
    assert "No space left" in result.err


def test_an_input_is_never_overwritten(write):
    path = write(">a\nACGT\n")
    (link := path.with_name("link")).symlink_to(path)
    for ending in (f"{path} -o {link}", f"-o {path} < {path}", f"{path} >> {path}"):
        result = shell(f"bsq count -k 1 {ending}")
        assert (result.status, path.read_text()) == (2, ">a\nACGT\n")
        assert "is also an input" in result.error
    assert "two outputs" in bsq("markov-fit -o same --report same", path, status=2).error
    assert "only once" in bsq("segment --model -", status=2).error


def test_special_files_are_written_through(tmp_path):
    expected, line = bsq("count -k 1", LAMBDA).out, f"bsq count -k 1 {LAMBDA}"
    appended = f"echo a > log; {line} -o /dev/stdout >> log; cat log"
    assert shell(appended, tmp_path).out == f"a\n{expected}"
    assert shell(f"mkfifo p; cat p & {line} -o p; wait; test -p p", tmp_path)[:2] == (
        0,
        expected.encode(),
    )
    assert shell(f"{line} -o >(cat)", tmp_path).out == expected


def test_links_and_modes_are_kept(write):
    path = write("old")
    path.chmod(0o640)
    (link := path.with_name("link")).symlink_to(path)
    bsq("count -k 1", LAMBDA, "-o", link)
    assert (link.is_symlink(), path.stat().st_mode & 0o777) == (True, 0o640)
    assert path.read_text().startswith("word")


@pytest.mark.parametrize("threads", [1, 2])
def test_a_closed_pipe_is_silent(threads):
    result = shell(f"bsq count -q -j {threads} -k 11 --zeros {LAMBDA} | head -1")
    assert result == (141, b"word\tcount\tfrequency\n", "")


def long_job(write, *flags, **streams):
    """One pair that would keep the aligner busy for minutes."""
    path = write(fasta(random_text(1000) * 1000, random_text(1000, seed=2) * 1000))
    return subprocess.Popen([BIN / "bsq", "align", path, *flags], env=ENVIRONMENT, **streams)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_stops_a_compiled_loop(write, old, number, status):
    def default_action():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with long_job(write, "-o", old, stderr=subprocess.PIPE, preexec_fn=default_action) as job:
        try:
            assert b"as DNA" in job.stderr.readline()
            time.sleep(0.3)
            assert len(list(old.parent.iterdir())) == 2
            job.send_signal(number)
            assert (job.wait(5), job.stderr.read()) == (status, b"")
        finally:
            job.kill()


@pytest.fixture
def terminal():
    ours, theirs = pty.openpty()
    yield ours, theirs
    for descriptor in (ours, theirs):
        with suppress(OSError):
            os.close(descriptor)


def test_a_terminal_gets_a_progress_bar(write, terminal, monkeypatch):
    monkeypatch.setitem(ENVIRONMENT, "TERM", "xterm")
    with long_job(write, "-o", os.devnull, stderr=terminal[1]) as job:
        os.close(terminal[1])
        try:
            seen = b""
            while b"aligning" not in seen:
                seen += os.read(terminal[0], 4096)
        finally:
            job.kill()
    assert b"\x1b[?25l" not in seen  # The cursor is never hidden.


def test_a_terminal_is_not_waited_for(terminal):
    result = shell("bsq count -k 2", stdin=terminal[1])
    assert (result.status, result.raw) == (2, b"")
    assert result.err.startswith("Usage: bsq count")


def test_names_are_never_markup(write, terminal):
    path = write(fasta("ACGT", "ACGT", names=["[/bold]\x1b[2J"] * 2))
    subprocess.run([BIN / "bsq", "tree", "-q", path], stderr=terminal[1])
    assert b"'[/bold]\\x1b[2J'" in os.read(terminal[0], 4096)


def test_a_name_cannot_add_a_column():
    matrix = 'x,"a\tb",c\n"a\tb",0,1\nc,1,0\n'
    assert bsq("distance", stdin=matrix).out == 'name\t"a\tb"\tc\n"a\tb"\t0\t1\nc\t1\t0\n'


def test_a_fault_has_a_traceback_only_with_debug(monkeypatch, capsys):
    from bioseq_cli.cli.app.boundary import run

    monkeypatch.setattr("bioseq_cli.cli.inputs.words.open_kmers", lambda *_: 1 / 0)
    for flags, lines in (([], 2), (["--debug"], None)):
        assert run(["count", "-k1", str(LAMBDA), "-o", os.devnull, *flags]) == 1
        err = capsys.readouterr().err
        assert ("Traceback" in err) == bool(flags)
        assert lines in (None, err.count("\n"))


def test_bad_usage_takes_two_lines():
    assert bsq("cuont", status=2).err == (
        "bsq: error: No such command 'cuont'. Did you mean 'count'?\nTry 'bsq --help'.\n"
    )
    assert bsq("count --colour", status=2).err.endswith("\nTry 'bsq count --help'.\n")


@linux
def test_too_much_work_is_refused_at_once(write):
    rows = write(fasta(*["ACGT"] * 40_000))
    result = shell(f"ulimit -v 2000000; bsq tree -q {rows}")
    assert result.status == 1
    assert "40,000 sequences needs 6.4 GB" in result.error
    assert "-w" in bsq("zscore -k 20 -m 2", LAMBDA, status=1).error


def test_nothing_is_left_in_home_or_beside_the_job(tmp_path):
    line = f"mkdir home tmp; HOME=$PWD/home TMPDIR=$PWD/tmp bsq count -k 2 {LAMBDA} --plot a.png"
    assert shell(f"unset XDG_CACHE_HOME XDG_CONFIG_HOME; {line}", tmp_path).status == 0
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.png", "home", "tmp"]


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_plots_are_reproducible_and_leave_the_output_alone(tmp_path, kind, start):
    paths = [tmp_path / f"{name}.{kind}" for name in "ab"]
    for path in paths:
        assert bsq("count -k 2-4 --plot", path, LAMBDA).raw == bsq("count -k 2-4", LAMBDA).raw
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert paths[0].read_bytes().startswith(start)


def test_letters_are_never_mathtext(tmp_path):
    bsq("count -k 3 --alphabet '$^' --plot", tmp_path / "a.svg", stdin=">a\n$^$\n")
    assert ">$^$<" in (tmp_path / "a.svg").read_text()


def test_a_plot_that_cannot_be_drawn_is_refused_before_any_work(monkeypatch):
    assert ".png, .svg or .pdf" in bsq("count -k 2 --plot a.jpg absent.fa", status=2).error
    monkeypatch.setattr(common, "find_spec", lambda name: None)
    assert "pip install matplotlib" in bsq("count -k 2 --plot a.png absent.fa", status=1).error


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("bsq mark", "markov-fit"), ("bsq align --mode l", "local"), ("bsq tree --neg", "--negative")],
)
def test_completion(typed, offered):
    words = f"COMP_WORDS='{typed}' COMP_CWORD={typed.count(' ')}"
    assert shell(f"{words} _BSQ_COMPLETE=bash_complete bsq").out == f"plain,{offered}\n"


def test_the_format_can_be_named():
    assert "plain text" in bsq("count -k 1", stdin="Mkv lae\n", status=1).error
    assert len(bsq("count -k 1 --in-format raw", stdin="Mkv lae\n").counts) == 6
    assert "line 1" in bsq("count -k 1 --in-format fastq", PRIMATES, status=1).error
