from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers

def mark_repeats(
    codes: Bytes, offsets: Integers, odds: Floats, entering: Floats, leaving: float, marks: Bytes
) -> None: ...
def repeat_log_odds(
    codes: Bytes, offsets: Integers, odds: Floats, entering: Floats, leaving: float
) -> Floats: ...
