"""needle and water, with the arguments and reports of EMBOSS."""
