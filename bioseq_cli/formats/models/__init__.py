"""Model files: Markov chains, HMMs, profile HMMs and PHAST models."""
