"""The methods that infer a tree, and the bootstrap over any of them. Start at `methods.METHODS`."""
