"""The gene model's parameters: guessed, estimated from genes, and laid out for the engine."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.annotation.genes.code import OTHER_STRAND, Code, guessed_codons
from bioseq_cli.core.annotation.genes.genome import (
    GAP,
    KIND_LIMITS,
    KINDS,
    MISSING,
    ORDER,
    SITE_SCORES,
    Genome,
    last_codons,
)
from bioseq_cli.core.annotation.genes.ribosome import BindingSite
from bioseq_cli.core.annotation.genes.states import (
    BEGIN,
    END,
    STATES,
    THIRD,
    Genes,
    Place,
    first_moves,
)
from bioseq_cli.core.hmm.contexts import of_length
from bioseq_cli.core.hmm.engine import HmmEngine, counts_along
from bioseq_cli.core.hmm.tracks import SymbolTrack
from bioseq_cli.core.runtime.arrays import Floats, States, log, normalised
from bioseq_cli.core.runtime.job import Job

_WORD = ORDER + 1
# A context's letters follow those of the next shorter one, until it has been seen about this often.
_TRUSTED = 200
# The first guesses count as this many observations of each state, and words of each chain.
_PRIOR_VISITS, _PRIOR_WORDS = 200, 5000
# A higher order would learn the genes that a round has missed, and go on missing them.
_NONCODING_ORDER = 2
# Genes differ more than one chain allows, so its evidence is given less than full weight.
_TEMPERING = 0.7


class GeneModel(NamedTuple):
    """words[kind of region, place, word] counts the words that end at each place in a forward
    codon, and then those outside genes. `starts` and `stops` are the shares of the 64 codons."""

    gc_content: float
    words: Floats
    starts: Floats
    stops: Floats
    moves: Floats
    site: BindingSite | None


def _other_strand(counts: Floats) -> Floats:
    return counts[::-1].reshape((4,) * _WORD).transpose().ravel()


def _guessed_words(code: Code, gc_content: float) -> Floats:
    """Shares, shaped as a model's `words`."""
    kinds = []
    for offset in [*KIND_LIMITS - 0.02, 0]:
        strong = float(np.clip(gc_content + offset, 0.1, 0.9))
        codons, letters = (
            guessed_codons(code, strong),
            np.array([1 - strong, strong])[[0, 1, 1, 0]] / 2,
        )
        three = np.einsum("i,j,k->ijk", codons, codons, codons)
        coding = [three.reshape(-1, 4**_WORD, 4**after).sum(axis=(0, 2)) for after in (2, 1, 0)]
        kinds.append([*coding, reduce(np.kron, [letters] * _WORD)])
    return np.array(kinds)


def guessed_model(code: Code, gc_content: float) -> GeneModel:
    starts = np.where(code.starts, np.where(np.arange(64) < 16, 8.0, 1.0), 0)  # Most are ATG.
    shares = normalised(starts, 0), normalised(code.stops.astype(float), 0)
    return GeneModel(
        gc_content, 1e9 * _guessed_words(code, gc_content), *shares, first_moves(), None
    )


def _words_along(genome: Genome, genes: Genes) -> Floats:
    """Shaped as a model's `words`. Genes give those after their start codon and before their last
    letter, and the reverse ones are turned round."""
    firsts = genes.starts + ORDER + np.where(genes.reverse, 1, 3)
    stops = genes.stops - np.where(genes.reverse, 3, 1)
    places = np.full(len(genome.plain), 6, np.int32)
    for first, stop, start, reverse in np.column_stack(
        [firsts, stops, genes.starts, genes.reverse]
    ).tolist():
        for at in range(first, first + 3):
            places[at:stop:3] = 3 * reverse + (at - start) % 3
    symbols = genome.plain + (places + 7 * genome.kinds) * (GAP + 1)
    counts = np.bincount(symbols, minlength=KINDS * 7 * (GAP + 1)).reshape(KINDS, 7, -1)
    others = 4, 3, 5, 6  # the same places, as the other strand has them
    return np.array(
        [
            [
                own[place] + _other_strand(own[other])
                for place, other in zip((0, 1, 2, 6), others, strict=True)
            ]
            for own in counts[:, :, MISSING - 4**_WORD : MISSING].astype(float)
        ]
    )


def estimated_model(
    genome: Genome, code: Code, gc_content: float, path: States, genes: Genes
) -> GeneModel:
    words = _words_along(genome, genes) + _PRIOR_WORDS * _guessed_words(code, gc_content)
    whole = genes.take(genes.cut_ends == 0)
    lefts, rights = whole.starts + 2, whole.stops - 1
    start_sites = np.where(whole.reverse, rights, lefts)
    shares = []
    for ends, allowed in ((start_sites, code.starts), (lefts + rights - start_sites, code.stops)):
        codons = last_codons()[genome.plain[ends]]
        codons = np.where(whole.reverse, OTHER_STRAND[codons], codons)
        shares.append(normalised(np.bincount(codons, minlength=64) + allowed * 1.0, 0))
    site = BindingSite(genome.upstream[genome.sites.searchsorted(start_sites)], genome.upstream)

    guessed = first_moves()
    blank = SymbolTrack(genome.track.cuts, np.zeros(len(path), np.int32), str)
    seen = counts_along(blank, path, len(STATES), 1).moves * (guessed > 0)
    seen[-1] = 0
    moves = normalised(seen + _PRIOR_VISITS * guessed, 0)
    return GeneModel(gc_content, words, shares[0], shares[1], moves, site)


def _chain(counts: Floats, order: int = ORDER) -> Floats:
    """The log-probability of each symbol's letter after its context, mixed over the orders."""
    table = np.empty((MISSING // 4, 4))
    shorter = np.full((1, 4), 0.25)
    for length in range(_WORD):
        own = counts.reshape(-1, 4**length, 4).sum(axis=0)
        prior = np.tile(shorter, (len(own) // len(shorter), 1)) * (_TRUSTED if length > 2 else 4)
        table[of_length(4, length)] = shorter = normalised(own * (length <= order) + prior, 0)
    return log(table.ravel())


def _end_words(counts: Floats, length: int) -> Floats:
    return normalised(counts.reshape(-1, 4**length).sum(axis=0) + 1, 0)


def _log_weights(model: GeneModel, code: Code, words: Floats) -> Floats:
    """[symbol, state], for the symbols up to GAP, relative to the state outside genes.

    A gene's first and last codons are known only at their third letter. So the weight there takes
    back what the two letters before it were given, and puts the codon's own share in its place.
    """
    coding = words[:3], np.array([_other_strand(words[(1 - p) % 3]) for p in range(3)])
    outside, codons = _chain(words[3], _NONCODING_ORDER), last_codons()
    letters = [[_TEMPERING * (_chain(counts) - outside) for counts in strand] for strand in coding]
    plain_codons = _end_words(words[3], 3)
    third_letters = normalised(plain_codons.reshape(16, 4), 0).ravel()

    def factor(place: Place) -> Floats:
        turned = OTHER_STRAND if place.reverse else np.arange(64)
        if place.step < BEGIN:
            allowed = ~code.stops[turned] | (place.step != THIRD)
            return np.append(np.where(allowed, 0, -np.inf), 0)[codons]
        shares = model.starts if (place.step == BEGIN) != place.reverse else model.stops
        given = plain_codons
        if place.step == END:
            given = np.repeat(_end_words(coding[place.reverse][1], 2), 4) * third_letters
        return np.append(log(shares[turned] / given), -np.inf)[codons]

    weights = np.zeros((GAP + 1, len(STATES)))
    for state, column in zip(STATES, weights.T, strict=True):
        inner = [letters[place.reverse][place.step] for place in state if place.step < BEGIN]
        column[:MISSING] = sum(inner) / max(len(inner), 1) + sum(map(factor, state))
        column[MISSING] = 0 if len(inner) == len(state) else -np.inf
        column[GAP] = -np.inf if state else 0
    return weights


def engine_and_track(
    job: Job, genome: Genome, code: Code, model: GeneModel
) -> tuple[HmmEngine, SymbolTrack]:
    starting = np.array(
        [{Place(0, BEGIN), Place(1, END)} & set(state) != set() for state in STATES]
    )
    tables: list[Floats] = []
    for words in model.words:
        plain = _log_weights(model, code, words)
        at_starts = plain[genome.start_words, None] + SITE_SCORES[:, None] * starting
        tables += plain, at_starts.reshape(-1, len(STATES))
    weights = np.vstack(tables)
    moves = log(model.moves)
    moves[:, -1] = 0
    scores = model.site.log_odds(genome.upstream) if model.site else np.zeros(len(genome.sites))
    engine = HmmEngine(job, moves, weights - weights.max(axis=1, keepdims=True))
    return engine, genome.with_site_scores(scores)
