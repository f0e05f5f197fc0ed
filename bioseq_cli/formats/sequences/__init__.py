"""Readers of sequences, and the guess at their alphabet."""
