"""Readers of sequences, and the guess at their alphabet. To add one, see `io/registry.py`."""
