"""Checks a genetic code against a genome, by whether genes read through each possible stop codon.

After a sense codon, the next stretch reads best in the same frame. After a stop codon it does so
only by chance, one time in six. The cost is linear in the length of the genome.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.annotation.defaults import BACTERIAL
from bioseq_cli.core.annotation.genes.code import (
    OTHER_STRAND,
    GeneticCode,
    stops_by_code,
)
from bioseq_cli.core.annotation.genes.genome import Genome, last_codons
from bioseq_cli.core.annotation.genes.states import Genes
from bioseq_cli.core.runtime.arrays import Flags, Floats, Integers, log, normalised
from bioseq_cli.core.sequences.alphabet import DNA

# The codons read after each one. More tell the frame better, but run past the ends of more genes.
# Chosen ad hoc; benchmarks/annotation.py measures this check on recoded genomes.
_WINDOW = 30
# How often the frame goes on after a stop codon and after a sense one, relative to any codon of a
# gene. Chosen ad hoc: nine bacteria of 32% to 66% GC, some recoded, gave about 0.1 to 0.4 and 0.8
# to 1. The script of that measurement was not kept.
_AFTER_STOP, _AFTER_SENSE = 0.3, 0.9
# The log-likelihood ratio that settles a codon. Less would let a few genes raise a false doubt, and
# more would miss a wrong code in a small genome. Chosen ad hoc; benchmarks/annotation.py counts
# both kinds of error.
_DECISIVE = 6


class Readthrough(NamedTuple):
    """For each codon, how often genes have it in frame, and how often the frame goes on."""

    seen: Integers
    continued: Integers

    @property
    def usual_rate(self) -> float:
        """How often the frame goes on after any codon of a gene."""
        return float((self.continued.sum() + 1) / (self.seen.sum() + 2))

    @property
    def stop_evidence(self) -> Floats:
        """For each codon, the log-likelihood ratio of its being a stop to its being sense."""
        stop, sense = _AFTER_STOP * self.usual_rate, _AFTER_SENSE * self.usual_rate
        ended = self.seen - self.continued
        return np.asarray(
            self.continued * np.log(stop / sense) + ended * np.log((1 - stop) / (1 - sense))
        )


def _window_sums(scores: Floats) -> Floats:
    """Return, at each position, the sum of `_WINDOW` scores: its own, and then every third."""
    padded = np.concatenate([np.zeros(3), scores, np.zeros(3 * _WINDOW + -len(scores) % 3)])
    totals = padded.reshape(-1, 3).cumsum(axis=0).ravel()
    return np.asarray(totals[3 * _WINDOW :][: len(scores)] - totals[: len(scores)])


def _continues(codons: Integers, places: Integers, log_odds: Floats) -> Flags:
    """Tell whether the window after each place reads better in its frame than in the others."""
    own, other = (
        _window_sums(np.append(table, 0)[codons]) for table in (log_odds, log_odds[OTHER_STRAND])
    )
    rivals = np.maximum(own, other)
    best_rival = np.maximum(np.maximum(rivals[places + 4], rivals[places + 5]), other[places + 3])
    return np.asarray(own[places + 3] > best_rival)


def readthrough(genome: Genome, genes: Genes) -> Readthrough:
    """Count over the codons of the genes, their stop codons too, that have a window after them."""
    length, cuts = len(genome.plain), genome.track.cuts
    # The codon that starts at each position of each strand, or -1.
    forward = np.append(np.append(last_codons(), [-1, -1])[genome.plain[2:]], [-1, -1])
    reverse = np.append(np.append(OTHER_STRAND, -1)[forward[-3::-1]], [-1, -1])
    codons, cuts = np.append(forward, reverse), np.append(cuts, 2 * length - cuts[-2::-1])
    starts = np.where(genes.reverse, 2 * length - genes.stops, genes.starts)
    sizes = (genes.stops - genes.starts) // 3
    places = np.repeat(starts - 3 * (sizes.cumsum() - sizes), sizes) + 3 * np.arange(sizes.sum())
    room = cuts[cuts.searchsorted(places, "right")] - places
    places = places[(room > 3 * _WINDOW + 5) & (codons[places] >= 0)]
    seen = np.bincount(codons[places], minlength=64)
    anywhere = np.bincount(codons + 1, minlength=65)[1:]
    inside, overall = normalised(np.array([seen, anywhere], float) + 1, 0)
    log_odds = log(inside / overall)
    log_odds[np.any(list(stops_by_code().values()), axis=0)] = 0  # These codons are in question.
    continued = codons[places[_continues(codons, places, log_odds)]]
    return Readthrough(seen, np.bincount(continued, minlength=64))


def _spelled(codons: Flags) -> str:
    return " and ".join(DNA.word(codon, 3) for codon in np.flatnonzero(codons).tolist())


def code_warning(found: Readthrough, code: GeneticCode) -> str | None:
    """Return a warning that names a better genetic code, if the genome contradicts this one."""
    codes = stops_by_code()
    # Rare sense codons gather near the ends of genes, so only these few are asked about.
    evidence = found.stop_evidence * (code.stops | codes[BACTERIAL])
    settled, seems_stop = np.abs(evidence) > _DECISIVE, evidence > 0
    causes = []
    if (sense := settled & code.stops & ~seems_stop).any():
        causes.append(f"genes seem to go on after {_spelled(sense)}, so many are cut in pieces")
    if (missed := settled & ~code.stops & seems_stop).any():
        causes.append(f"genes seem to end at {_spelled(missed)}, so many are too long or joined")
    if not causes:
        return None
    advice = "none of NCBI's genetic codes has such stop codons"
    if fitting := [at for at, stops in codes.items() if (stops == seems_stop)[settled].all()]:
        best = max(fitting, key=lambda number: evidence[codes[number] & codes[BACTERIAL]].sum())
        advice = f"try --genetic-code {best}"
    return f"{', and '.join(causes)}; {advice}"
