"""Motif search: the matches of IUPAC words (degenerate k-mers) and PROSITE patterns."""
