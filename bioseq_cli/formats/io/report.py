"""The key and value table that --report writes."""

from collections.abc import Iterable

from bioseq_cli.core.stats.fit_quality import FitQuality
from bioseq_cli.formats.io import table

Entry = tuple[str, str | int | float]


def report_text(quality: FitQuality | None, entries: Iterable[Entry]) -> bytes:
    """Return the table as TSV: loglik, parameters, bic and n, and then the `entries`.

    `quality` is None for a method that has no likelihood, and those four are then NA.
    """
    values = ["NA"] * 4
    if quality:
        loglik, bic = (table.cell_text(table.logliks([x])) for x in (quality.loglik, quality.bic))
        values = [loglik, str(quality.parameters), bic, str(quality.observations)]
    rows = [("key", "value"), *zip(("loglik", "parameters", "bic", "n"), values, strict=True)]
    rows += [(key, f"{v:.10g}" if isinstance(v, float) else str(v)) for key, v in entries]
    return b"".join(map(table.header_text, rows))
