"""Markov chains of fixed or variable order, perhaps periodic: fitting, scoring and sampling.

`selection.fit_chain` fits one, and `scoring.score_sequences` gives log-likelihoods and log-odds. A
context is the m letters before a position, and a transition is an (m + 1)-mer: a context and the
letter after it.
"""
