"""Reads, runs and records the transcripts in this folder.

A transcript has lines `$ COMMAND`, each followed by its standard output, and by `[status N]` if it
fails. Commands run in a fresh folder with `data/` and the files of `inputs.sh`. Messages are not
recorded, because their wording is free to change.

An exact result may change only to correct a wrong one. A line that starts with `~` in place of `$`
is heuristic: its result may also improve, in the same layout. The commit must say which it is.

    python -m tests.golden.transcripts words trees    # records these transcripts again
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from tests.support import DATA, shell

FOLDER = Path(__file__).parent


class Case(NamedTuple):
    prompt: str
    line: str
    output: str


def topics():
    return sorted(path.stem for path in FOLDER.glob("*.txt"))


def cases_of(topic):
    parts = re.split(r"^([$~]) (.*)\n", (FOLDER / f"{topic}.txt").read_text(), flags=re.MULTILINE)
    return [Case(*parts[at : at + 3]) for at in range(1, len(parts), 3)]


def output_of(line, folder):
    (folder / "data").symlink_to(DATA)
    subprocess.run(["bash", "-e", FOLDER / "inputs.sh"], cwd=folder, check=True)
    result = shell(line, cwd=folder)
    return result.out + f"[status {result.status}]\n" * bool(result.status)


def record(topic):
    text = ""
    for prompt, line, _ in cases_of(topic):
        with tempfile.TemporaryDirectory() as folder:
            text += f"{prompt} {line}\n{output_of(line, Path(folder))}"
    (FOLDER / f"{topic}.txt").write_text(text)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        record(name)
