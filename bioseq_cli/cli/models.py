"""Models that an option names: a file, or a built-in."""

import os

from bioseq_cli.cli.run import Run
from bioseq_cli.core.errors import DataError
from bioseq_cli.core.markov.built_in import BUILT_IN, built_in_chain
from bioseq_cli.core.markov.model import MarkovModel
from bioseq_cli.formats.markov_file import read_markov

HELP = f"a Markov model file, or {' or '.join(BUILT_IN)}"


def load_chain(run: Run, name: str) -> MarkovModel:
    if name in BUILT_IN:
        return built_in_chain(name)
    if name != "-" and not os.path.lexists(name):
        raise DataError(f"{name}: no such file, and the built-in models are {', '.join(BUILT_IN)}")
    return read_markov(run.side_input(name))
