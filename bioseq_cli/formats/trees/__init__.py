"""Newick, NEXUS and PAML trees, and trees drawn as text."""
