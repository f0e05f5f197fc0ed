"""Database search with sequences, as in BLAST, and with profile HMMs, as in HMMER.

The entry points are `sequences.search_sequences` and `profiles.search_profiles`. A search with
sequences takes these steps:

    settings                default scores and gap costs
    queries, masking        mask low complexity in the queries
    database                stream the targets past them in batches
    comparison              for each batch, find the high-scoring segment pairs (HSPs, see `hsps`):
      scan                    protein: a vectorised ungapped filter, then Smith-Waterman
      seeds                   DNA: k-mer seeds and X-drop extension
      exact_dna               DNA with --exact: repeated Smith-Waterman
    evalues                 Karlin-Altschul statistics, from `blast_parameters` or a `simulation`,
                            corrected by `composition`, `alignment_sums`, `peptides` and `ambiguity`
    hits                    rank the HSPs and keep the best

Where a constant is said to be chosen ad hoc, no script searched for its value. The benchmark that
its comment names measures the outcome, so run that after a change.
"""
