"""The compiled recursions.

Scaled forward-backward loses a state that falls 745 nats behind the best, though a left-right path may have to pass
through it. Logarithms lose nothing but cost an `exp` per arc. So probabilities here are *wide*: a pair
`(mantissa, exponent)` of floats that stands for `mantissa * 2**exponent`. They cannot underflow, and adding two takes
a few integer operations. Zero has the exponent `ZERO`.

Emission matrices are (emissions, frames), so that the loops over frames are contiguous and vectorise.
"""

import math

import numpy as np
from numba import types

from asrexp.base.compiled import bitcast, inline, kernel

Array = np.ndarray
Wide = tuple[Array, Array]

ZERO = -1e200
LN2 = math.log(2)
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_NEGLIGIBLE = 1e-16  # a weight that rounding would lose beside a whole frame
_TAYLOR = tuple(1 / math.factorial(k) for k in range(13))
_TO_BITS = 1.5 * 2.0**52 + 1023  # Adding this rounds to a whole number, and leaves its biased exponent in the low bits.
_ATANH = tuple(2 / k for k in range(21, 0, -2))


_bits = bitcast(types.float64, types.int64)
_float = bitcast(types.int64, types.float64)


@inline
def _power_of_two(exponent: float) -> float:
    """`2**exponent` for a whole exponent up to 1023, and 0 below -600: products of these never go subnormal (slow)."""
    # Adding 2**52 leaves the whole number in the low bits.
    power = _float(_bits(exponent + (2.0**52 + 1023)) << 52)
    return power if exponent > -600 else 0.0


@inline
def _normalized(value: float) -> tuple[float, float]:
    """A positive float as a mantissa in [1, 2) and an exponent."""
    bits = _bits(value)
    exponent = _float((bits >> 52) | 0x4330000000000000) - (2.0**52 + 1023)
    return _float((bits & 0xFFFFFFFFFFFFF) | 0x3FF0000000000000), exponent


@inline
def _small_exp(x: float) -> float:
    """`exp(x)` for x within ±0.35, by Estrin's scheme, whose steps need not wait for each other as Horner's do."""
    c, square = _TAYLOR, x * x
    fourth = square * square
    low = (c[0] + c[1] * x) + square * (c[2] + c[3] * x)
    middle = (c[4] + c[5] * x) + square * (c[6] + c[7] * x)
    high = (c[8] + c[9] * x) + square * (c[10] + c[11] * x)
    return low + fourth * (middle + fourth * (high + fourth * c[12]))


@inline
def _wide_exp(x: float) -> tuple[float, float]:
    """`exp(x)` as a wide number. Unlike the C library's functions, this, `exp` and `_log` vectorise."""
    exponent = np.floor(x * (1 / LN2) + 0.5)
    rest = (x - exponent * _LN2_HIGH) - exponent * _LN2_LOW
    return _small_exp(rest if abs(rest) < 1 else 0.0), exponent if x > ZERO else ZERO


@inline
def exp(x: float) -> float:
    """The exponential of x up to 700, in a form that vectorises. It is 0 below -415."""
    shifted = x * (1 / LN2) + _TO_BITS
    exponent = shifted - _TO_BITS
    value = _small_exp((x - exponent * _LN2_HIGH) - exponent * _LN2_LOW) * _float(_bits(shifted) << 52)
    return value if x > -415 else 0.0


@inline
def _log(value: float) -> float:
    mantissa, exponent = _normalized(value)
    z = (mantissa - math.sqrt(2)) / (mantissa + math.sqrt(2))
    series = 0.0
    for coefficient in _ATANH:
        series = series * (z * z) + coefficient
    return series * z + (exponent + 0.5) * LN2


@kernel
def _fill_wide(logs: Array, mantissa: Array, exponent: Array) -> None:
    for i in range(len(logs)):
        mantissa[i], exponent[i] = _wide_exp(logs[i])


def widen(logs: Array) -> Wide:
    """Log probabilities as wide ones: mantissas and exponents, each in the shape of `logs`."""
    mantissa, exponent = np.empty((2, *logs.shape))
    _fill_wide(logs.ravel(), mantissa.ravel(), exponent.ravel())
    return mantissa, exponent


@kernel
def softmax(logs: Array) -> Array:
    """Turn (groups, members, frames) into each member's share of its group, in place; return the groups' log sums."""
    n_groups, n_members, n_frames = logs.shape
    sums = np.empty((n_groups, n_frames))
    total = np.empty(n_frames)
    for group in range(n_groups):
        peak = sums[group]
        for t in range(n_frames):
            peak[t], total[t] = ZERO, 0.0
        for member in range(n_members):
            row = logs[group, member]
            for t in range(n_frames):
                peak[t] = row[t] if row[t] > peak[t] else peak[t]
        for member in range(n_members):
            row = logs[group, member]
            for t in range(n_frames):
                row[t] = exp(row[t] - peak[t])
                total[t] += row[t]
        for t in range(n_frames):
            peak[t] += _log(total[t])
            total[t] = 1 / total[t]
        for member in range(n_members):
            row = logs[group, member]
            for t in range(n_frames):
                row[t] *= total[t]
    return sums


@kernel
def weighted_sums(posteriors: Array, shares: Array, terms: Array, bounds: Array, all_sums: Array) -> None:
    """Add the weighted terms of frames `bounds[k]:bounds[k + 1]` to `all_sums[k]`, (emissions, mix, terms).

    `shares` is empty for one component. Few states have a part in each frame, so most of a matrix product is skipped.
    """
    n_parts, n_emissions, n_mix, n_terms = all_sums.shape
    for k, e in np.ndindex(n_parts, n_emissions):
        sums = all_sums[k, e]
        for t in range(np.uint64(bounds[k]), np.uint64(bounds[k + 1])):
            if posteriors[e, t] > _NEGLIGIBLE:
                for m in range(n_mix):
                    weight = posteriors[e, t] * shares[e, m, t] if n_mix > 1 else posteriors[e, t]
                    if weight > _NEGLIGIBLE:
                        for d in range(np.uint64(n_terms)):
                            sums[m, d] += weight * terms[t, d]


@kernel
def moments(frames: Array, centre: Array) -> Array:
    """`[x, x**2, 1]` of each centred frame, (frames, 2 * features + 1)."""
    n_frames, n = frames.shape
    result = np.empty((n_frames, 2 * n + 1))
    for t in range(n_frames):
        frame, first, second = frames[t], result[t, :n], result[t, n:]
        for d in range(n):
            x = frame[d] - centre[d]
            first[d], second[d] = x, x * x
        result[t, 2 * n] = 1.0
    return result


@kernel
def forward(graph: tuple, b: Wide, begin: int, end: int, alpha: Array) -> tuple[float, float]:
    """The wide likelihood of frames `begin:end`.

    Fills `alpha`, (frames, states, 4): the wide forward variable, then the same before the frame's emission.
    """
    emission, incoming, source, (start_m, start_e), (final_m, final_e), (arc_m, arc_e) = graph
    b_m, b_e = b
    n_states = len(emission)
    for t in range(np.uint64(end - begin)):
        frame, before = np.uint64(begin + t), np.uint64(t - 1)
        for j in range(np.uint64(n_states)):
            if t == 0:
                total, top = start_m[j], start_e[j]
            else:
                total, top = 0.0, ZERO
                for arc in range(incoming[j], incoming[j + np.uint64(1)]):
                    exponent = alpha[before, source[arc], 1] + arc_e[arc]
                    top = exponent if exponent > top else top
                for arc in range(incoming[j], incoming[j + np.uint64(1)]):
                    i = source[arc]
                    total += alpha[before, i, 0] * arc_m[arc] * _power_of_two(alpha[before, i, 1] + arc_e[arc] - top)
            mantissa, exponent = _normalized(total * b_m[emission[j], frame])
            alpha[t, j, 0], alpha[t, j, 1] = mantissa, exponent + top + b_e[emission[j], frame]
            alpha[t, j, 2], alpha[t, j, 3] = total, top
    last = alpha[end - begin - 1]
    total, top = 0.0, ZERO
    for j in range(n_states):
        top = max(top, last[j, 1] + final_e[j])
    for j in range(n_states):
        total += last[j, 0] * final_m[j] * _power_of_two(last[j, 1] + final_e[j] - top)
    return total, top


@kernel
def smooth(graph: tuple, alpha: Array, total: float, top: float, gamma: Array, arc_counts: Array) -> None:
    """Fill `gamma`, (frames, states), and add the arcs' posteriors to `arc_counts`.

    Each state's posterior is handed back along its arcs, in the shares in which they fed its forward variable.
    """
    _, incoming, source, _, (final_m, final_e), (arc_m, arc_e) = graph
    n_frames, n_states = gamma.shape
    last = alpha[n_frames - 1]
    for j in range(n_states):
        gamma[n_frames - 1, j] = last[j, 0] * final_m[j] * _power_of_two(last[j, 1] + final_e[j] - top) / total
    for step in range(n_frames - 1, 0, -1):
        t, before = np.uint64(step), np.uint64(step - 1)
        for j in range(np.uint64(n_states)):
            gamma[before, j] = 0.0
        for j in range(np.uint64(n_states)):
            if gamma[t, j] < 1e-100:
                gamma[t, j] = 0.0
                continue
            scale, shift = gamma[t, j] / alpha[t, j, 2], alpha[t, j, 3]
            for arc in range(incoming[j], incoming[j + np.uint64(1)]):
                i = source[arc]
                share = alpha[before, i, 0] * arc_m[arc] * _power_of_two(alpha[before, i, 1] + arc_e[arc] - shift)
                gamma[before, i] += scale * share
                arc_counts[arc] += scale * share


@kernel
def forward_backward(graph: tuple, b: Wide, bounds: Array, train: bool) -> tuple[Array, Array, Array, Array]:
    """Log-likelihoods of the sequences `bounds[k]:bounds[k + 1]`; -inf where no path fits.

    With `train`, also each emission's posterior (emissions, frames) and the expected counts of starts and of arcs.
    """
    emission, source = graph[0], graph[2]
    n_states, longest = len(emission), 0
    for k in range(len(bounds) - 1):
        longest = max(longest, bounds[k + 1] - bounds[k])
    alpha, gamma = np.empty((longest, n_states, 4)), np.empty((longest, n_states))
    occupancy = np.zeros(b[0].shape if train else (0, 0))
    scores, starts, arcs = np.empty(len(bounds) - 1), np.zeros(n_states), np.zeros(len(source))
    for k in range(len(scores)):
        begin, end = bounds[k], bounds[k + 1]
        total, top = forward(graph, b, begin, end, alpha)
        scores[k] = math.log(total) + top * LN2 if top > ZERO / 2 else -np.inf
        if train and top > ZERO / 2:
            smooth(graph, alpha, total, top, gamma[: end - begin], arcs)
            for j in range(n_states):
                starts[j] += gamma[0, j]
                row = occupancy[emission[j], begin:end]
                for t in range(end - begin):
                    row[t] += gamma[t, j]
    return scores, occupancy, starts, arcs
