"""Word statistics: which words are exceptional under a Markov chain."""
