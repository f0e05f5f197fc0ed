"""Lets `python -m bioseq_cli` stand in for `bsq`."""

from bioseq_cli.cli.app.main import main

main()
