from bioseq_cli.core.runtime.arrays import Bytes, Integers

class Candidates:
    def feed(
        self, letters: Bytes, scores: Integers, cuts: Integers, start: int, stop: int
    ) -> Integers: ...
