"""The choices, defaults and limits of HMMs that the help shows, which must not wait for numpy."""

from typing import Literal

TrainingMethod = Literal["baum-welch", "viterbi", "sem"]
DecodingMethod = Literal["posterior", "viterbi"]
# A number of states, or "auto" to choose it by BIC.
StateCount = int | Literal["auto"]

MAX_STATES = 4096
MAX_ITERATIONS = 1000
# The defaults of --starts and --max-states. They were chosen ad hoc, trading time against local
# optima; benchmarks/hmm_calibration.py measures how well models are recovered.
STARTS, MOST_STATES = 8, 6
# The letters that each state is made to last, if free states only imitate k-mers or codons.
IMPOSED_STAY = 200
