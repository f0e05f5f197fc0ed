"""Golden tests: what released command lines print, recorded as shell transcripts."""
