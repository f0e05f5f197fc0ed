"""The options of count."""

from dataclasses import dataclass, replace

from bioseq_cli.cli.options.groups import Options, flag, option
from bioseq_cli.cli.options.kmers import WindowOptions
from bioseq_cli.cli.options.rules import CommandLine, Without
from bioseq_cli.cli.options.values import LENGTHS, whole
from bioseq_cli.core.kmers.listing import CountSettings


class WithoutPooledShard(Without):
    """Holds unless the output is a shard's table of pooled k-mers, which must be merged later."""

    def objection(self, line: CommandLine) -> str | None:
        return None if line.given & {"--per-record", "--window"} else super().objection(line)


_AFTER_MERGE = WithoutPooledShard("--shard", why="so give it to the count that merges")
HEADER_RULE = WithoutPooledShard("--shard", why="because the merge needs the header")


@dataclass(frozen=True)
class KmerOptions(Options, title="Which k-mers"):
    lengths: range | None = option("-k", type=LENGTHS, metavar="K|K1-K2", help="K-mer length.")
    zeros: bool = flag("--zeros", help="Also list the k-mers that do not occur.")
    min_count: int = option(
        "--min-count", type=whole(0), default=0, only=_AFTER_MERGE, help="Leave out rarer k-mers."
    )
    top: int | None = option(
        "--top", type=whole(1), only=_AFTER_MERGE, help="Keep the N most frequent, highest first."
    )


@dataclass(frozen=True)
class SpanOptions(WindowOptions):
    per_record: bool = flag("--per-record", help="Count each record on its own.")

    def settings(self, kmers: KmerOptions) -> CountSettings:
        listed = CountSettings(kmers.lengths, kmers.zeros, kmers.min_count, kmers.top)
        return replace(listed, per_record=self.per_record, window=self.window, step=self.step)
