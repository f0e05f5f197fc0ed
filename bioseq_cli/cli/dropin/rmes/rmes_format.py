import click

from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.dropin.rmes import inputs
from bioseq_cli.cli.options import values as options
from bioseq_cli.formats.words.rmes import read_results, table_text

_THRESHOLD = 3.0


@command(
    "bsq rmes --gauss -s data/lambda.fa -l 4 -m 2 -o lambda && bsq rmes.format < lambda.0",
    "bsq rmes --gauss -s data/lambda.fa -i 2 -a 4 --max -o all && bsq rmes.format -l 3 all.0",
    drop_in="rmes.format",
)
@options.files
@click.option("--tmin", type=options.real(), help="Show scores up to minus this; by default 3.")
@click.option("--tmax", type=options.real(), help="Show scores from this up. One alone sets both.")
@inputs.length
@inputs.shortest
@inputs.longest
def rmes_format(
    run: Run,
    files: list[str],
    tmin: float | None,
    tmax: float | None,
    length: int | None,
    lmin: int | None,
    lmax: int | None,
) -> None:
    """Turn a result file of rmes into a table of the exceptional words.

    The signs of the thresholds are ignored, and 0 with 0 shows every word.
    """
    thresholds = [abs(value) for value in (tmin, tmax) if value is not None] or [_THRESHOLD]
    lengths = inputs.lengths_of(length, lmin, lmax)
    with run.writing({"output": "-"}):
        for source in run.inputs(files):
            results = read_results(source)
            blocks = {block.length: block for block in results.blocks}
            if not set(lengths or ()) <= set(blocks):
                raise source.error(f"it has only words of length {', '.join(map(str, blocks))}")
            for chosen in lengths or blocks:
                run.write_all(table_text(results, blocks[chosen], thresholds[0], thresholds[-1]))
            run.write(b"\n")
