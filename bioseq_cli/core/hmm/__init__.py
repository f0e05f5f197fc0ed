"""Hidden Markov models: forward-backward, Viterbi, Baum-Welch training and simulation.

model, silent, contexts    the HMM, its silent states, and the contexts of its emissions
tracks                     the data, as one symbol for each position
engine                     forward-backward and Viterbi over a track, for all callers
sweep                      the engine's pieces and blocks
recursions                 forward-backward, scaled or in log space against underflow, and Viterbi
estimation, em             the E-step and M-step, and one run of EM
kmer_products              a faster E-step for Baum-Welch
starts, train              starting models, and the search over starts and numbers of states
markov_check               whether a plain Markov chain explains the data as well
fit                        training as the commands do it, with its notes and warnings
diagnostics, bootstrap     warnings about a trained model, and its standard errors
decode, scoring, simulate  segments, log-likelihoods, and random records
"""
