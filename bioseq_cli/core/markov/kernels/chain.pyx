"""Runs a Markov chain that has been compiled to an automaton. State 0 is the start."""

from libc.stdint cimport int32_t, int64_t, uint8_t


def score_spans(
    const int32_t[:, ::1] following, const double[:, :, ::1] logs, const uint8_t[::1] codes,
    const uint8_t[::1] letters, const int64_t[:, ::1] bounds, const int64_t[::1] starts,
    double[::1] logliks, int64_t[::1] known,
):
    """Fill in each span's log-likelihood and known letters. An unknown one restarts the chain.

    `following` is the next state for [state, letter], and `logs` is [phase, state, letter]. Bounds
    are as for `kmers.Scanner`; the letters before starts[span] only give context.
    """
    cdef Py_ssize_t s, i, state, phase, found, period = logs.shape[0]
    cdef uint8_t code
    cdef double total
    with nogil:
        for s in range(bounds.shape[0]):
            total, found, state, phase = 0, 0, 0, bounds[s, 2] % period
            for i in range(bounds[s, 0], bounds[s, 1]):
                code = codes[letters[i]]
                if code == 255:
                    state = 0
                else:
                    if i >= starts[s]:
                        total += logs[phase, state, code]
                        found += 1
                    state = following[state, code]
                phase = 0 if phase + 1 == period else phase + 1
            logliks[s], known[s] = total, found


def sample(
    const int32_t[:, ::1] following, const double[:, :, ::1] cumulative,
    const double[:, ::1] uniforms, Py_ssize_t state, int64_t position, uint8_t[:, ::1] codes,
):
    """Fill each row of `codes`, from this state and position. Returns the last row's last state."""
    cdef Py_ssize_t row, i, k, code, phase, now = state, period = cumulative.shape[0]
    with nogil:
        for row in range(codes.shape[0]):
            now, phase = state, position % period
            for i in range(codes.shape[1]):
                code = 0
                for k in range(cumulative.shape[2] - 1):
                    code += uniforms[row, i] >= cumulative[phase, now, k]
                codes[row, i] = code
                now = following[now, code]
                phase = 0 if phase + 1 == period else phase + 1
    return now
