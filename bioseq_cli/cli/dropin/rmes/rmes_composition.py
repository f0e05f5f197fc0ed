from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.dropin.rmes.inputs import open_sequence
from bioseq_cli.cli.dropin.rmes.options import LengthOptions, SequenceOptions
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.runtime.resources import require_memory


@command(
    "bsq rmes.composition -s data/lambda.fa -l 2",
    "bsq rmes.composition -s data/globins.fa --aa -i 1 -a 2",
    drop_in="rmes.composition",
)
def rmes_composition(run: Run, words: LengthOptions, sequence: SequenceOptions) -> None:
    """List the length and the word (k-mer) counts of a sequence, as R'MES does. See count."""
    lengths, letters = words.lengths(), sequence.letters()
    if not lengths:
        raise UsageError("give --length, or --lmin with --lmax")
    from bioseq_cli.core.kmers.counts import kmers_in_order
    from bioseq_cli.core.kmers.member_counts import watched
    from bioseq_cli.formats.words.rmes import composition_text

    space = len(letters.order) ** lengths[-1]
    require_memory(64 * space, f"listing every word of {lengths[-1]} letters", "use bsq count")
    source, title = open_sequence(run, sequence.path, letters)
    sizes: list[int] = []
    source.batches = watched(source.batches, [lambda batch: sizes.append(len(batch.letters))])
    counts = {
        size: counted.lookup(kmers_in_order(letters.alphabet, letters.order, size))
        for size, [counted] in source.spectrum(lengths).items()
    }
    with run.writing({"output": "-"}):
        run.write_all(composition_text(letters.order, title, sum(sizes), counts))
