from bioseq_cli.core.runtime.arrays import Bytes, Integers

def mark_changes(
    parents: Integers, rows: Integers, allowed: Bytes, codes: Bytes, marked: Bytes, movable: bool
) -> bool: ...
