"""Trees, and ways to build them."""
