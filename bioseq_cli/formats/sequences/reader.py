"""Reads sequences from any format, with one alphabet for them all. Commands start here."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.errors import DataError, counted, shown
from bioseq_cli.core.sequences.alphabet import DNA, GAP_SIGNS, PROTEIN, UNKNOWN, Alphabet
from bioseq_cli.core.sequences.records import Sequences, concatenate, within_memory
from bioseq_cli.formats.io.source import Inputs, Source
from bioseq_cli.formats.sequences.alphabet_guess import (
    AMINO,
    GAPS,
    STOPS,
    AlphabetGuess,
    census,
    contradiction,
)
from bioseq_cli.formats.sequences.records import Records, read_records

# So many empty records are named in warnings, and the rest only counted.
_EMPTY_NAMED = 3
_DIGITS = b"0123456789"


class _Batch(NamedTuple):
    """Some records, with their file and the alphabet that it declares for them, if any."""

    source: Source
    records: Records
    declared: Alphabet | None


class SequenceReader:
    """Streams the records of one or two arguments. Making it reads enough to know the alphabet.

    `expected` is the alphabet of a model that the sequences must suit. With `keep_gaps`, rows stay
    as they are; otherwise gaps and a protein's final stop are dropped. `separators` are characters
    that stand between pieces of a sequence, and are read as unknown letters.
    """

    def __init__(
        self,
        *arguments: Inputs,
        expected: Alphabet | None = None,
        keep_gaps: bool = False,
        separators: bytes = b"",
    ) -> None:
        self._job, self._keep_gaps = arguments[0].job, keep_gaps
        self._arguments = arguments
        named = arguments[0].alphabet
        if named and expected and not named.reads_as(expected):
            raise DataError(f"--alphabet asks for {named}, but the model is for {expected}")
        self._given = named or expected
        self._checked = not named
        self._extra = self._given.letters.encode() if self._given else b""
        if any(digit in self._extra for digit in _DIGITS):  # Then no digit is a position number.
            self._extra += _DIGITS
        self._separators = separators
        self._told: set[tuple[str, str]] = set()
        self._streams = [self._records(inputs) for inputs in arguments]
        self._ahead: list[deque[_Batch]] = [deque() for _ in arguments]
        self.alphabet = named or self._guess(expected)

    def _records(self, inputs: Inputs) -> Iterator[_Batch]:
        """Yield the unchecked batches of one argument's files.

        A file with no letter is an error.
        """
        for source in inputs:
            source.reconsider(self._given)
            source.keeps_columns, letters = self._keep_gaps, 0
            for records in read_records(source, self._extra + self._separators):
                letters += len(records.letters)
                if self._separators:
                    unknown = np.isin(records.letters, list(self._separators))
                    masked = np.where(unknown, np.uint8(ord("?")), records.letters)
                    records = records._replace(letters=masked)
                yield _Batch(source, records, source.declared)
            if not letters:
                digits = any(line.strip().isdigit() for line in source.head.split(b"\n"))
                advice = "; if its digits are letters, list them with --alphabet" if digits else ""
                raise source.error(f"it has no sequence{advice}")

    def _guess(self, expected: Alphabet | None) -> Alphabet:
        """Read ahead until the alphabet is clear, and check it against the `expected` one."""
        if expected and expected.kind == "custom":
            return expected
        guess = AlphabetGuess()
        for stream, ahead in zip(self._streams, self._ahead, strict=True):
            while not guess.certain and (batch := next(stream, None)):
                ahead.append(batch)
                guess.add(batch.records.letters)
        name = self._arguments[0].name if len(self._arguments) == 1 else "the input"
        alphabet = self._declared(guess) or guess.alphabet
        if expected == PROTEIN or (expected and alphabet == DNA):
            return expected  # A peptide may look like DNA. Each record is checked all the same.
        if expected:
            what = "protein" if alphabet == PROTEIN else f"in {alphabet}"
            raise DataError(f"{name} seems to be {what}, but the model is for DNA")
        self._job.note(f"reading {name} as {alphabet}")
        return alphabet

    def _declared(self, guess: AlphabetGuess) -> Alphabet | None:
        """Return the first alphabet that a file declares, unless the letters rule it out."""
        batches = list(chain(*self._ahead))
        if not (batch := next((batch for batch in batches if batch.declared), None)):
            return None
        alone = all(other.declared == batch.declared for other in batches)
        says = f"{batch.source.name} says that it is {batch.declared}"
        if batch.declared == DNA and guess.plainly_protein:
            if alone:
                self._job.warn(f"{says}, but its letters are those of protein")
            return None
        if batch.declared == PROTEIN and guess.plainly_dna and alone:
            self._job.warn(f"{says}, but looks like DNA; if it is, give --alphabet dna")
        return batch.declared

    def _tell_once(
        self, source: Source, topic: str, tell: Callable[[str], None], text: str
    ) -> None:
        """Give a note or a warning, unless this file has had one on this topic."""
        if (source.name, topic) not in self._told:
            self._told.add((source.name, topic))
            tell(f"{source.name}: {text}")

    def _checked_sequences(self, batch: _Batch) -> Sequences:
        """Check a batch against the alphabet, and drop its gaps unless they are to be kept."""
        source, records, declared = batch
        names, breaks, alphabet = records.names, records.breaks, self.alphabet
        letters, offsets = records.arrays()
        counts = np.asarray(census(letters, offsets))
        checked = self._checked and not (declared == alphabet == PROTEIN)
        odd = contradiction(alphabet, letters, offsets, counts.data) if checked else None
        if checked and declared == PROTEIN and alphabet == DNA:
            odd = 0
        if odd is not None:
            advice = "bsq does not compare DNA with protein" if self._arguments[1:] else "remove it"
            raise source.error(
                f"record {shown(names[odd])} seems to be {PROTEIN if alphabet == DNA else DNA}, "
                f"but the input is read as {alphabet}; {advice}. To insist, use --alphabet"
            )
        stray = counts[:, AMINO] if alphabet.kind == "DNA" else np.zeros(1)
        if alphabet.kind == "custom":
            foreign = alphabet.codes == UNKNOWN
            foreign[list(GAP_SIGNS + b"?NnXx")] = False
            stray = np.diff(np.searchsorted(np.flatnonzero(foreign[letters]), offsets))
            if self._checked and 2 * stray.sum() > len(letters):
                raise source.error(
                    f"most of its letters are not in {alphabet}, which the model is for; "
                    "to take them as unknown, insist with --alphabet"
                )
        if stray.any():
            name = shown(names[int(np.flatnonzero(stray)[0])])
            text = f"record {name} has letters outside {alphabet}; they count as unknown"
            self._tell_once(source, "stray", self._job.warn, text)
        if breaks is not None and not self._keep_gaps:  # No word may span one.
            letters = np.insert(letters, np.asarray(breaks), ord("?"))
            offsets = offsets + np.searchsorted(breaks, offsets)
        sequences = Sequences(names, letters, offsets, alphabet)
        if not self._keep_gaps and counts[:, [STOPS, GAPS]].any():
            if sequences.gaps().any():
                self._tell_once(source, "gaps", self._job.note, "dropping the gaps")
            sequences = sequences.ungapped()
        return sequences

    def batches(
        self, argument: int = 0, keep_empty_reads: bool = True, strict: bool = False
    ) -> Iterator[Sequences]:
        """Yield the whole records of one argument, about a million letters at a time.

        An empty record is skipped with a warning, or is an error if `strict`. With
        `keep_empty_reads`, those of FASTQ are kept.
        """
        ahead, skipped = self._ahead[argument], 0
        for batch in chain((ahead.popleft() for _ in range(len(ahead))), self._streams[argument]):
            sequences = self._checked_sequences(batch)
            wanted = keep_empty_reads and batch.source.format == "fastq"
            if not wanted and not sequences.lengths.all():
                empty = np.flatnonzero(sequences.lengths == 0)
                for record in empty[: max(0, _EMPTY_NAMED - skipped)].tolist():
                    name = shown(sequences.names[record])
                    if strict:
                        raise batch.source.error(
                            f"record {name} is empty; remove it and its partner"
                        )
                    self._job.warn(f"{batch.source.name}: record {name} is empty, and is skipped")
                skipped += len(empty)
                sequences = sequences.without_empty_records()
            if len(sequences):
                yield sequences
        if skipped > _EMPTY_NAMED:
            self._job.warn(f"skipped {counted(skipped, 'empty record')} in all")

    def read_all(self, argument: int = 0, strict: bool = False) -> Sequences:
        """Return all the records of one argument.

        Empty ones are skipped, or refused if `strict`.
        """
        batches = list(within_memory(self.batches(argument, keep_empty_reads=False, strict=strict)))
        if not batches:
            raise DataError(f"{self._arguments[argument].name}: it has only gaps")
        return concatenate(batches)
