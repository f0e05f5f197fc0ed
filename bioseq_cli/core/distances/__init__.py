"""Evolutionary distances, and trees from them: neighbour joining, BIONJ, UPGMA and least squares.

`models` lists the distance models, and is the place to add one. `comparisons` turns each kind of
input into a `Measure`, which gives the distance of any pair, and `all_pairs` asks it for many.
"""
