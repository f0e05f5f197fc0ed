"""Streams, format detection, output files and TSV. To add a format, start in `registry.py`."""
