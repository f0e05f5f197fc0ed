"""Streams, format detection, output files and TSV."""
