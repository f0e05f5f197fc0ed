"""Conserved elements in an alignment, by a phylogenetic HMM."""
