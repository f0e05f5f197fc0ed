"""The tables of markov-fit: the BIC of each order, and the stationary distribution."""

from collections.abc import Sequence

from bioseq_cli.core.stats.fit_quality import FitQuality
from bioseq_cli.formats.io import table


def bic_table(by_order: Sequence[FitQuality], selected: int) -> dict[str, table.Column]:
    """Return the columns by name, with a row for each order from 0."""
    orders = range(len(by_order))
    return {
        "order": table.integers(orders),
        "parameters": table.names([str(quality.parameters) for quality in by_order]),
        "loglik": table.logliks([quality.loglik for quality in by_order]),
        "bic": table.logliks([quality.bic for quality in by_order]),
        "selected": table.names(["yes" if order == selected else "no" for order in orders]),
    }


def stationary_table(rows: Sequence[tuple[int, str, float]]) -> dict[str, table.Column]:
    """Return the columns by name, from each row's 0-based phase, context and probability."""
    phases, contexts, probabilities = zip(*rows, strict=True)
    columns = {"context": table.unquoted(contexts), "probability": table.reals(probabilities, 10)}
    return columns | ({"phase": table.integers([p + 1 for p in phases])} if any(phases) else {})
