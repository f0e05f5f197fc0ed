"""The `bsq` command line: each command reads, calls the core and writes."""
