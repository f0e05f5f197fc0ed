"""The part of align that estimates a pair HMM for each pair."""

from collections.abc import Iterator

from bioseq_cli import plots
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.align import pairwise, statistical_pairs
from bioseq_cli.core.align.statistical import DEFAULT_MODELS
from bioseq_cli.core.align.statistical_pairs import Aligned, StatisticalSettings
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.stats.fit_quality import FitQuality
from bioseq_cli.core.substitution.models import require_suitable
from bioseq_cli.formats.io.report import Entry, report_text

_DRAWN, _NAMED, _LEAST_EVIDENCE = 4, 5, 5


def aligned(
    run: Run,
    queries: Sequences,
    targets: Sequences | None,
    request: pairwise.AlignSettings,
    name: str,
    spelling: str | None,
    viterbi: bool,
    samples: int,
) -> Iterator[Aligned]:
    """Each pair in turn. After the last come the report and the picture."""
    model = options.substitution_model(spelling) if spelling else None
    require_suitable(model, queries.alphabet)
    if not model:
        model = options.substitution_model(DEFAULT_MODELS[queries.alphabet.kind])
        run.note(f"using the model {model.name}")
    drawn, count, doubtful = [], 0, 0
    fits: list[tuple[FitQuality, list[Entry]]] = []
    for pair in statistical_pairs.align(
        run, queries, targets, request, StatisticalSettings(name, model, viterbi, samples)
    ):
        (_, others, which, _, _), estimate, _ = pair
        a, b = queries.names[which.queries[0]], others.names[which.targets[0]]
        if estimate.evidence < _LEAST_EVIDENCE and (doubtful := doubtful + 1) <= _NAMED:
            run.warn(f"{shown(a)} and {shown(b)} may be unrelated, so the estimates mean little")
        if (count := count + 1) <= _DRAWN:
            drawn.append(pair)
        if run.wants("report"):
            letters = len(estimate.posterior.query_sums) + len(estimate.posterior.target_sums)
            entries: list[Entry] = [("query", a), ("target", b), *estimate.values.items()]
            fits.append((FitQuality(estimate.loglik, estimate.parameters, letters), entries))
        yield pair
    if doubtful > _NAMED:
        run.warn(f"in all, {doubtful:,} of {count:,} pairs may be unrelated")
    if run.wants("report"):
        entries = [("method", name), ("pairs", count)]
        for number, (_, own) in enumerate(fits, 1):
            entries += [(f"{key}_{number}" if count > 1 else key, value) for key, value in own]
        totals = (sum(field) for field in zip(*(quality for quality, _ in fits), strict=True))
        run.write(report_text(FitQuality._make(totals) if fits else None, entries), "report")
    run.plot(lambda figure: plots.pair_posteriors.draw(drawn, count, figure))
