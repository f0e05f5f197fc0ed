"""Tables of k-mer counts, word scores, log-likelihoods and motif matches, and R'MES's files."""
