from bioseq_cli.core.runtime.arrays import Bytes, Integers

def add_end_gaps(
    results: Integers,
    operations: Bytes,
    ends: Integers,
    rows: Integers,
    columns: Integers,
    whole_target: bool,
) -> None: ...
def spell_out(
    results: Integers,
    operations: Bytes,
    ends: Integers,
    queries: Bytes,
    targets: Bytes,
    likeness: Bytes,
    query_rows: Bytes,
    target_rows: Bytes,
    cigars: Bytes,
    cigar_offsets: Integers,
    counts: Integers,
) -> None: ...
