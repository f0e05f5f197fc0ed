import click
import numpy as np

from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run, check_paths
from bioseq_cli.cli.dropin.rmes import inputs
from bioseq_cli.cli.inputs.word_scores import Evidence, require_order
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.kmers.member_counts import CountsOf
from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.core.stats.kernels.tails import normal_quantiles
from bioseq_cli.core.word_stats import clumps, scores
from bioseq_cli.core.word_stats.extent import Extent
from bioseq_cli.core.word_stats.families import Families, families_of
from bioseq_cli.core.word_stats.nulls import Null
from bioseq_cli.core.word_stats.survey import Survey
from bioseq_cli.formats.words import rmes as files
from bioseq_cli.formats.words.families import read_families

Columns = list[Floats | Integers]

# The ends of pieces get a warning if they make up this share of an expected count, or move a score
# by this much. A genome with a few gaps stays far below both.
_MOST_EXCESS, _MOST_SHIFT = 0.05, 0.1


def _quantiles(log_tails: Floats, upper: np.ndarray) -> Floats:
    return normal_quantiles(log_tails, exact=False) * np.where(upper, 1, -1)


def _columns(method: str, null: Null, counts_of: CountsOf, rows: Families) -> Columns:
    """R'MES's numbers: it has an approximate quantile, and one tail for both sides of Poisson."""
    counts = scores.total_counts(rows, counts_of)
    if method == "compoundpoisson":
        law = clumps.compound_poisson(null, rows, counts)
        overlap = np.maximum(1 - law.clumps / np.maximum(law.expected, 1e-300), 0) * (
            law.expected > 0
        )
        return [counts, law.expected, law.clumps, overlap, _quantiles(law.log_tails, law.upper)]
    if method == "poisson":
        counts, means = clumps.count_clumps(null, rows, counts, counts_of)
        upper = counts > means
        return [
            counts,
            means,
            means,
            _quantiles(clumps.poisson_tails(counts + upper, means, upper), upper),
        ]
    found = scores.BY_NAME[method](null, rows, counts_of)
    return [counts, found.detail, found.scores] if method == "skew" else list(found[:4])


def _all_columns(
    run: Run, method: str, evidence: Evidence, order: int, blocks: list[Families]
) -> Columns:
    null = evidence.unbroken_null(order)
    parts = run.map(lambda rows: _columns(method, null, evidence.counts_of, rows), blocks)
    # A count that cannot vary is not exceptional.
    return [np.nan_to_num(np.concatenate(column)) for column in zip(*parts, strict=True)]


def _warn_of_ends(run: Run, extent: Extent, blocks: list[files.Block]) -> None:
    """R'MES expects a word wherever a step of the chain fits, though near an end it has no room."""
    for length, order, columns in blocks:
        steps, places = (int(extent.places(n).sum()) for n in (order + 1, length))
        if steps - places < length - order:  # one piece
            continue
        excess = 1 - places / steps
        if excess > _MOST_EXCESS or excess * np.sqrt(columns[1].max()) > _MOST_SHIFT:
            run.warn(
                f"the input is in many pieces, and R'MES's formulas ignore their ends: "
                f"{excess:.2%} of each expected count for length {length} has no room, so scores "
                "are too low; use bsq zscore, which allows for ends"
            )
            return


def _check(method: str, lengths: range | None, fam: str | None, phases: int | None) -> None:
    if (lengths is None) == (fam is None):
        raise UsageError("give one of --length, --lmin with --lmax, and --fam")
    if phases and method != "gauss":
        raise UsageError(f"--phases is for --gauss, not --{method}")
    if fam and method in ("poisson", "skew"):
        raise UsageError(f"--fam is for --gauss and --compoundpoisson, not --{method}")


@command(
    "bsq rmes --gauss -s data/lambda.fa -l 4 -m 2 -o lambda && bsq rmes.format < lambda.0",
    "bsq rmes --compoundpoisson -s data/lambda.fa -l 6 -m 1 -o rare",
    drop_in="rmes",
)
@click.option("--gauss", is_flag=True, help="Gaussian scores, for frequent words.")
@click.option("--poisson", is_flag=True, help="Poisson scores for the clumps of rare words.")
@click.option("--compoundpoisson", is_flag=True, help="Compound Poisson scores, for rare words.")
@click.option("--skew", is_flag=True, help="Also compare each word with its reverse complement.")
@inputs.sequence
@click.option("-o", "--out", required=True, metavar="PREFIX", help="Write to PREFIX.0.")
@inputs.length
@inputs.shortest
@inputs.longest
@click.option("-f", "--fam", type=options.INPUT, metavar="FILE", help="Families, from rmes.gfam.")
@click.option(
    "-m",
    "--markov_order",
    type=options.whole(0, 62),
    default=1,
    show_default=True,
    help="Order of the chain.",
)
@click.option("--max", "maximal", is_flag=True, help="Use the highest order: the length minus 2.")
@click.option(
    "--phases",
    type=options.whole(1, 1000),
    metavar="R",
    help="Write PREFIX.1 to PREFIX.R, and PREFIX.R+1 for all phases.",
)
@inputs.dna
@inputs.protein
@inputs.custom
@click.option("-z", "--compress", is_flag=True, help="Compress the results, and add .gz.")
def rmes(
    run: Run,
    seq: str,
    out: str,
    length: int | None,
    lmin: int | None,
    lmax: int | None,
    fam: str | None,
    markov_order: int,
    maximal: bool,
    phases: int | None,
    dna: bool,
    aa: bool,
    custom: str | None,
    compress: bool,
    **methods: bool,
) -> None:
    """Find exceptional words, with the arguments and the result files of R'MES 3.1.0.

    Give the result to rmes.format. For new work, zscore has exact tails, q-values and both strands,
    and it allows for the ends of records, as reads and peptides need.
    """
    if sum(methods.values()) != 1:
        raise UsageError("give one of --gauss, --poisson, --compoundpoisson and --skew")
    method, lengths = (
        max(methods, key=methods.__getitem__),
        inputs.lengths_of(length, lmin, lmax),
    )
    _check(method, lengths, fam, phases)
    if maximal:
        options.refuse_with("with --max", "markov_order")
    letters, survey = inputs.letters_of(dna, aa, custom), Survey(method, period=phases or 1)
    if method == "skew" and letters.alphabet.kind != "DNA":
        raise UsageError("--skew is for DNA")

    listed, blocks = None, {}
    if fam:
        names, members = zip(*read_families(run.side_input(fam), letters.alphabet), strict=True)
        if len({family.shape for family in members}) > 1 or any(" " in name for name in names):
            raise DataError(f"{fam}: rmes needs families of one size and length, named by one word")
        listed = files.FamilyList(fam, len(members[0]), list(names))
        blocks = {members[0].shape[1]: [survey.rows(families_of(members))]}
    orders = {size: size - 2 if maximal else markov_order for size in lengths or blocks}
    for size, order in orders.items():
        require_order(size, order)
        if not fam:
            survey.every_word(letters.alphabet, size, "use a shorter length")
            numbers = letters.reordering(size).view(np.uint64)
            blocks[size] = list(map(survey.rows, survey.blocks(numbers, letters.alphabet, size)))

    name = {"compoundpoisson": "Cond_as_pc", "poisson": "Cond_as_p"}.get(method, "Cond_as")
    if fam:
        name += "_familles"
    elif name == "Cond_as" and all(order == size - 2 for size, order in orders.items()):
        name = "Mart"
    suffixes = [str(n) for n in (range(1, survey.period + 2) if survey.period > 1 else [0])]
    paths = {
        key: f"{out}.{key}{'.gz' * compress}" for key in suffixes + ["0.skew"] * (method == "skew")
    }
    check_paths([seq, *filter(None, [fam])], list(paths.values()))
    with run.writing(paths):
        words, title = inputs.open_sequence(run, seq, letters, survey.period)
        sought = {size: rows[0].members if fam else None for size, rows in blocks.items()}
        evidence = Evidence(words, sought, dict(orders), clumps=method == "poisson")

        def results(method: str) -> list[files.Block]:
            return [
                files.Block(n, orders[n], _all_columns(run, method, evidence, orders[n], rows))
                for n, rows in blocks.items()
            ]

        every_phase = results("gauss" if method == "skew" else method)
        _warn_of_ends(run, evidence.extent, every_phase)
        for row, suffix in enumerate(suffixes):
            own = []
            for block in every_phase:
                columns = [column[row :: len(suffixes)] for column in block.columns]
                own.append(block._replace(columns=columns[:3] + columns[-1:] if fam else columns))
            written = files.Results(letters.order, title, name, int(suffix), own, listed)
            run.write_all(files.results_text(written), suffix)
        if method == "skew":
            run.write_all(files.skew_text(letters.order, results("skew")), "0.skew")
