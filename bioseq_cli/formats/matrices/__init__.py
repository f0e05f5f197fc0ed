"""Distance matrices, scoring matrices and parsimony costs."""
