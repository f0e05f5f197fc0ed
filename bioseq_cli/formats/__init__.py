"""Streams, format detection, and a reader and writer for each format."""
