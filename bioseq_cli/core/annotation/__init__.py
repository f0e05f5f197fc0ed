"""Annotation of sequences: CpG islands, genes and maximal-scoring segments."""
