"""Clumps of overlapping occurrences, and the (compound) Poisson approximations for rare words.

The formulas are those of Schbath (1995), and of Roquain and Schbath (2007) for families. A family
needs a matrix of its members' overlaps, so the cost grows with the cube of its size.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.kmers.member_counts import CountsOf
from bioseq_cli.core.runtime.arrays import Bytes, Flags, Floats, Integers, slices
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.stats.kernels.tails import compound_poisson_tails
from bioseq_cli.core.word_stats.families import Families
from bioseq_cli.core.word_stats.nulls import NullModel

# This bounds the time and memory of the matrix of overlaps. Chosen ad hoc.
LARGEST_FAMILY = 1024


class _Overlaps(NamedTuple):
    """In these families, member `second` follows `first` to make the longer word `merged`."""

    family: Integers
    first: Integers
    second: Integers
    merged: Bytes
    phases: Integers


def _groups(families: Families) -> Iterator[tuple[Integers, Bytes, Integers]]:
    """Yield families of one size: their indices, members[family, member], and their phases."""
    if families.sizes.max() > LARGEST_FAMILY:
        raise UsageError(
            f"a family has {families.sizes.max():,} words, and the Poisson methods take up to "
            f"{LARGEST_FAMILY:,}; use --method gauss"
        )
    for size in np.flatnonzero(np.bincount(families.sizes)).tolist():
        alike = np.flatnonzero(families.sizes == size)
        for part in slices(len(alike), max(1, (1 << 18) // size**2)):
            rows = families.offsets[alike[part], None] + np.arange(size)
            yield alike[part], families.members[rows], families.phases[rows]


def _next_overlaps(members: Bytes, phases: Integers, period: int, most: int) -> Iterator[_Overlaps]:
    """Yield, for each shift up to `most`, the overlaps with no other member starting in between."""
    matches: dict[int, Flags] = {}
    length = members.shape[2]
    for shift in range(1, most + 1):
        ends, starts = (
            np.ascontiguousarray(part).view(f"S{length - shift}")[:, :, 0]
            for part in (members[:, :, shift:], members[:, :, :-shift])
        )
        match = ends[:, :, None] == starts[:, None, :]
        if period > 1:
            match &= (phases[:, :, None] + shift) % period == phases[:, None, :]
        if not len(some := np.flatnonzero(match.any(axis=(1, 2)))):
            continue
        matches[shift], direct = match, match[some]
        for earlier in matches:
            if shift - earlier in matches:
                two_steps = (
                    matches[earlier][some].astype(np.float32) @ matches[shift - earlier][some]
                )
                direct &= two_steps == 0
        which, first, second = np.nonzero(direct)
        if len(family := some[which]):
            merged = np.hstack([members[family, first, :shift], members[family, second]])
            yield _Overlaps(family, first, second, merged, phases[family, second])


def _persistence(null: NullModel, length: int, shift: int) -> float:
    """Return the factor, 1 or more, by which a begun clump has more room than any one word.

    Among stretches of mixed lengths, clumps lie in the long ones. Geometric clump sizes without
    this factor would have too thin a tail.
    """
    one, two, three = (null.room(length + times * shift) for times in range(3))
    return max(1, one * three / two**2) if two else 1


class CompoundPoisson(NamedTuple):
    """The compound Poisson approximation, with an entry for each family.

    It has the count's mean and variance, the mean number of clumps, whether the count is above its
    mean, and the natural logarithm of the tail probability on that side.
    """

    expected: Floats
    variances: Floats
    clumps: Floats
    upper: Flags
    log_tails: Floats


def compound_poisson(null: NullModel, families: Families, counts: Integers) -> CompoundPoisson:
    """Approximate each family's count as a Poisson number of clumps, and find its tail.

    The tail is P(X >= count) for a count above its mean, and P(X <= count) otherwise. Below, `e`
    has the members' expected counts, and a[i, j] is the probability that an occurrence of member j
    directly overlaps an earlier one of member i.
    """
    means, variances, clumps, log_tails = np.zeros((4, len(families)))
    most = families.length - max(1, min(null.order, families.length))
    for chosen, members, phases in _groups(families):
        number, size, length = members.shape
        e = null.expected(members.reshape(-1, length), phases.ravel()).reshape(number, size, 1)
        a = np.zeros((number, size, size))
        for family, first, second, merged, last in _next_overlaps(
            members, phases, null.period, most
        ):
            following = np.maximum(e[family, second, 0], 1e-300)
            persistence = _persistence(null, length, merged.shape[1] - length)
            a[family, first, second] += null.expected(merged, last) * persistence / following
        if null.ends_matter:  # Means of different lengths then need not agree exactly.
            a /= np.maximum(a.sum(axis=1, keepdims=True), 1)
            a *= e / np.maximum(np.maximum(a @ e, e), 1e-300)
        ends = e - a @ e
        means[chosen], clumps[chosen] = e.sum(axis=(1, 2)), ends.sum(axis=(1, 2))
        # In a sequence that is one long repeat, a clump need never end.
        ending = clumps[chosen] > 1e-9 * means[chosen]
        solvable = np.linalg.slogdet(np.eye(size) - a)[1] > -25 if size > 1 else ending
        a[~(ending & solvable)] = 0
        spread = np.linalg.solve(np.eye(size) - a, e) if size > 1 else e / (1 - a)
        variances[chosen] = np.where(ending & solvable, (spread + a @ spread).sum(axis=(1, 2)), 0)
        rates = np.where(variances[chosen] > 0, clumps[chosen], 0)
        upper = (counts[chosen] > means[chosen]).view(np.uint8)
        singles = np.ascontiguousarray((ends - a @ ends)[:, :, 0])
        log_tails[chosen] = compound_poisson_tails(a, singles, rates, counts[chosen], upper)
    return CompoundPoisson(means, variances, clumps, counts > means, log_tails)


def count_clumps(
    null: NullModel, families: Families, counts: Integers, counts_of: CountsOf
) -> tuple[Integers, Floats]:
    """Return each family's observed and expected clumps: occurrences that continue no other."""
    clumps = counts.copy()
    means = families.add_up(null.expected(families.members, families.phases))
    for chosen, members, phases in _groups(families):
        for overlaps in _next_overlaps(members, phases, null.period, families.length - 1):
            owners = chosen[overlaps.family]
            np.subtract.at(clumps, owners, counts_of(overlaps.merged, overlaps.phases))
            np.subtract.at(means, owners, null.expected(overlaps.merged, overlaps.phases))
    return clumps, np.where(means > 1e-12 * counts, means, 0)


def poisson_tails(counts: Integers, means: Floats, upper: Flags) -> Floats:
    """Return the Poisson log P(X >= count) where `upper`, and log P(X <= count) elsewhere."""
    no_overlaps = np.zeros((len(means), 1, 1))
    return compound_poisson_tails(no_overlaps, means[:, None], means, counts, upper.view(np.uint8))
