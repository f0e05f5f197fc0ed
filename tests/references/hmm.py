"""HMMs: by listing every path of a whole model, and by the textbook recurrences on logarithms."""

import numpy as np

from bioseq_cli.core.hmm.contexts import context_text


def emission(model, state, text, position):
    """The probability, and the table, row and letter that gave it (or None)."""
    letters = model.alphabet.letters
    if text[position] not in letters:
        return 1, None
    before = text[max(0, position - model.order) : position].split("N")[-1]
    number = model.table_of[state]
    contexts, probabilities = model.tables[number]
    listed = [context_text(model.alphabet, context) for context in contexts.tolist()]
    matching = [context for context in listed if before.endswith(context)]
    if not matching:
        return (1 / len(letters) if len(before) < model.order else 0), None
    place = listed.index(max(matching, key=len)), letters.index(text[position])
    return probabilities[place], (number, *place)


def every_path(model, text):
    """For each path: its probability with the text, its emitting states, and the transitions and
    emissions that it uses. The start and the end are both state -1."""

    def onward(state, probability, emitters, transitions, emissions):
        done = len(emitters) == len(text)
        if done and not model.ends:
            yield probability, emitters, transitions, emissions
            return
        if done and model.transitions[state, -1]:
            yield (
                probability * model.transitions[state, -1],
                emitters,
                [*transitions, (state, -1)],
                emissions,
            )
        for to in np.flatnonzero(model.transitions[state, :-1]).tolist():
            extended, further = (
                probability * model.transitions[state, to],
                [*transitions, (state, to)],
            )
            if model.table_of[to] < 0:
                yield from onward(to, extended, emitters, further, emissions)
            elif not done:
                emitted, used = emission(model, to, text, len(emitters))
                if emitted:
                    used = [*emissions, used] if used else emissions
                    yield from onward(to, extended * emitted, (*emitters, to), further, used)

    return list(onward(-1, 1.0, (), [], []))


def forward_backward(transitions, log_emissions):
    """The log-likelihood, the posteriors and the expected transitions of one record.

    Both arguments are logarithms: the transitions with a last row for the start and a last column
    for the end, and log_emissions[position][state].
    """
    add, inner = np.logaddexp.reduce, transitions[:-1, :-1]
    alphas, betas = [transitions[-1, :-1] + log_emissions[0]], [transitions[:-1, -1]]
    for row in log_emissions[1:]:
        alphas.append(add(alphas[-1][:, None] + inner, axis=0) + row)
    for row in log_emissions[:0:-1]:
        betas.append(add(inner + row + betas[-1], axis=1))
    alphas, betas = np.array(alphas), np.array(betas[::-1])
    loglik = add(alphas[-1] + betas[-1])
    posteriors, counts = np.exp(alphas + betas - loglik), np.zeros_like(transitions)
    pairs = alphas[:-1, :, None] + inner + (log_emissions + betas)[1:, None, :]
    counts[:-1, :-1] = np.exp(pairs - loglik).sum(axis=0)
    counts[-1, :-1], counts[:-1, -1] = posteriors[0], posteriors[-1]
    return loglik, posteriors, counts


def viterbi(transitions, log_emissions):
    scores, pointers = transitions[-1, :-1] + log_emissions[0], []
    for row in log_emissions[1:]:
        candidates = scores[:, None] + transitions[:-1, :-1]
        pointers.append(candidates.argmax(axis=0))
        scores = candidates.max(axis=0) + row
    scores = scores + transitions[:-1, -1]
    path = [int(scores.argmax())]
    for back in pointers[::-1]:
        path.append(int(back[path[-1]]))
    return scores.max(), path[::-1]
