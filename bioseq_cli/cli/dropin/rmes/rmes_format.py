from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.dropin.rmes.options import LengthOptions
from bioseq_cli.cli.options.groups import Options, option
from bioseq_cli.cli.options.values import real

_THRESHOLD = 3.0


class ThresholdOptions(Options, title="Thresholds"):
    low: float | None = option("--tmin", type=real(), help="Show scores up to -X; by default 3.")
    high: float | None = option("--tmax", type=real(), help="Show scores from X up.")


@command(
    "bsq rmes --gauss -s data/lambda.fa -l 4 -m 2 -o lambda && bsq rmes.format < lambda.0",
    "bsq rmes --gauss -s data/lambda.fa -i 2 -a 4 --max -o all && bsq rmes.format -l 3 all.0",
    drop_in="rmes.format",
)
def rmes_format(run: Run, files: list[str], limits: ThresholdOptions, words: LengthOptions) -> None:
    """Turn a result file of rmes into a table of the exceptional words.

    One threshold alone sets both. Their signs are ignored, and 0 with 0 shows every word (k-mer).
    """
    from bioseq_cli.formats.words.rmes import read_results, table_text

    thresholds = [abs(x) for x in (limits.low, limits.high) if x is not None] or [_THRESHOLD]
    lengths = words.lengths()
    with run.writing({"output": "-"}):
        for source in run.inputs(files):
            results = read_results(source)
            blocks = {block.length: block for block in results.blocks}
            if not set(lengths) <= set(blocks):
                raise source.error(f"it has only words of length {', '.join(map(str, blocks))}")
            for chosen in lengths or blocks:
                run.write_all(table_text(results, blocks[chosen], thresholds[0], thresholds[-1]))
            run.write(b"\n")
