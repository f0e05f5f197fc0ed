"""The limits of substitution models that options check, which must not wait for numpy."""

# Of the gamma distribution of rates among sites.
MIN_SHAPE, MAX_SHAPE = 0.01, 1000.0
