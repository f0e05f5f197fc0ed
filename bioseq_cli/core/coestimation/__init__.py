"""Estimating a multiple alignment and its tree together."""
