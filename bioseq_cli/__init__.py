"""bsq: biological sequence analysis on the command line.

The public Python API is `__version__`. Every submodule is private and may change in any release.
"""

__all__ = ["__version__"]
__version__ = "0.1.0"
