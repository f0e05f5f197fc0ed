"""The key and value table that --report writes."""

from collections.abc import Iterable

from bioseq_cli.core.fit_quality import FitQuality
from bioseq_cli.formats import table

Entry = tuple[str, str | int | float]


def report_text(quality: FitQuality, entries: Iterable[Entry]) -> bytes:
    rows = [
        ("key", "value"),
        ("loglik", table.cell_text(table.logliks([quality.loglik]))),
        ("parameters", str(quality.parameters)),
        ("bic", table.cell_text(table.logliks([quality.bic]))),
        ("n", str(quality.observations)),
    ]
    rows += [(key, f"{v:.10g}" if isinstance(v, float) else str(v)) for key, v in entries]
    return b"".join(map(table.header_text, rows))
