"""Estimates a multiple alignment and its tree by turns, as SATe does (Liu and others 2009).

Each round finds a maximum-likelihood tree for the alignment, and then aligns again along that tree,
with its branch lengths and under its model. Rounds are judged by the log odds of the sequences
under the pair HMMs of all the joins. Unlike the likelihood of an alignment, that charges for its
gaps.
"""

from typing import NamedTuple

from bioseq_cli.core.likelihood import inference, search
from bioseq_cli.core.likelihood.given_tree import DEFAULT_MODELS, Fit, fit_topology
from bioseq_cli.core.msa.align import Msa, MsaSettings, align
from bioseq_cli.core.msa.layout import MultipleAlignment
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Alignment, Sequences
from bioseq_cli.core.substitution.models import SubstitutionModel, model_named, require_suitable
from bioseq_cli.core.substitution.site_patterns import patterns_of
from bioseq_cli.core.trees.editing import rerooted_at_midpoint
from bioseq_cli.core.trees.tree import Tree

# The most rounds, and with --fast; and the gain in nats, for each sequence, that is worth another.
# Chosen ad hoc; benchmarks/msa_large.py measures the result.
_MOST_ROUNDS, _MOST_FAST_ROUNDS, _LEAST_GAIN = 6, 2, 0.1


class Round(NamedTuple):
    """The log-likelihood of a round's tree, and the width and log odds of the next alignment."""

    loglik: float
    columns: int
    log_odds: float


class Coestimate(NamedTuple):
    """The best alignment, and all the rounds, of which number `best` from 1 gave it, or none."""

    alignment: Alignment
    rounds: list[Round]
    best: int

    def report(self) -> list[tuple[str, str | int | float]]:
        """Return the entries that --report gives for the rounds."""
        entries: list[tuple[str, str | int | float]] = [
            ("rounds", len(self.rounds)),
            ("best_round", self.best),
        ]
        for number, each in enumerate(self.rounds, 1):
            entries += [(f"round_{number}_{key}", value) for key, value in each._asdict().items()]
        return entries


def _as_alignment(layout: MultipleAlignment) -> Alignment:
    return Alignment(layout.sequences.names, layout.rows(), layout.sequences.alphabet)


def _conflicts(found: Msa) -> float:
    """Return the share of the close pairs of rows that conflict, if that is notable."""
    return found.conflicts.share if found.conflicts and found.conflicts.are_notable else 0


def coestimate(
    job: Job, sequences: Sequences, model: SubstitutionModel | None, given: Tree | None, fast: bool
) -> Coestimate:
    """Return the alignment of unaligned sequences that suits its own tree best.

    Without a `model` the usual one is fitted. A `given` topology is only fitted, and not searched.
    """
    require_suitable(model, sequences.alphabet)
    model = model or model_named(DEFAULT_MODELS[sequences.alphabet.kind])
    found: Msa = align(job, sequences, MsaSettings(fast, given))
    first, rounds = found, list[Round]()
    best = 0
    while found.progression and len(rounds) < (_MOST_FAST_ROUNDS if fast else _MOST_ROUNDS):
        patterns = patterns_of(_as_alignment(found.layout))[0]
        if given:
            fit: Fit = fit_topology(job, patterns, given, model, False)
        else:
            fit = inference.best_tree(job, patterns, model, search.FAST_SEARCH, [job.seed])
        settings = MsaSettings(fast, rerooted_at_midpoint(fit.tree, "the tree"), fit.model)
        new = align(job, sequences, settings)
        assert new.progression
        rounds.append(Round(fit.quality.loglik, new.layout.width, new.progression.log_odds))
        job.note(
            f"round {len(rounds)}: the tree has log-likelihood {fit.quality.loglik:,.1f}, and the "
            f"alignment along it {new.layout.width:,} columns and log odds "
            f"{rounds[-1].log_odds:,.1f}"
        )
        gain = rounds[-1].log_odds - rounds[best - 1].log_odds if best else float("inf")
        if _conflicts(new) > _conflicts(found):  # The tree has joined rows that do not overlap.
            job.note(f"round {len(rounds)} has misaligned some close relatives, so it is dropped")
            break
        if gain > 0:
            found, best = new, len(rounds)
        if gain < _LEAST_GAIN * len(sequences):
            break
    # A tree gives an unrelated row a long branch, after which nothing about it is surprising.
    found._replace(progression=first.progression).warn_of_doubts(job)
    return Coestimate(_as_alignment(found.layout), rounds, best)
