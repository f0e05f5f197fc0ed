import numpy as np

from bioseq_cli.cli.command import command
from bioseq_cli.cli.dropin import rmes_input
from bioseq_cli.cli.run import Run
from bioseq_cli.core.errors import UsageError
from bioseq_cli.core.resources import require_memory
from bioseq_cli.core.words.member_counts import watched
from bioseq_cli.formats.rmes import composition_text


@command(
    "bsq rmes.composition -s data/lambda.fa -l 2",
    "bsq rmes.composition -s data/globins.fa --aa -i 1 -a 2",
    drop_in="rmes.composition",
)
@rmes_input.sequence
@rmes_input.length
@rmes_input.shortest
@rmes_input.longest
@rmes_input.dna
@rmes_input.protein
@rmes_input.custom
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
        rmes_input.lengths_of(length, lmin, lmax),
        rmes_input.letters_of(dna, aa, custom),
    )
    if not lengths:
        raise UsageError("give --length, or --lmin with --lmax")
    space = len(letters.order) ** lengths[-1]
    require_memory(64 * space, f"listing every word of {lengths[-1]} letters", "use bsq count")
    words, title = rmes_input.open_sequence(run, seq, letters)
    sizes: list[int] = []
    words.batches = watched(words.batches, [lambda batch: sizes.append(len(batch.letters))])
    counts = {
        size: counted.lookup(letters.reordering(size).view(np.uint64))
        for size, [counted] in words.spectrum(lengths).items()
    }
    with run.writing({"output": "-"}):
        run.write_all(composition_text(letters.order, title, sum(sizes), counts))
