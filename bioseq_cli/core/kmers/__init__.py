"""Counting, listing and shuffling k-mers."""
