"""Maximum parsimony, by the algorithms of Fitch and Sankoff."""
