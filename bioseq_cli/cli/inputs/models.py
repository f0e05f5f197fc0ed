"""Loads the models that an option names: a file, or a built-in."""

import os
from collections.abc import Collection
from typing import TYPE_CHECKING

from bioseq_cli.cli.app.run import Run
from bioseq_cli.core.markov.built_in import BUILT_IN, built_in_chain
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.sequences.alphabet import PROTEIN, Alphabet, alphabet_of
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.io.source import Source

if TYPE_CHECKING:
    from bioseq_cli.core.hmm.model import HMM
    from bioseq_cli.core.markov.model import MarkovModel

CPG, HYDROPATHY = "cpg", "hydropathy"
HELP = f"a file with a Markov model or an HMM, or {', '.join(BUILT_IN)} or the HMM {CPG}"


def _source(run: Run, name: str, built_in: Collection[str]) -> Source:
    if name == CPG and name in built_in:
        return run.side_input(
            os.path.join(os.path.dirname(__file__), "..", "..", "models", "cpg.tsv")
        )
    if name != "-" and not os.path.lexists(name):
        raise DataError(f"{name}: no such file, and the built-in models are {', '.join(built_in)}")
    return run.side_input(name)


def load_chain(run: Run, name: str) -> "MarkovModel":
    """Return the Markov chain with this built-in name, or in this file."""
    from bioseq_cli.formats.models.markov_file import read_markov

    return built_in_chain(name) if name in BUILT_IN else read_markov(_source(run, name, BUILT_IN))


def load_hmm(run: Run, name: str, *other_built_ins: str) -> "HMM":
    """Return the HMM with this built-in name, or in this file.

    `other_built_ins` are names that the caller handles itself, and that an error should list.
    """
    from bioseq_cli.formats.models.hmm_file import read_hmm

    if name in BUILT_IN and not os.path.lexists(name):
        raise DataError(f"{name} is a Markov chain, and not an HMM; the HMM for islands is {CPG}")
    return read_hmm(_source(run, name, [CPG, *other_built_ins]))


def load_either(run: Run, name: str) -> "MarkovModel | HMM":
    """Return the Markov chain or the HMM with this built-in name, or in this file."""
    from bioseq_cli.formats.models.markov_file import read_markov

    if name in BUILT_IN:
        return built_in_chain(name)
    source = _source(run, name, [*BUILT_IN, CPG])
    if source.holds(Content.MARKOV):
        return read_markov(source)
    from bioseq_cli.formats.models.hmm_file import read_hmm, seems_to_be_hmm

    if seems_to_be_hmm(source):
        return read_hmm(source)
    if not source.holds(Content.DISTANCES):
        source.require(Content.MARKOV, Content.HMM)
    return read_markov(source)


def load_letter_scores(run: Run, name: str) -> tuple[dict[str, float], Alphabet | None]:
    """Return the built-in scores or those in this file, and any alphabet that they imply."""
    from bioseq_cli.core.annotation import letter_scores
    from bioseq_cli.formats.matrices.letter_scores import read_letter_scores

    if name == HYDROPATHY:
        return letter_scores.HYDROPATHY, PROTEIN
    source = run.side_input(name)
    scores = read_letter_scores(source)
    letters = "".join(scores)
    try:
        return scores, None if letters.replace("*", "").isalpha() else alphabet_of(letters)
    except ValueError as error:
        raise source.error(str(error)) from None
