"""Lets `python -m bioseq_cli` stand in for `bsq`."""

from bioseq_cli.cli.main import main

main()
