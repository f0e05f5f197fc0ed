from bioseq_cli.cli.dropin.emboss.command import emboss_command

water = emboss_command(
    "water",
    "Find the best local alignment of two sequences, as EMBOSS water does.\n\n"
    "This is Smith-Waterman, with Gotoh's affine gaps.",
)
