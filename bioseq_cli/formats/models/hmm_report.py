"""Writes the report of a trained HMM: its fit, how training went, and every probability."""

from bioseq_cli.core.hmm.bootstrap import StandardErrors
from bioseq_cli.core.hmm.train import Training
from bioseq_cli.formats.io.report import Entry, report_text
from bioseq_cli.formats.models.hmm_file import hmm_entries


def training_report(training: Training, bootstrap: StandardErrors | None = None) -> bytes:
    """Return the text of --report, with any standard errors from the bootstrap."""
    model = training.model
    entries: list[Entry] = [
        ("states", len(model.states)),
        ("order", model.order),
        ("method", training.settings.method),
        ("min_stay", training.settings.min_stay or 1),
        ("iterations", training.iterations),
        ("converged", "yes" if training.converged else "no"),
        *((f"bic.{states}", f"{fit.bic:.6f}") for states, fit in enumerate(training.compared, 1)),
        *hmm_entries(model),
    ]
    if bootstrap:
        entries += [("replicates", bootstrap.replicates), *hmm_entries(model, bootstrap.errors)]
    return report_text(training.quality, entries)
