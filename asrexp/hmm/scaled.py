"""Forward-backward on plain scaled probabilities: quicker than the wide ones, and it knows when it is wrong.

Scaling loses a state that falls far behind the best. Here each state instead gets `_PHANTOM` more at every frame than
it earned, which is more than underflow could take. So the forward pass gives an upper bound on the likelihood. Going
back, only earned probability is handed on. If all of the posterior arrives at the first frame, no phantom mattered.
"""

import math

import numpy as np

from asrexp.base.compiled import kernel
from asrexp.hmm.kernels import ZERO, exp

Array = np.ndarray
_PHANTOM = 1e-120
_MOST_LOST = 1e-11  # of the posterior, which allows for rounding
_NEGLIGIBLE = 1e-30


@kernel
def forward_backward(graph: tuple, log_b: Array, bounds: Array) -> tuple[Array, Array, Array, Array]:
    """The results of `kernels.forward_backward` with `train`, from scaled probabilities.

    A sequence that needs wide probabilities scores NaN, and adds no counts of starts or arcs.
    """
    n_states, n_arcs = len(graph[0]), len(graph[2])
    b, peaks = _relative(log_b)
    longest = np.max(bounds[1:] - bounds[:-1])
    alpha, scales = np.empty((longest, n_states)), np.empty(longest)
    occupancy, scores = np.zeros(log_b.shape), np.full(len(bounds) - 1, np.nan)
    starts, arcs = np.zeros(n_states), np.zeros(n_arcs)
    for k in range(len(scores)):
        begin, end = bounds[k], bounds[k + 1]
        log_scale = _forward(graph, b, begin, alpha[: end - begin], scales)
        total, sequence_starts, sequence_arcs = _backward(graph, b, begin, alpha[: end - begin], scales, occupancy)
        if abs(sequence_starts.sum() - 1) < _MOST_LOST:
            scores[k] = math.log(total) + log_scale + peaks[begin:end].sum()
            starts += sequence_starts
            arcs += sequence_arcs
    return scores, occupancy, starts, arcs


@kernel
def _relative(log_b: Array) -> tuple[Array, Array]:
    """The likelihoods divided by each frame's highest, and the log of that highest."""
    b, peaks = np.empty(log_b.shape), np.full(log_b.shape[1], ZERO)
    for row in log_b:
        for t in range(len(row)):
            peaks[t] = row[t] if row[t] > peaks[t] else peaks[t]
    for e in range(len(b)):
        row, shares = log_b[e], b[e]
        for t in range(len(row)):
            shares[t] = exp(row[t] - peaks[t])
    return b, peaks


@kernel
def _forward(graph: tuple, b: Array, begin: int, alpha: Array, scales: Array) -> float:
    """Fill `alpha` with the forward variable, frame t scaled by `scales[t]`. Return the log of what undoes that."""
    emission, incoming, source, start, _, arc_prob = graph
    n_states, scale, product, log_scale = np.uint64(len(emission)), 1.0, 1.0, 0.0
    for t in range(np.uint64(len(alpha))):
        frame, before, total = np.uint64(begin + t), np.uint64(t - 1), 0.0
        for j in range(n_states):
            earned = start[j] if t == 0 else 0.0
            if t:
                for arc in range(incoming[j], incoming[j + np.uint64(1)]):
                    earned += alpha[before, source[arc]] * arc_prob[arc]
            alpha[t, j] = earned * scale * b[emission[j], frame] + _PHANTOM
            total += alpha[t, j]
        scales[t], product, scale = scale, product * scale, 1 / total
        if not 1e-100 < product < 1e100:
            log_scale, product = log_scale - math.log(product), 1.0
    return log_scale - math.log(product)


@kernel
def _backward(
    graph: tuple, b: Array, begin: int, alpha: Array, scales: Array, occupancy: Array
) -> tuple[float, Array, Array]:
    """Add the posteriors to `occupancy`. Return the scaled likelihood, and the counts of starts and of arcs."""
    emission, incoming, source, start, final, arc_prob = graph
    n_states = np.uint64(len(emission))
    beta, earlier, starts, arcs = final.copy(), np.zeros(n_states), np.zeros(n_states), np.zeros(len(source))
    total = (alpha[-1] * final).sum()
    for j in range(n_states):
        beta[j] /= total
    for step in range(len(alpha) - 1, -1, -1):
        t, before, frame = np.uint64(step), np.uint64(step - 1), np.uint64(begin + step)
        for j in range(n_states):
            posterior = alpha[t, j] * beta[j]
            if posterior > _NEGLIGIBLE:
                occupancy[emission[j], frame] += posterior
                onward = beta[j] * b[emission[j], frame] * scales[t]
                if step == 0:
                    starts[j] = start[j] * onward
                    continue
                for arc in range(incoming[j], incoming[j + np.uint64(1)]):
                    earlier[source[arc]] += arc_prob[arc] * onward
                    count = alpha[before, source[arc]] * arc_prob[arc] * onward
                    # A phantom must teach an unvisited state nothing.
                    arcs[arc] += count if count > _NEGLIGIBLE else 0.0
        for j in range(n_states):
            beta[j], earlier[j] = earlier[j], 0.0
    return total, starts, arcs
