"""What a worker runs first, to learn whether it can open the client's pickles.

This module travels as source text. Bytecode could crash another version of Python, and the worker
may have another bsq or none, so only the standard library is imported at the top.
"""

from __future__ import annotations

import sys
from typing import Any


def complaint(python: str, version: str) -> str | None:
    """Say how this worker differs from a client with these versions of Python and bsq."""
    own_python = ".".join(map(str, sys.version_info[:2]))
    if own_python != python:
        return f"has Python {own_python}"
    try:
        from bioseq_cli import __version__ as own_version
    except ImportError:
        return "does not have bsq"
    return None if own_version == version else f"has bsq {own_version}"


def task(python: str, version: str, data: bytes, parcels: dict[str, Any]) -> bytes | str:
    """Perform a task, or complain: the worker may have joined after the first check."""
    if text := complaint(python, version):
        return text
    from bioseq_cli.cluster.parcels import perform

    return perform(data, parcels)
