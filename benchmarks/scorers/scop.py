"""The sensitivity of a homology search up to its first false positive, judged by SCOP.

A domain is named `id/class.fold.superfamily.family`. A hit in the query's superfamily is true, one
in another fold is false, and one in another superfamily of the same fold is neither.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple


class Hit(NamedTuple):
    """One HSP, by the names of its two domains."""

    query: str
    target: str
    evalue: float


class SearchAccuracy(NamedTuple):
    """Means over the queries.

    `sensitivity` is the fraction of the rest of a query's superfamily that ranks above its first
    false hit; a query that is alone in its superfamily is left out of that mean. `false_hits` is
    the number of domains of other folds at E <= 1.
    """

    sensitivity: float
    false_hits: float


def blast_hits(table: str) -> list[Hit]:
    """Return the hits in BLAST's tabular format (`-outfmt 6`)."""
    rows = (line.split("\t") for line in table.splitlines())
    return [Hit(row[0], row[1], float(row[10])) for row in rows]


def _fold(domain: str) -> tuple[str, ...]:
    return tuple(domain.split("/")[1].split(".")[:2])


def _superfamily(domain: str) -> tuple[str, ...]:
    return tuple(domain.split("/")[1].split(".")[:3])


def search_accuracy(
    hits: Iterable[Hit], queries: Sequence[str], database: Iterable[str]
) -> SearchAccuracy:
    """Score the hits of the named queries in a database that includes them.

    A target counts once, at its lowest E-value, and a query's hit to itself does not count. Among
    hits of equal E-value the false ones rank first, so that a tie earns nothing.
    """
    ranked: dict[str, dict[str, float]] = defaultdict(dict)
    for hit in sorted(hits, key=lambda hit: (hit.evalue, _fold(hit.target) == _fold(hit.query))):
        if hit.target != hit.query:
            ranked[hit.query].setdefault(hit.target, hit.evalue)
    sizes = Counter(map(_superfamily, database))
    sensitivities, false_hits = [], 0
    for query in queries:
        false = {target for target in ranked[query] if _fold(target) != _fold(query)}
        false_hits += sum(ranked[query][target] <= 1 for target in false)
        found = 0
        for target in ranked[query]:
            if target in false:
                break
            found += _superfamily(target) == _superfamily(query)
        if homologues := sizes[_superfamily(query)] - 1:
            sensitivities.append(found / homologues)
    return SearchAccuracy(fmean(sensitivities), false_hits / len(queries))
