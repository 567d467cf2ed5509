"""Intervals and paired tests. All intervals are two-sided, at 95%."""

import math
from collections.abc import Sequence

import numpy as np

Z = 1.959963984540054
_RESAMPLES = 20_000


def wilson(share: float, n: float, z: float = Z) -> tuple[float, float]:
    centre, half = share + z * z / (2 * n), z * math.sqrt(share * (1 - share) / n + z * z / (4 * n * n))
    return max((centre - half) / (1 + z * z / n), 0.0), min((centre + half) / (1 + z * z / n), 1.0)


def student(counts: np.ndarray, totals: np.ndarray) -> tuple[float, float]:
    """The t interval of `sum(counts) / sum(totals)`, from the spread between independent units."""
    rate, error = _ratio(counts, totals)
    half = _t_quantile(len(counts) - 1) * float(error)
    return max(float(rate) - half, 0.0), float(rate) + half


def clustered_wilson(counts: np.ndarray, totals: np.ndarray) -> tuple[float, float]:
    """Wilson's interval for trials that come in clusters, such as speakers.

    It counts the trials as the fewer independent ones that would vary as much as the clusters do.
    """
    rate, error = map(float, _ratio(counts, totals))
    n = float(totals.sum())
    if error > 0:
        n = min(n, rate * (1 - rate) * (Z / (_t_quantile(len(counts) - 1) * error)) ** 2)
    return wilson(rate, n)


def mcnemar(only_first: int, only_second: int) -> float:
    """The exact two-sided p-value, from the numbers of items that only one of two systems got right."""
    from scipy.special import bdtr

    return min(1.0, 2 * float(bdtr(min(only_first, only_second), only_first + only_second, 0.5)))


def paired_bootstrap(differences: np.ndarray, totals: np.ndarray) -> float:
    """The two-sided p-value that `sum(differences) / sum(totals)` is 0, resampling units.

    The plain percentile bootstrap finds differences too readily among few units, so the statistic is studentised.
    Residuals get random signs, as the null hypothesis allows, so that few units still give many distinct resamples.
    """
    rate, error = _ratio(differences, totals)
    if rate == 0:
        return 1.0
    if error < 1e-12:  # All units differ alike, and resampling shows nothing. This is the sign test's answer.
        return 2.0 ** (1 - len(totals))
    residuals, totals = np.outer([1, -1], differences - rate * totals).ravel(), np.tile(totals, 2)
    rng, extreme = np.random.default_rng(0), 0
    for _ in range(_RESAMPLES // 1000):
        chosen = rng.integers(len(totals), size=(1000, len(differences)))
        rates, errors = _ratio(residuals[chosen], totals[chosen])
        extreme += int(np.count_nonzero(np.abs(rates) * error >= abs(rate) * errors - 1e-15))
    return (extreme + 1) / (_RESAMPLES + 1)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction for the number of comparisons."""
    order = np.argsort(p_values)
    adjusted = np.maximum.accumulate(np.asarray(p_values, float)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)[np.argsort(order)].tolist()


def _ratio(counts: np.ndarray, totals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ratio of sums over the last axis, and its standard error."""
    n, total = counts.shape[-1], totals.sum(axis=-1)
    rate = counts.sum(axis=-1) / total
    residuals = counts - np.expand_dims(rate, -1) * totals
    return rate, np.sqrt((residuals**2).sum(axis=-1) * n / (n - 1)) / total


def _t_quantile(freedom: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))
