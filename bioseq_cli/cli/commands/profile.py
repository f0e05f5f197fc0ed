from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options.groups import Options, option
from bioseq_cli.core.runtime.errors import DataError, UsageError


class FamilyOptions(Options, title="Family"):
    name: str | None = option(
        "--name", help="By default the alignment's ID, or else the name of its file."
    )
    align: bool | None = option(
        "--align/--no-align",
        default=None,
        help="Drop any gaps and align the sequences, or take the rows as aligned. By default, rows "
        "of equal length are taken as aligned.",
    )


@command(
    "bsq profile -o globin.hmm data/globins.fa",
    "bsq msa data/globins.fa | bsq profile --name globin | bsq search - data/globins.fa",
    plot="the profile as a sequence logo",
)
def profile(run: Run, files: list[str], options: FamilyOptions) -> None:
    """Build a profile HMM of a family, in the format of HMMER 3.

    From an alignment it counts, as hmmbuild does. Unaligned sequences are aligned, and then the
    profile is built and they are aligned to it again, until nothing changes.

    Each file is a family, and so is each alignment in a Stockholm file. Give the result to search
    or to msa --profile.
    """

    from bioseq_cli.cli.inputs.profile_families import Family, read_families
    from bioseq_cli.core.profiles.building import build_profile
    from bioseq_cli.core.profiles.easel import Profile
    from bioseq_cli.formats.models.profiles import profile_text

    def built(family: Family) -> tuple[Profile, dict[str, str]]:
        try:
            return build_profile(run, family.members, family.columns), family.facts
        except DataError as error:
            raise DataError(f"{family.where}: {error}") from error

    if options.name is not None and not options.name.strip():
        raise UsageError("--name cannot be empty")
    families = read_families(run, files, options.align, options.name)
    for number, (made, facts) in enumerate(run.map(built, families)):
        run.write(profile_text(made, facts))
        run.plot_first(number, "logo", made, lambda x, figure: plots.logo.draw(x, figure))
