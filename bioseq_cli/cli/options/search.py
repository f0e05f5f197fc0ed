"""The options of `bsq search`."""

from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options.groups import Options, choice, flag, option
from bioseq_cli.cli.options.rules import Without
from bioseq_cli.cli.options.scoring import (
    SubstitutionOptions,
    gap_extend_option,
    gap_open_option,
    matrix_option,
)
from bioseq_cli.cli.options.values import real, whole
from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.search.settings import DEFAULT_EVALUE, require_statistics, search_scoring
from bioseq_cli.core.sequences.alphabet import Alphabet


class ThresholdOptions(Options, title="Reporting thresholds"):
    evalue: float = option(
        "--evalue",
        type=real(1e-300),
        default=DEFAULT_EVALUE,
        show_default=True,
        only=Without("--cut-ga"),
        help="Keep the HSPs with at most this E-value; with profiles, the sequences and domains.",
    )
    top: int | None = option("--top", type=whole(1), help="Keep each query's N best hits.")
    cut_ga: bool = flag(
        "--cut-ga", help="Keep what reaches each profile's gathering thresholds, as Pfam does."
    )


class SensitivityOptions(Options, title="Seeds, filters and masking"):
    exact: bool = flag(
        "--exact", help="Use no seed or filter: Smith-Waterman on everything, or HMMER's --max."
    )
    word_size: int | None = option(
        "--word-size",
        type=whole(4, 1000),
        only=Without("--exact"),
        help="For DNA, the length of a seed: a k-mer that a hit must share. By default 7 to 9.",
    )
    no_mask: bool = flag(
        "--no-mask", help="Neither mask low complexity nor correct for composition."
    )


class SearchScoringOptions(SubstitutionOptions):
    matrix: str | None = matrix_option(dna_default="+2/-3")
    gap_open: float | None = gap_open_option("12 for protein and 7 for DNA, or what suits --matrix")
    gap_extend: float | None = gap_extend_option("1 and 2")

    def scoring(self, run: Run, alphabet: Alphabet) -> Scoring:
        """Return the given scores, with the core's defaults for the rest."""
        require_statistics(alphabet)
        matrix, from_match = self.given_matrix(run, alphabet), self.match is not None
        return search_scoring(alphabet, matrix, from_match, self.gap_open, self.gap_extend)


class LayoutOptions(Options, title="Output"):
    format: str = choice(
        "-f",
        "--format",
        choices=["tsv", "blast", "pair"],
        help="blast has only BLAST's twelve columns, and no header; pair shows the alignments.",
    )
