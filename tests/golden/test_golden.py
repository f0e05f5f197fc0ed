"""A script that was written against a release keeps working, and gets the same results."""

import re

import pytest

from tests.golden.flags import flags_of, released
from tests.golden.transcripts import cases_of, output_of, topics

CASES = {f"{topic}-{at}": case for topic in topics() for at, case in enumerate(cases_of(topic), 1)}
FLAGS = released()
COMMANDS = sorted({flag.command for flag in FLAGS})
REAL = re.compile(r"(\d+\.\d+(?:e[-+]?\d+)?|\d+e[-+]?\d+)")


@pytest.mark.parametrize("name", CASES)
def test_output_is_as_recorded(tmp_path, name):
    prompt, line, recorded = CASES[name]
    found, wanted = REAL.split(output_of(line, tmp_path)), REAL.split(recorded)
    assert found[::2] == wanted[::2], line
    # Instruction sets round differently, and on a flat likelihood an optimiser magnifies that.
    tolerance = 1e-2 if prompt == "~" else 2e-5
    numbers = list(map(float, wanted[1::2]))
    assert list(map(float, found[1::2])) == pytest.approx(numbers, rel=tolerance, abs=0), line


@pytest.mark.parametrize("command", COMMANDS)
def test_released_flags_remain(command):
    now = {spelling: flag for flag in flags_of(command) for spelling in flag.spellings.split()}
    for old in (flag for flag in FLAGS if flag.command == command):
        for spelling in old.spellings.split():
            assert spelling in now
            assert set(old.value.split("|")) <= set(now[spelling].value.split("|")), spelling
            assert now[spelling].default == old.default, spelling


def test_the_transcripts_use_every_flag():
    used = {command: set() for command in COMMANDS}
    for case in CASES.values():
        for command, words in re.findall(r"bsq (\S+)((?:(?!bsq ).)*)", case.line):
            used[command].update(words.split())
    common = {flag.spellings for flag in FLAGS if flag.command == "tree-draw"}
    common &= {flag.spellings for flag in FLAGS if flag.command == "locate"}
    anywhere = set().union(*used.values())
    unused = {
        flag.spellings
        for flag in FLAGS
        if not set(flag.spellings.split())
        & (anywhere if flag.spellings in common else used[flag.command])
    }
    # The tests of the manual and of clusters have these.
    assert unused == {"-h --help", "--version", "--scheduler"}
