"""Chooses how each kind of input is compared: the model, the alignment scores and k."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING

from bioseq_cli.core.distances.estimators import Estimator
from bioseq_cli.core.distances.matrix import Comparison
from bioseq_cli.core.distances.measures import AlignedRows
from bioseq_cli.core.distances.models import DEFAULT_MODELS, MODELS, SKETCH_SIZE, models_for
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.records import Alignment, Sequences, concatenate
from bioseq_cli.core.substitution.variable_sites import warn_of_only_variable_sites

# The aligners and the pair HMM are imported where they are used: an alignment needs neither.
if TYPE_CHECKING:
    from bioseq_cli.core.distances.aligned_pairs import Batch
    from bioseq_cli.core.distances.minhash import Sketches, Taxon
    from bioseq_cli.core.trees.tree import Tree

# The scores that align the letters of a custom alphabet, which are those that EDNAFULL gives bases.
_MATCH, _MISMATCH = 5, -4


@dataclass(frozen=True, eq=False, repr=False)
class DistanceSettings:
    """How distances are to be estimated, with a method for each kind of input.

    `model` is a name in `MODELS`, or None for the alphabet's default. `complete_deletion` drops a
    column with a gap for every pair. `realign` is True to drop any gaps and align each pair, False
    to take the rows as aligned, or None to judge by their lengths. The last three are for the kmer
    model, where None means that the input decides.
    """

    model: str | None = None
    gamma_shape: float | None = None
    complete_deletion: bool = False
    realign: bool | None = None
    k: int | None = None
    sketch_size: int = SKETCH_SIZE
    min_count: int | None = None

    def estimator(self, job: Job, alphabet: Alphabet) -> Estimator:
        """Return the estimator for this alphabet, which the model and any gamma rates must suit."""
        name, usable = self.model or DEFAULT_MODELS[alphabet.kind], models_for(alphabet.kind)
        if not self.model:
            job.note(f"using the {name} distance")
        if name not in usable:
            raise DataError(
                f"the model {name} is for {MODELS[name].alphabets[0]} only, but the input is read "
                f"as {alphabet}; choose from {', '.join(usable)}"
            )
        if self.gamma_shape and not MODELS[name].gamma:
            able = ", ".join(other for other in usable if MODELS[other].gamma)
            raise UsageError(f"--gamma cannot be used with {name}, which has no rates; use {able}")
        return Estimator(name, alphabet, self.gamma_shape)

    def _require_pairwise_deletion(self, reason: str) -> None:
        if self.complete_deletion:
            raise UsageError(f"--deletion complete needs a multiple alignment, and {reason}")

    def compare_sequences(
        self, job: Job, sides: list[Sequences], alignment: Alignment | None, estimator: Estimator
    ) -> Comparison:
        """Compare sequences on their multiple `alignment` or, if that is None, pair by pair.

        `sides` is one set, to be compared within itself, or the queries and then the targets.
        """
        alphabet = estimator.alphabet
        if alignment:
            codes = alphabet.codes[alignment.rows]
            rows = AlignedRows(alignment.names, codes, estimator, self.complete_deletion)
            if MODELS[estimator.model].corrected:
                warn_of_only_variable_sites(job, codes, len(alphabet))
            return Comparison(rows, estimator.model, len(sides[0]) if sides[1:] else None)
        self._require_pairwise_deletion("these sequences are aligned only in pairs")
        if not self.realign:
            job.note("the sequences are not aligned: aligning each pair first")
        from bioseq_cli.core.align.matrices import matrix_for
        from bioseq_cli.core.align.scoring import identity_matrix, make_scoring
        from bioseq_cli.core.distances.unaligned import UnalignedRows

        custom = alphabet.kind == "custom"
        matrix = identity_matrix(alphabet, _MATCH, _MISMATCH) if custom else matrix_for(alphabet)
        sides = [side.ungapped().without_empty_records() for side in sides]
        unaligned = UnalignedRows(concatenate(sides), make_scoring(matrix, alphabet), estimator)
        return Comparison(unaligned, estimator.model, len(sides[0]) if sides[1:] else None)

    def compare_aligned_pairs(
        self,
        job: Job,
        batches: Iterator["Batch"],
        where: str,
        alphabet: Callable[["Batch"], Alphabet],
    ) -> Comparison:
        """Compare sequences on given pairwise alignments, from the input that is named `where`.

        If they come with distances, and no model or gamma shape is set, those are used as they are.
        Otherwise `alphabet` is asked about the first batch.
        """
        self._require_pairwise_deletion("the output of align has only pairs")
        if self.model == "kmer":
            raise UsageError("--model kmer takes the sequences, and not the output of align")
        if not (first := next(batches, None)):
            raise DataError(f"{where}: it has no alignments")
        from bioseq_cli.core.distances.aligned_pairs import collect_pairs

        batches = chain([first], batches)
        if self.model or self.gamma_shape or first[0].distance is None:
            estimator = self.estimator(job, alphabet(first))
            return Comparison(collect_pairs(batches, estimator, where), estimator.model)
        matrix = collect_pairs(batches, None, where)
        job.note("using the distances that align estimated (see --model)")
        return Comparison(matrix, "the pair HMM")

    def sketch(self, job: Job, taxa: Iterator["Taxon"], alphabet: Alphabet) -> "Sketches":
        """Make the MinHash sketches of the kmer model. By default the longest taxon decides k."""
        from bioseq_cli.core.distances.minhash import Sketches, default_k

        if not (k := self.k):
            k, taxa = default_k(taxa, alphabet)
            job.note(f"comparing k-mers of {k} letters (see -k)")
        elif k > alphabet.longest_word:
            raise UsageError(f"-k is at most {alphabet.longest_word} for {alphabet}")
        sketches = Sketches(job, taxa, alphabet, k, self.sketch_size, self.min_count)
        sketches.warn_of_short_kmers(job)
        return sketches


def compare_tips(job: Job, tree: "Tree", where: str) -> Comparison:
    """Compare the tips of a tree by their patristic distances, which need every branch length."""
    from bioseq_cli.core.distances.path_lengths import PathLengths

    tree.require_lengths(where, "a path length")
    if (tree.lengths[1:] < 0).any():
        job.warn(f"{where} has negative branch lengths, so some paths may be negative")
    return Comparison(PathLengths(tree))
