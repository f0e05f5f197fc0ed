"""Pairwise alignment, by score and by probability.

`pairwise` is Needleman-Wunsch and Smith-Waterman with Gotoh's affine gaps. It takes its `scoring`,
has `pairs` list the work, and has `paths` run the kernels. `pair_hmm` is the forward-backward and
Viterbi algorithms for two sequences, whose parameters `statistical` estimates (TKF91, TKF92).
`dotplot` and `blosum` stand alone.
"""
