from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.models import load_hmm
from bioseq_cli.cli.options.hmm_training import (
    PATHS_UNKNOWN,
    KnownOptions,
    ModelOptions,
    ReportOptions,
    TrainingOptions,
)


@command(
    "bsq hmm-train -n auto --report fit.tsv --plot fit.png data/lambda.fa",
    "bsq hmm-train -n 2 -m 1 data/human_chr16.fa | bsq segment --model - data/human_chr16.fa",
    "bsq simulate --model data/coin.hmm.tsv --length 5000 | bsq hmm-train --init data/coin.hmm.tsv",
    scheduler=True,
    plot="the likelihood by step and start",
    rules={"--plot": PATHS_UNKNOWN},
)
def hmm_train(
    run: Run,
    files: list[str],
    model: ModelOptions,
    em: TrainingOptions,
    known: KnownOptions,
    out: ReportOptions,
) -> None:
    """Train a hidden Markov model on sequences, by Baum-Welch or another kind of EM.

    Writes a model file, for segment, score and simulate. Records are independent, and N is missing
    data. States are numbered by rising GC content.
    """
    initial = load_hmm(run, known.init) if known.init else None
    if initial and model.states != len(initial.states):
        model.refuse(f"to change the {len(initial.states)} states of --init", "--states")
    if initial and model.order != initial.order:
        model.refuse(f"to change the order {initial.order} of --init", "--order")
    from bioseq_cli.core.hmm.estimation import EmSettings
    from bioseq_cli.core.hmm.fit import FitSettings, fit_hmm
    from bioseq_cli.formats.models.hmm_file import hmm_text
    from bioseq_cli.formats.models.hmm_report import training_report
    from bioseq_cli.formats.sequences.reader import SequenceReader

    alphabet, names = (initial.alphabet, initial.shown_labels) if initial else (None, None)
    sequences, labels = SequenceReader(run.inputs(files), expected=alphabet).read_all(), None
    if known.labels:
        from bioseq_cli.formats.tracks.annotation import read_labels

        labels = read_labels(run.side_input(known.labels), sequences, known.features, names)
    each_run = EmSettings(
        em.method, em.max_iterations, em.tolerance, em.pseudocount, model.mixture, model.min_stay
    )
    settings = FitSettings(model.states, model.order, model.max_states, em.starts, each_run)
    training, errors = fit_hmm(run, sequences, settings, initial, labels), None
    run.write_all(hmm_text(training.model))
    if out.bootstrap:
        from bioseq_cli.core.hmm.bootstrap import standard_errors

        errors = standard_errors(
            run, sequences, training.model, training.settings, bool(labels), out.bootstrap
        )
    if out.report:
        out.report.write(training_report(training, errors))
    run.plot(lambda figure: plots.training.draw(training, figure))
