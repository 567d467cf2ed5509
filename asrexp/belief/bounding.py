"""Cheap upper bounds on a model's conflict metric, which show that most models need no forward pass."""

import math

import numpy as np
from numba import types

from asrexp.base.compiled import bitcast, kernel

Array = np.ndarray
_bits, _float = bitcast(types.float32, types.int32), bitcast(types.int32, types.float32)
_ONE = 127 * 2**23  # the bits of 1.0
_BITS_PER_NAT = 2**23 / math.log(2)
_SAG = 0.06  # The most by which a chord between powers of 2 falls under the logarithm.
_ROUNDING = 1e-4


@kernel
def log_sums(logs: Array, result: Array) -> None:
    """Fill `result` with an upper bound on each group's log-sum-exp, from float32 `logs` (groups, members, frames).

    As its bits count up, a float runs along the chords between powers of 2. Those lie just above the exponential.
    """
    n_groups, n_members, n_frames = logs.shape
    peak, total = np.empty(n_frames, np.float32), np.empty(n_frames, np.float32)
    least, scale = np.float32(-30), np.float32(_BITS_PER_NAT)
    for group in range(n_groups):
        for t in range(n_frames):
            peak[t], total[t] = logs[group, 0, t], 0
        for member in range(1, n_members):
            row = logs[group, member]
            for t in range(n_frames):
                peak[t] = row[t] if row[t] > peak[t] else peak[t]
        for member in range(n_members):
            row = logs[group, member]
            for t in range(n_frames):
                gap = row[t] - peak[t]
                total[t] += _float(np.int32(_ONE + np.int32(scale * (gap if gap > least else least))))
        for t in range(n_frames):
            chord, tangent = np.int32(_bits(total[t]) - _ONE) * (1 / _BITS_PER_NAT) + _SAG, total[t] - 1.0
            result[group, t] = peak[t] + ((chord if chord < tangent else tangent) + _ROUNDING)


@kernel
def metrics(state_logs: Array, background_logs: Array, scale: Array) -> Array:
    """An upper bound on each model's conflict metric.

    `state_logs`, (models, frames), bounds the log of each model's summed state likelihoods. `background_logs` and
    `scale`, (frames,), are the background's log-likelihood and the log of the scale that all models share.
    """
    ceilings = np.zeros(len(state_logs))
    for k in range(len(state_logs)):
        for t in range(len(scale)):
            # log(1 + exp(-gap)) is convex, so it stays under this chord, and then under the constant.
            gap = abs(state_logs[k, t] - background_logs[t])
            ceilings[k] += min(
                max(state_logs[k, t], background_logs[t]) + max(0.6932 - 0.168 * gap, 0.0212) - scale[t], 0.0
            )
    return ceilings / len(scale)


@kernel
def leaders(values: Array) -> Array:
    """For each column, the index of the row that is highest in it."""
    highest, row_of = np.full(values.shape[1], -np.inf), np.zeros(values.shape[1], np.int64)
    for k in range(len(values)):
        for t in range(len(highest)):
            value, before, row = values[k, t], highest[t], row_of[t]
            highest[t], row_of[t] = value if value > before else before, k if value > before else row
    return row_of
