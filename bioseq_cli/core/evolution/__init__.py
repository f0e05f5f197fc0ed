"""Substitution models, and the evolutionary distances that rest on them."""
