from bioseq_cli.core.runtime.arrays import Bytes, Integers

class RuzzoTompa:
    def feed(
        self, letters: Bytes, scores: Integers, cuts: Integers, start: int, stop: int
    ) -> Integers: ...
