"""Whether scores and p-values mean what they say, on sequences drawn from the null model."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import word_calibration
from benchmarks.harness import show
from bioseq_cli.core.align.matrices import built_in_matrix
from bioseq_cli.core.align.pairwise import AlignSettings, align
from bioseq_cli.core.align.scoring import Mode, make_scoring
from bioseq_cli.core.kmers.counter import KmerCounter
from bioseq_cli.core.kmers.member_counts import look_up
from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.markov.built_in import built_in_chain
from bioseq_cli.core.markov.chain import Chain
from bioseq_cli.core.markov.stationary import stationary
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.word_stats.extent import StretchLengths
from bioseq_cli.core.word_stats.families import families_of, members_of
from bioseq_cli.core.word_stats.known_null import KnownNull
from bioseq_cli.core.word_stats.nulls import EstimatedNull, NullModel
from bioseq_cli.core.word_stats.scores import BY_NAME, Scores

MODEL = built_in_chain("cpg-background")


def _scores(
    method: str, words: Sequence[str], records: int, length: int
) -> Iterator[tuple[list[str], Scores]]:
    """Yield the name of each test and the scores, for each simulated sequence and kind of null."""
    job, size = Job(), len(words[0])
    one = families_of([members_of([word], DNA) for word in words])
    both = one.on_both_strands()
    rows = families_of(
        [f.select(np.array([i])).members for f in (one, both) for i in range(len(f))]
    )
    names = [f"{word}, {strands}" for strands in ("one strand", "both strands") for word in words]
    extent, transitions = StretchLengths(Reading()), MODEL.transitions()
    extent.stretches[0, length] = 1
    known = KnownNull(transitions, stationary(job, MODEL, transitions), 1, extent)
    for _, _, block in Chain(job, MODEL).sample(1, records, length):
        for letters in block:
            counter = KmerCounter(job, DNA, [2, size], Reading())
            counter.add_sequences([Sequences(["drawn"], letters, np.array([0, length]), DNA)])
            spectrum = counter.spectrum()
            nulls: dict[str, NullModel] = {"estimated": EstimatedNull(spectrum[2]), "known": known}
            for kind, null in nulls.items():
                found = BY_NAME[method](null, rows, partial(look_up, spectrum[size]))
                yield [f"{name}, {kind} model" for name in names], found


def gaussian_moments(records: int, length: int) -> dict[str, tuple[float, float]]:
    """Return the mean and variance of each test's z-score, over `records` simulated sequences."""
    samples = defaultdict(list)
    for names, found in _scores("gauss", ["AAAA", "ATAT", "ACGT"], records, length):
        for name, score in zip(names, found.scores.tolist(), strict=True):
            samples[name].append(score)
    return {name: (float(np.mean(x)), float(np.var(x, ddof=1))) for name, x in samples.items()}


def rare_word_rejections(records: int, length: int) -> dict[tuple[str, float], float]:
    """Return how often a compound Poisson p-value is at most a level, by test and level."""
    rates: dict[tuple[str, float], float] = defaultdict(float)
    for names, found in _scores(
        "compound-poisson", ["AAAAAAA", "ATATATA", "GCTGGTG"], records, length
    ):
        for name, log_p in zip(names, found.log_p.tolist(), strict=True):
            for level in (0.05, 0.01):
                rates[name, level] += (log_p <= np.log(level)) / records
    return rates


def shuffle_rejections(mode: str, pairs: int, length: int, shuffles: int) -> dict[float, float]:
    """Return how often the p-value of two unrelated proteins is at most a level, by level."""
    letters = np.frombuffer(PROTEIN.letters.encode(), np.uint8)
    names, offsets = ["drawn"] * pairs, np.arange(pairs + 1) * length
    a, b = np.random.default_rng(1).choice(letters, (2, pairs * length))
    scoring = make_scoring(built_in_matrix("BLOSUM62"), PROTEIN)
    settings = AlignSettings(
        scoring, Mode[mode.upper()], paired=True, score_only=True, shuffles=shuffles
    )
    found = align(
        Job(),
        Sequences(names, a, offsets, PROTEIN),
        Sequences(names, b, offsets, PROTEIN),
        settings,
    )
    significance = np.concatenate(
        [each.significance for each in found if each.significance is not None]
    )
    p = np.exp(significance[:, 1])
    return {level: float((p <= level + 1e-12).mean()) for level in (0.01, 0.05, 0.5)}


def run(scratch: Path) -> None:
    records, length = 1000, 20_000
    for name, (mean, variance) in gaussian_moments(records, length).items():
        close = abs(mean) < 3 / records**0.5 and abs(variance - 1) < 3 * (2 / records) ** 0.5
        figure = f"mean {mean:+.3f}, variance {variance:.3f}"
        show(f"Gaussian score of {name}", figure, "0 and 1, within 3 standard errors", close)
    rates = rare_word_rejections(records, length)
    for level in (0.05, 0.01):
        own = [rate for (_, at), rate in rates.items() if at == level]
        figure = f"{min(own):.3f} to {max(own):.3f} over {len(own)} tests"
        calibrated = max(own) < level + 3 * (level / records) ** 0.5
        show(
            f"compound Poisson p <= {level}",
            figure,
            f"at most {level}, within 3 standard errors",
            calibrated,
        )
    word_calibration.run(scratch)
    for mode in ("local", "global"):
        for level, rate in shuffle_rejections(mode, 2000, 200, 199).items():
            calibrated = abs(rate - level) < 3 * (level * (1 - level) / 2000) ** 0.5
            show(
                f"{mode} shuffle p <= {level}",
                f"{rate:.4f}",
                "the same, within 3 standard errors",
                calibrated,
            )
