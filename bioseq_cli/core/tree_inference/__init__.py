"""The methods that build a tree, side by side, and the bootstrap over any of them."""
