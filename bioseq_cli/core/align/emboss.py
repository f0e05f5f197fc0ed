"""The conventions by which EMBOSS needle and water score, for their drop-in commands."""

from dataclasses import replace
from string import ascii_uppercase

import numpy as np

from bioseq_cli.core.align.pairwise import AlignSettings
from bioseq_cli.core.align.scoring import Mode, ScoreMatrix, make_scoring
from bioseq_cli.core.sequences.alphabet import PROTEIN, Alphabet


def emboss_settings(
    program: str,
    matrix: ScoreMatrix,
    alphabet: Alphabet,
    costs: tuple[float, float],
    end_costs: tuple[float, float] | None,
) -> AlignSettings:
    """Return the settings of water (Smith-Waterman) or needle (Needleman-Wunsch).

    The costs are those of opening and of extending a gap. Without `end_costs`, needle's end gaps
    are free. Only the letters that the matrix lists count as identities.
    """
    listed = matrix.letters if alphabet == PROTEIN else matrix.letters + "TU"
    if alphabet == PROTEIN:  # EMBOSS gives 0 to a letter that the matrix lacks.
        others = "".join(sorted(set(ascii_uppercase) - set(matrix.letters.upper())))
        matrix = ScoreMatrix(matrix.name, listed + others, np.pad(matrix.scores, (0, len(others))))
    scoring = replace(make_scoring(matrix, alphabet, *costs, end_costs), identical=listed)
    mode = Mode.LOCAL if program == "water" else Mode.GLOBAL if end_costs else Mode.OVERLAP
    return AlignSettings(scoring, mode, never_empty=True)
