from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run, check_paths
from bioseq_cli.cli.dropin.rmes.inputs import open_sequence
from bioseq_cli.cli.dropin.rmes.options import (
    MethodOptions,
    ResultOptions,
    SequenceOptions,
    WordOptions,
)
from bioseq_cli.core.runtime.errors import UsageError


@command(
    "bsq rmes --gauss -s data/lambda.fa -l 4 -m 2 -o lambda && bsq rmes.format < lambda.0",
    "bsq rmes --compoundpoisson -s data/lambda.fa -l 6 -m 1 -o rare",
    drop_in="rmes",
)
def rmes(
    run: Run, null: MethodOptions, words: WordOptions, sequence: SequenceOptions, out: ResultOptions
) -> None:
    """Find exceptional words (k-mers), with the arguments and the result files of R'MES 3.1.0.

    Give the result to rmes.format. For new work, zscore has exact tails, q-values (FDR) and both
    strands, and it allows for the ends of records, as reads and peptides need.
    """
    method, lengths, letters = null.name(), words.lengths(), sequence.letters()
    if bool(lengths) == (words.families is not None):
        raise UsageError("give one of --length, --lmin with --lmax, and --fam")
    if null.skew and letters.alphabet.kind != "DNA":
        raise UsageError("--skew is for DNA")
    from bioseq_cli.core.word_stats.rmes import score_as_rmes
    from bioseq_cli.core.word_stats.settings import WordScoreSettings
    from bioseq_cli.formats.words.families import read_uniform_families
    from bioseq_cli.formats.words.rmes import (
        Block,
        FamilyList,
        Results,
        method_name,
        results_text,
        skew_text,
    )

    families, listed, period = [], None, null.phases or 1
    if words.families:
        families = read_uniform_families(run.side_input(words.families), letters.alphabet)
        size, length = families[0].members.shape
        lengths = range(length, length + 1)
        listed = FamilyList(words.families, size, [family.name for family in families])
    order = None if null.maximal else null.order
    settings = WordScoreSettings(method, period, order=order, maximal_order=null.maximal)
    # This also refuses an order that is too high, before any file is opened.
    name = method_name(method, bool(families), all(settings.order_for(n) == n - 2 for n in lengths))
    phases = range(1, period + 2) if period > 1 else [0]
    paths = {x: out.path(x) for x in [*map(str, phases), *(["0.skew"] if null.skew else [])]}
    check_paths([sequence.path, *filter(None, [words.families])], list(paths.values()))
    with run.writing(paths) as destinations:
        source, title = open_sequence(run, sequence.path, letters, period)
        scores, skews = score_as_rmes(source, settings, lengths, letters.order, families)
        for row, phase in enumerate(phases):
            blocks = [Block._make(each).every(len(phases), row) for each in scores]
            results = Results(letters.order, title, name, phase, blocks, listed)
            destinations[str(phase)].write_all(results_text(results))
        if skews:
            destinations["0.skew"].write_all(skew_text(letters.order, map(Block._make, skews)))
