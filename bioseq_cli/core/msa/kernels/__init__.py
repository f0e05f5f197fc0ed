"""The compiled loops of this package. They trust their callers for array sizes."""
