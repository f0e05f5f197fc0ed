from bioseq_cli.cli import distance_input, options
from bioseq_cli.cli.command import command
from bioseq_cli.cli.run import Run
from bioseq_cli.core.evolution.distances import explain_undefined
from bioseq_cli.formats.distance_matrix import write_matrix


@command(
    "bsq distance data/primates.fa",
    "bsq distance --model tn93 data/primates.fa | bsq tree",
    "bsq align data/globins.fa | bsq distance --model poisson",
)
@options.files
@distance_input.model_option
@distance_input.align_option
def distance(run: Run, files: list[str], model: str | None, align: bool | None) -> None:
    """Estimate the distance between each pair of sequences, in substitutions per site.

    Reads an alignment, unaligned sequences, the output of align, or a matrix, and writes a square
    table. A pair is compared on the columns where both have a known letter. A distance that does
    not exist is NA, with a warning that says why.
    """
    inputs = run.inputs(files)
    inputs.first.require(*distance_input.CONTENTS)
    matrix, used = distance_input.read_distances(inputs, model, align)
    for sentence in explain_undefined(matrix, used) if used else ():
        run.warn(sentence)
    write_matrix(run, run.write, matrix, run.header)
