"""Guide trees: the type, and the measures from which one is built. Start at `first_guide`."""
