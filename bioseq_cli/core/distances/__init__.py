"""Evolutionary distances, and trees from them: neighbour joining, UPGMA and least squares."""
