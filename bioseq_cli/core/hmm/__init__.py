"""Hidden Markov models: forward-backward, Viterbi, Baum-Welch training and simulation.

model, silent, contexts    the HMM, its silent states, and the contexts of its emissions
tracks                     the data, as one symbol for each position
engine                     forward-backward and Viterbi over a track, for all callers
sweep, recursions          the engine's pieces and blocks, and its link to `kernels`
estimation, em             the E-step and M-step, and one run of EM
kmer_products              a faster E-step for Baum-Welch
starts, patterns, train    starting models, and the search over starts and numbers of states
fit                        training as the commands do it, with its notes and warnings
diagnostics, bootstrap     warnings about a trained model, and its standard errors
decode, scoring, simulate  segments, log-likelihoods, and random records
"""
