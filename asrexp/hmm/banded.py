"""Forward-backward for minutes of sound against a long text: it keeps only the band of states that are not hopeless."""

import numpy as np

from asrexp.base.compiled import kernel
from asrexp.hmm.graph import Graph

Array = np.ndarray
_HOPELESS = 1e-30  # of a frame's forward probability
_NEGLIGIBLE = 1e-9  # of a frame's posterior


def occupancy(graph: Graph, log_b: Array, open_ended: bool) -> Array:
    """The posterior of each emission in each frame, (emissions, frames).

    If `open_ended`, or if no path in the band reaches an end, the sound may stop anywhere in the graph.
    """
    b = np.ascontiguousarray(np.exp(np.maximum(log_b - log_b.max(axis=0), -40), dtype=float).T)
    incoming, source, start, final, prob = graph.plain
    arrays = graph.emission.astype(np.uint64), incoming, source, prob, graph.outgoing.lowest, graph.outgoing.highest
    return _forward_backward(arrays, start, np.maximum(final, 1.0 if open_ended else _HOPELESS), b).T


@kernel
def _forward_backward(graph: tuple, start: Array, final: Array, b: Array) -> Array:
    emission, incoming, source, prob, lowest, highest = graph
    n_states, one = len(emission), np.uint64(1)
    before, here = np.zeros(n_states), np.zeros(n_states)
    alphas = [np.zeros(0, np.float32)] * len(b)
    lows, totals = np.zeros(len(b), np.int64), np.zeros(len(b))
    posteriors = np.zeros(b.shape)
    low, high = 0, n_states
    for t in range(len(b)):
        first, last = (lowest[low], highest[high - 1] + 1) if t else (low, high)
        for j in range(np.uint64(first), np.uint64(last)):
            earned = start[j] if t == 0 else 0.0
            for arc in range(incoming[j], incoming[j + one]):
                earned += before[source[arc]] * prob[arc]
            here[j] = earned * b[t, emission[j]]
        totals[t] = here[first:last].sum()
        if totals[t] == 0:
            return posteriors
        before[low:high] = 0
        low, high = last, first
        for k in range(first, last):
            if here[k] > _HOPELESS * totals[t]:
                before[k] = here[k] / totals[t]
                low, high = min(low, k), k + 1
        alphas[t] = before[low:high].astype(np.float32)
        lows[t] = low
    ending = np.sum(before * final)
    beta, earlier = final / ending, np.zeros(n_states)
    for t in range(len(b) - 1, -1, -1):
        alpha = alphas[t]
        for k in range(len(alpha)):
            state = np.uint64(lows[t] + k)
            posterior = alpha[k] * beta[state]
            if posterior > _NEGLIGIBLE:
                posteriors[t, emission[state]] += posterior
                onward = beta[state] * b[t, emission[state]] / totals[t]
                for arc in range(incoming[state], incoming[state + one]):
                    earlier[source[arc]] += prob[arc] * onward
        beta, earlier = earlier, beta
        earlier[:] = 0
    return posteriors
