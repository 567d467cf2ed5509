"""The compiled credal forward pass.

The dense pass costs 4**N a frame. Two facts avoid that. A prediction puts mass only on the model's few focal sets.
And an observation's mass factors by state, so combining with it keeps each member of a set, on its own, with that
state's plausibility: mass only ever moves to subsets. So everything stays within a short list of sets that is closed
under taking non-empty subsets.
"""

import math

import numpy as np

from asrexp.base.compiled import kernel

Array = np.ndarray
_NEGLIGIBLE = 1e-25  # Every state is predicted with far more mass than this.


@kernel
def _removals(sets: Array, n_states: int) -> Array:
    """Rows `(set, the set without the state, state)`, by state, as positions in `sets`."""
    rows, n = np.empty((len(sets) * n_states, 3), np.uint64), 0
    for state in range(n_states):
        for k in range(n_states, len(sets)):
            if sets[k] >> state & 1:
                for smaller in range(k):
                    if sets[smaller] == sets[k] ^ (1 << state):
                        rows[n, 0], rows[n, 1], rows[n, 2] = k, smaller, state
                        n += 1
    return rows[:n]


@kernel
def credal_forward(
    sets: Array, start: Array, transitions: Array, shares: Array, log_scale: Array, bounds: Array, masses: Array
) -> Array:
    """The conflict metric of each sequence `bounds[k]:bounds[k + 1]`.

    A state's plausibility is `shares[state, t] * exp(log_scale[t])`; the scale stays in logarithms, so a model far
    from a recording still gets a finite score. `masses`, (frames, sets) or empty, gets the normalised forward masses.
    """
    n_states, n_sets = np.uint64(len(shares)), np.uint64(len(sets))
    removals = _removals(sets, len(shares))
    metrics = np.empty(len(bounds) - 1)
    mass, predicted, kept, pl = np.empty(n_sets), np.empty(n_sets), np.empty(n_sets), np.empty(n_states)
    for k in range(len(metrics)):
        log_sum, product = 0.0, 1.0
        for t in range(np.uint64(bounds[k]), np.uint64(bounds[k + 1])):
            if t == bounds[k]:
                for c in range(n_sets):
                    predicted[c] = start[c]
            else:
                for c in range(n_sets):
                    predicted[c] = 0.0
                for r in range(n_sets):
                    if mass[r] > _NEGLIGIBLE:
                        for c in range(n_sets):
                            predicted[c] += mass[r] * transitions[r, c]
            scale = math.exp(log_scale[t]) if log_scale[t] > -60 else 0.0
            for s in range(n_states):
                kept[s] = shares[s, t] if shares[s, t] > _NEGLIGIBLE else 0.0
                pl[s] = min(kept[s] * scale, 1.0)
            for i in range(len(removals)):
                larger, smaller, s = removals[i, 0], removals[i, 1], removals[i, 2]
                predicted[smaller] += predicted[larger] * (1 - pl[s])
                # The last to write removes the set's highest state, from a subset that is complete by then.
                kept[larger] = kept[smaller] * pl[s]
            total = 0.0
            for c in range(n_sets):
                mass[c] = predicted[c] * kept[c]
                total += mass[c]
            inverse = 1 / total
            for c in range(n_sets):
                mass[c] *= inverse
            if len(masses):
                for c in range(n_sets):
                    masses[t, c] = mass[c]
            log_sum, product = log_sum + log_scale[t], product * total
            if product < 1e-100:
                log_sum, product = log_sum + math.log(product), 1.0
        metrics[k] = (log_sum + math.log(product)) / (bounds[k + 1] - bounds[k])
    return metrics
