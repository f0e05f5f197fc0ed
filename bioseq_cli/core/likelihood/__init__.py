"""The likelihood of a tree by Felsenstein pruning, and the search for its maximum."""
