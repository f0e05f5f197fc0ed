"""A shard's part of an input that streams."""

from collections.abc import Iterable

from bioseq_cli.core.runtime.shards import EVERY_LETTER, Stretch
from bioseq_cli.core.sequences.records import Sequences, within_memory
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.sequences.reader import SequenceReader


def own_letters(inputs: Inputs, reader: SequenceReader) -> tuple[Iterable[Sequences], Stretch]:
    """Return all the batches, and the stretch of their letters that is this shard's.

    A shard must first know the input's size, so files are read twice and a pipe is held.
    """
    shard, batches = inputs.job.shard, reader.batches()
    if shard.total == 1:
        return batches, EVERY_LETTER
    if again := inputs.reopened(reader.alphabet):
        return batches, shard.stretch(sum(len(x.letters) for x in SequenceReader(again).batches()))
    held = list(within_memory(batches))
    return held, shard.stretch(sum(len(batch.letters) for batch in held))
