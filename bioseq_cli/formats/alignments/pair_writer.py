"""Writes the stream of alignments that align finds, in the layout that was asked for."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from bioseq_cli.core.align.pairwise import Alignments, AlignSettings
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.formats.alignments import pair_table, pairwise
from bioseq_cli.formats.alignments.emboss import EmbossReport, plain_marks
from bioseq_cli.formats.io import table

if TYPE_CHECKING:
    from bioseq_cli.core.align.statistical_pairs import StatisticalAlignment

Pair = TypeVar("Pair")
_TEXTS = {"fasta": pairwise.fasta_pairs_text, "sam": pairwise.sam_text, "paf": pairwise.paf_text}


class PairWriter:
    """Writes tsv, pair, fasta, sam or paf. With `header`, that of SAM is written at once."""

    def __init__(
        self,
        job: Job,
        write: table.Write,
        layout: str,
        header: bool,
        queries: Sequences,
        targets: Sequences | None,
        settings: AlignSettings,
    ) -> None:
        self._job, self._write, self._layout, self._scoring = job, write, layout, settings.scoring
        others = targets or queries
        names = table.names(queries.names), table.names(others.names)
        self._columns = partial(pair_table.columns, *names)
        shuffled = settings.shuffles > 0
        self._header = pair_table.header(settings.score_only, shuffled) if header else None
        if layout == "sam" and header:
            write(pairwise.sam_header(queries, others))

    def _write_report(
        self, text_of: Callable[[EmbossReport, Pair], bytes | memoryview], pairs: Iterable[Pair]
    ) -> None:
        report = EmbossReport("bsq align", "srspair", self._scoring, plain_marks(self._scoring))
        if self._job.shard.first:
            self._write(report.header(["Align_format: srspair"]))
        for pair in pairs:
            self._write(text_of(report, pair))
        if self._job.shard.last:
            self._write(report.footer())

    def write_scored(self, found: Iterable[Alignments]) -> None:
        """Write the alignments that `core.align.pairwise.align` yields."""
        if self._layout == "tsv":
            table.write_table(self._job, self._write, self._header, found, self._columns)
        elif self._layout == "pair":
            self._write_report(pairwise.pair_text, found)
        else:
            for alignments in found:
                self._write(_TEXTS[self._layout](alignments))

    def write_statistical(self, pairs: Iterable["StatisticalAlignment"]) -> None:
        """Write alignments by a pair HMM. Only tsv and pair have room for the estimates."""
        from bioseq_cli.formats.alignments import statistical_pairs

        def columns(pair: "StatisticalAlignment") -> list[table.Column]:
            return self._columns(pair.found) + statistical_pairs.columns(pair)

        if self._layout == "tsv":
            header = self._header and self._header + pair_table.STATISTICAL
            table.write_table(self._job, self._write, header, pairs, columns)
        elif self._layout == "pair":
            self._write_report(statistical_pairs.pair_text, pairs)
        else:
            self.write_scored(pair.found for pair in pairs)
