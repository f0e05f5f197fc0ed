"""Tables of k-mer counts and word scores, and the files of R'MES."""
