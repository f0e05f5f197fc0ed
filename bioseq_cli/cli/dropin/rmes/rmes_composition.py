import numpy as np

from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.dropin.rmes import inputs
from bioseq_cli.core.kmers.member_counts import watched
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.formats.words.rmes import composition_text


@command(
    "bsq rmes.composition -s data/lambda.fa -l 2",
    "bsq rmes.composition -s data/globins.fa --aa -i 1 -a 2",
    drop_in="rmes.composition",
)
@inputs.sequence
@inputs.length
@inputs.shortest
@inputs.longest
@inputs.dna
@inputs.protein
@inputs.custom
def rmes_composition(
    run: Run,
    seq: str,
    length: int | None,
    lmin: int | None,
    lmax: int | None,
    dna: bool,
    aa: bool,
    custom: str | None,
) -> None:
    """List the length and the word counts of a sequence, as R'MES does. See also count."""
    lengths, letters = (
        inputs.lengths_of(length, lmin, lmax),
        inputs.letters_of(dna, aa, custom),
    )
    if not lengths:
        raise UsageError("give --length, or --lmin with --lmax")
    space = len(letters.order) ** lengths[-1]
    require_memory(64 * space, f"listing every word of {lengths[-1]} letters", "use bsq count")
    words, title = inputs.open_sequence(run, seq, letters)
    sizes: list[int] = []
    words.batches = watched(words.batches, [lambda batch: sizes.append(len(batch.letters))])
    counts = {
        size: counted.lookup(letters.reordering(size).view(np.uint64))
        for size, [counted] in words.spectrum(lengths).items()
    }
    with run.writing({"output": "-"}):
        run.write_all(composition_text(letters.order, title, sum(sizes), counts))
