from bioseq_cli.cli.dropin.emboss.command import emboss_command

needle = emboss_command(
    "needle",
    "Align two sequences from end to end, as EMBOSS needle does.\n\n"
    "This is Needleman-Wunsch, with Gotoh's affine gaps. "
    "End gaps are free, unless -endweight charges -endopen and -endextend for them.",
)
