"""Trees from the columns of an alignment: parsimony, likelihood, and the phylogenetic HMM."""
