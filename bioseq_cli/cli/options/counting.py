"""The options of count."""

from dataclasses import replace
from typing import TYPE_CHECKING

from bioseq_cli.cli.options.groups import Options, flag, option
from bioseq_cli.cli.options.kmers import WindowOptions
from bioseq_cli.cli.options.rules import Either, With, Without
from bioseq_cli.cli.options.values import LENGTHS, whole

if TYPE_CHECKING:
    from bioseq_cli.core.kmers.listing import CountSettings

# A shard's table of pooled k-mers must be merged later. Other tables are only joined.
_NOT_POOLED = With("--per-record", "--window")
_AFTER_MERGE = Either(Without("--shard", why="so give it to the count that merges"), _NOT_POOLED)
HEADER_RULE = Either(Without("--shard", why="because the merge needs the header"), _NOT_POOLED)


class KmerOptions(Options, title="Which k-mers"):
    lengths: range | None = option("-k", type=LENGTHS, metavar="K|K1-K2", help="K-mer length.")
    zeros: bool = flag("--zeros", help="Also list the k-mers that do not occur.")
    min_count: int = option(
        "--min-count", type=whole(0), default=0, only=_AFTER_MERGE, help="Leave out rarer k-mers."
    )
    top: int | None = option(
        "--top", type=whole(1), only=_AFTER_MERGE, help="Keep the N most frequent, highest first."
    )


class SpanOptions(WindowOptions):
    per_record: bool = flag("--per-record", help="Count each record on its own.")

    def settings(self, kmers: KmerOptions) -> "CountSettings":
        from bioseq_cli.core.kmers.listing import CountSettings

        listed = CountSettings(kmers.lengths, kmers.zeros, kmers.min_count, kmers.top)
        return replace(listed, per_record=self.per_record, window=self.window, step=self.step)
