"""How words are scored, and the rows that each word then has."""

from dataclasses import dataclass

from bioseq_cli.core.markov.model import MarkovModel
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.word_stats.families import Families


@dataclass(frozen=True, eq=False, repr=False)
class WordScoreSettings:
    """A method of `scores.BY_NAME`, and the null model that it judges against.

    That is the known chain `model`, or else one fitted to the input: of the given `order`, or with
    `maximal_order` of order k - 2 for words of k letters. With neither, the order is chosen for
    each length. With a `period` above 1, a word has a row for each phase and one for them all.
    """

    method: str
    period: int = 1
    both_strands: bool = False
    order: int | None = None
    maximal_order: bool = False
    model: MarkovModel | None = None

    @property
    def rows_per_word(self) -> int:
        return self.period + 1 if self.period > 1 else 1

    def rows(self, words: Families) -> Families:
        """Return the family that each row is about, `rows_per_word` of them for each word."""
        words = words.on_both_strands() if self.both_strands else words
        return words.in_phases(self.period) if self.period > 1 else words

    def order_for(self, length: int) -> int | None:
        """Return the order to fit for words of this length, or None if it is to be chosen.

        Raises UsageError if the fitted chain would leave nothing of their counts to judge.
        """
        if length < 2:
            raise UsageError("a word needs at least 2 letters to be judged against shorter ones")
        if self.order is not None and self.order > length - 2:
            raise UsageError(
                f"order {self.order} is too high for words of {length} letters, whose counts it "
                f"would fix; the order can be at most {length - 2}"
            )
        return length - 2 if self.maximal_order else self.order

    def require_memory_for_all(self, alphabet: Alphabet, length: int, advice: str) -> None:
        """Fail with this advice unless every word of the length can be scored, at 100 B a row."""
        rows = len(alphabet) ** length * self.rows_per_word
        require_memory(100 * rows, f"scoring every word of {length} letters", advice)
