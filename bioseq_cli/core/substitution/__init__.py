"""Substitution models, rates among sites, site patterns, and simulation along a tree."""
