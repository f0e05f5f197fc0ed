"""Exact counting, listing and shuffling of k-mers.

`count.count_kmers` is the way in. `sources` gives counts from sequences or from count tables, and
`counter` is the one k-mer counter, which Markov chains and word statistics use too.
"""
