"""Evolutionary distances."""
