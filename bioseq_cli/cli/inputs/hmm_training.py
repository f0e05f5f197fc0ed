"""What hmm-train and segment -n share: the options, the messages and the report of a training."""

from collections.abc import Iterable
from functools import partial

import click

from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.hmm.diagnostics import training_warning
from bioseq_cli.core.hmm.estimation import Settings
from bioseq_cli.core.hmm.model import MAX_STATES
from bioseq_cli.core.hmm.train import IMPOSED_STAY, Training
from bioseq_cli.core.runtime.errors import counted
from bioseq_cli.formats.io.report import Entry, report_text
from bioseq_cli.formats.models.hmm_file import hmm_entries

states = partial(
    click.option, "-n", "--states", type=options.whole(1, MAX_STATES, auto=True), metavar="Q|auto"
)
order = click.option(
    "-m",
    "--order",
    type=options.whole(0, 23),
    default=0,
    show_default=True,
    metavar="M",
    help="Each state emits from a Markov chain of this order.",
)


def conclude(
    run: Run, result: Training, settings: Settings, more: Iterable[Entry] = (), free: bool = True
) -> None:
    """Write the messages and the report. States from --init or --labels are not `free`."""
    model, steps = result.model, len(result.histories[result.chosen]) - 1
    if result.compared:
        run.note(f"{counted(len(model.states), 'state')} gave the best BIC")
        if len(model.states) == len(result.compared) > 1:
            run.warn("that is the most that were tried; raise hmm-train's --max-states")
    if result.settings.min_stay != settings.min_stay:
        run.note(
            f"free states only follow words and codons here, so each is made to last "
            f"{IMPOSED_STAY} letters or more (see hmm-train's --min-stay)"
        )
    if settings.tolerance != 0 and settings.max_iterations and not result.converged:
        run.warn(f"training had not converged after {steps} steps; raise hmm-train's --max-iter")
    if warning := training_warning(run, result, free):
        run.warn(warning)
    if run.wants("report"):
        entries: list[Entry] = [
            ("states", len(model.states)),
            ("order", model.order),
            ("method", settings.method),
            ("min_stay", result.settings.min_stay or 1),
            ("iterations", steps),
            ("converged", "yes" if result.converged else "no"),
            *((f"bic.{number}", f"{fit.bic:.6f}") for number, fit in enumerate(result.compared, 1)),
            *hmm_entries(model),
            *more,
        ]
        run.write(report_text(result.quality, entries), "report")
