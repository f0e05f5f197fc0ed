"""The CpG chains of Durbin, Eddy, Krogh and Mitchison (1998), estimated from human DNA."""

from typing import TYPE_CHECKING

from bioseq_cli.core.sequences.alphabet import DNA

if TYPE_CHECKING:
    from bioseq_cli.core.markov.model import MarkovModel

# Transition probabilities [letter, next letter], in the order ACGT.
BUILT_IN = {
    "cpg-island": [
        [0.180, 0.274, 0.426, 0.120],
        [0.171, 0.368, 0.274, 0.188],
        [0.161, 0.339, 0.375, 0.125],
        [0.079, 0.355, 0.384, 0.182],
    ],
    "cpg-background": [
        [0.300, 0.205, 0.285, 0.210],
        [0.322, 0.298, 0.078, 0.302],
        [0.248, 0.246, 0.298, 0.208],
        [0.177, 0.239, 0.292, 0.292],
    ],
}


def built_in_chain(name: str) -> "MarkovModel":
    """Return a chain that starts uniformly, so log-odds come from transitions, as in the book."""
    import numpy as np

    from bioseq_cli.core.markov.model import Level, MarkovModel
    from bioseq_cli.core.runtime.arrays import normalised

    table = normalised(np.array(BUILT_IN[name]), 0)
    return MarkovModel(DNA, [[Level(1, np.arange(4, dtype=np.uint64), table, np.ones(4))]])
