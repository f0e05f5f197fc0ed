"""Plain, slow versions of the kernels, written to be plainly right."""
