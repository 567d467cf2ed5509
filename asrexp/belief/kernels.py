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
_NEGLIGIBLE = 1e-21  # of the least mass with which a state is predicted


@kernel
def _removals(sets: Array, n_states: int) -> Array:
    """Every way to take one state out of a larger set, as rows `(set, the set without it, state)` sorted by state.

    Sets are given as positions in `sets`.
    """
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
    negligible = _NEGLIGIBLE * min(start[:n_states].min(), transitions[:, :n_states].min())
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
                    if mass[r] > negligible:
                        for c in range(n_sets):
                            predicted[c] += mass[r] * transitions[r, c]
            scale = math.exp(log_scale[t]) if log_scale[t] > -60 else 0.0
            for s in range(n_states):
                kept[s] = shares[s, t] if shares[s, t] > negligible else 0.0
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


@kernel
def many_models(packed: tuple, chosen: Array, shares: Array, log_scales: Array) -> Array:
    """The conflict metric of one sequence under each chosen model. `shares` is (chosen, states, frames)."""
    sets, start, transitions, set_bounds, transition_bounds = packed
    metrics = np.empty(len(chosen))
    bounds = np.array([0, shares.shape[2]])
    no_masses = np.empty((0, 0))
    for row, k in enumerate(chosen):
        first, end = set_bounds[k], set_bounds[k + 1]
        matrix = transitions[transition_bounds[k] : transition_bounds[k + 1]].reshape(end - first, end - first)
        model = sets[first:end], start[first:end], matrix
        metrics[row] = credal_forward(*model, shares[row], log_scales[row], bounds, no_masses)[0]
    return metrics


@kernel
def _observe(pl: Array, masses: Array) -> None:
    """Fill `masses`, (2**states,), by the generalised Bayesian theorem from one frame's plausibilities."""
    masses[0] = 1.0
    for state in range(len(pl)):
        for without in range(1 << state):
            masses[without + (1 << state)] = masses[without] * pl[state]
            masses[without] *= 1 - pl[state]


@kernel
def observed_sets(pl: Array, least: float, most: int) -> tuple[Array, Array]:
    """The sets that carry mass, with their non-empty subsets and all single states, smallest first; and their masses.

    A set carries mass if it has `least` in some frame of `pl`, (frames, states), and is among the `most` heaviest.
    """
    n_frames, n_states = pl.shape
    masses, peak = np.empty(1 << n_states), np.zeros(1 << n_states)
    for t in range(n_frames):
        _observe(pl[t], masses)
        for subset in range(len(peak)):
            peak[subset] = max(peak[subset], masses[subset])
    sizes = np.zeros(len(peak), np.int64)  # 0 for a set that is left out
    for _ in range(most):
        focal = int(np.argmax(peak))
        subset = focal if peak[focal] >= least else 0
        peak[focal] = -1
        while subset:
            sizes[subset] = 0
            for state in range(n_states):
                sizes[subset] += subset >> state & 1
            subset = (subset - 1) & focal
    for state in range(n_states):
        sizes[1 << state] = 1
    sets = np.array([subset for size in range(1, n_states + 1) for subset in range(len(peak)) if sizes[subset] == size])
    kept = np.empty((n_frames, len(sets)))
    for t in range(n_frames):
        _observe(pl[t], masses)
        for c in range(len(sets)):
            kept[t, c] = masses[sets[c]]
    return sets, kept


@kernel
def credal_transitions(sets: Array, n_states: int, masses: Array, bounds: Array, doubt: float) -> Array:
    """Estimate transitions from masses (frames, sets): a row for the start, then the masses predicted from each set.

    The joint masses of the sequences `bounds[k]:bounds[k + 1]` are pooled, and so are their first masses. The share
    `doubt` of each row is spread over the single states.
    """
    n_sets = len(sets)
    joint, rows = np.zeros((n_sets, n_sets)), np.zeros((n_sets + 1, n_sets))
    for k in range(len(bounds) - 1):
        for t in range(bounds[k] + 1, bounds[k + 1]):
            for b in range(n_sets):
                for c in range(n_sets):
                    joint[b, c] += masses[t - 1, b] * masses[t, c]
        for c in range(n_sets):
            rows[0, c] += masses[bounds[k], c]
    for r in range(n_sets):
        for b in range(n_sets):
            if sets[r] & sets[b]:  # Conditioning on R keeps the products B x C in which B meets R.
                for c in range(n_sets):
                    rows[r + 1, c] += joint[b, c]
    for row in rows:
        for single in range(n_states):
            row[single] += 1e-12 / n_states  # This serves an R that no B meets.
        scale = (1 - doubt) / row.sum()
        for c in range(n_sets):
            row[c] = row[c] * scale + (doubt / n_states if c < n_states else 0.0)
    return rows
