"""Measures of accuracy against reference answers.

They use only the standard library, so that a fault in bsq cannot also bend its score.
"""
