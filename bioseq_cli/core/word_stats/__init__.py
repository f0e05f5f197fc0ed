"""Word statistics: which words (k-mers) are exceptional under a Markov chain of order m.

`exceptional.score_words` serves zscore and `rmes.score_as_rmes` serves rmes, both through
`scorer.WordScorer`. The methods are in `scores`, and the false discovery rate (FDR) in `ranking`.

Throughout, a step is one transition of the chain, which is an (m + 1)-mer, and its context is its
first m letters. A stretch is a run of known letters, and a place is a position where a whole word
fits. A family is a set of words, its members, whose counts are added up.
"""
