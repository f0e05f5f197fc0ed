from bioseq_cli.core.arrays import Bytes, Integers

def add_end_gaps(
    results: Integers,
    moves: Bytes,
    ends: Integers,
    rows: int,
    offsets: Integers,
    whole_target: bool,
) -> None: ...
def spell_out(
    results: Integers,
    moves: Bytes,
    ends: Integers,
    query: Bytes,
    targets: Bytes,
    offsets: Integers,
    likeness: Bytes,
    query_rows: Bytes,
    target_rows: Bytes,
    cigars: Bytes,
    cigar_offsets: Integers,
    counts: Integers,
) -> None: ...
