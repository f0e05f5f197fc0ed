"""Counting words, and judging their counts."""
