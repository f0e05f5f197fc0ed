"""Alphabets, sequences and alignments, and segments along them."""
