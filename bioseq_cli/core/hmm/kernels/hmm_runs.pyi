from bioseq_cli.core.runtime.arrays import Floats, Integers, States

def label_runs(
    posteriors: Floats, label_of: Integers, cuts: Integers, path: States | None
) -> tuple[Integers, Integers, Floats]: ...
