"""Multiple and pairwise alignments, search hits and dot plots."""
