"""Finds bacterial genes with an HMM that trains itself on its input, by Viterbi training.

A gene is an open reading frame (ORF) from a start codon, which the Viterbi path takes for coding.
Start at `find`. `states` has the HMM's topology, `model` its parameters and `genome` its track;
`ribosome` scores start sites, and `readthrough` checks the genetic code.

How the constants were chosen: those that say "tuned against Prodigal" were set ad hoc, as one set,
for agreement with Prodigal's genes on H. pylori, S. aureus, M. tuberculosis and a draft of V.
cholerae. No script of that tuning was kept, nor a record of which constants were varied or over
what values. So none is known to be an optimum, and what each is said to trade is reasoned, not
measured. benchmarks/annotation.py measures the result on E. coli and B. subtilis, which were not
tuned on, though E. coli's F1 was seen once during development.
"""
