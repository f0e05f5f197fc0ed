"""Turns the model files of score into scorers: Markov chains, or HMMs."""

from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.models import load_either
from bioseq_cli.cli.options.kmers import ReadingOptions
from bioseq_cli.core.markov.chain import Chain
from bioseq_cli.core.markov.model import MarkovModel
from bioseq_cli.core.markov.scoring import Scorer
from bioseq_cli.core.runtime.errors import DataError, counted


def load_scorer(run: Run, name: str, scan: ReadingOptions, windows: bool) -> Scorer:
    """Load a file or a built-in model, and refuse the options that do not suit it."""
    model = load_either(run, name)
    period = len(model.phases) if isinstance(model, MarkovModel) else 1
    if scan.phases not in (None, period):
        raise DataError(f"{name} has {counted(period, 'phase')}, and not {scan.phases}")
    if period > 1:
        scan.refuse("with a model that has phases", "--both-strands")
    if scan.both_strands:
        model.alphabet.require_dna("--both-strands")
    if isinstance(model, MarkovModel):
        return Chain(run, model)
    from bioseq_cli.core.hmm.scoring import HMMScorer

    scan.refuse("with an HMM", "--circular")
    return HMMScorer(run, model, windows)
