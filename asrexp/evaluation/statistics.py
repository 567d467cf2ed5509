"""Intervals. All are two-sided, at 95%, and follow one scheme.

Tests come in clusters (speakers), and may be crossed with draws of the training recordings. Each gives a variance,
weighted by Student's t for the number of its members. For a rate, their sum becomes a number of independent trials in
Clopper and Pearson's interval (Korn and Graubard, 1998).
"""

import math

import numpy as np

from asrexp.evaluation.tally import Tally

ALPHA = 0.05
Z = 1.959963984540054
ENOUGH_DRAWS = 4  # With fewer, Student's t can make an interval too wide to use.
# A few speakers can agree by luck, and few errors cannot show how they cluster. So the correlation between two tests of
# one speaker is drawn up toward a typical value, as if by three more speakers. The values, for a rate and for a
# difference, were set by simulation; benchmarks/intervals.py checks them there and on recorded speech.
RATE_CORRELATION, _DIFFERENCE_CORRELATION = 0.12, 0.06
_PRIOR_SPEAKERS = 3
_ERRORS_PER_SPEAKER = 10  # It takes about this many errors to learn as much of the spread as one speaker tells.
_PRIOR_DISAGREEMENTS = 2  # Two systems that never disagreed still may.


def wilson(share: float, n: float, z: float = Z) -> tuple[float, float]:
    centre, half = share + z * z / (2 * n), z * math.sqrt(share * (1 - share) / n + z * z / (4 * n * n))
    return max((centre - half) / (1 + z * z / n), 0.0), min((centre + half) / (1 + z * z / n), 1.0)


def clopper_pearson(share: float, n: float) -> tuple[float, float]:
    from scipy.special import betaincinv

    hits, misses = share * n, (1 - share) * n
    low = betaincinv(hits, misses + 1, ALPHA / 2) if hits > 0 else 0.0
    return float(low), float(betaincinv(hits + 1, misses, 1 - ALPHA / 2) if misses > 0 else 1.0)


def rate_interval(tally: Tally) -> tuple[float, float]:
    """Of the error rate."""
    units = tally.by_unit
    scale = max(1.0, float((units.errors / units.totals).max()))  # Insertions can take a word error rate above 1.
    share = tally.rate / scale
    variance = max(share * (1 - share), 1e-12) * scale**2  # of one test
    n_rare = min(share, 1 - share) * tally.distinct_words.sum()
    low, high = clopper_pearson(share, variance / _variance(tally, variance, n_rare, RATE_CORRELATION))
    return low * scale, high * scale


def difference_interval(difference: Tally, n_choices: int = 1) -> tuple[float, float]:
    """Of one error rate less another. If one side was picked from `n_choices` by these results, it allows for that."""
    from scipy.special import ndtri

    _, errors, totals = difference.by_recording
    n_words, rate = difference.distinct_words.sum(), difference.rate
    words = totals * n_words / totals.sum()
    scatter = float(((errors / totals - rate) ** 2 * words**2).sum())
    variance = (scatter + _PRIOR_DISAGREEMENTS) / n_words
    spread = math.sqrt(_variance(difference, variance, int(np.count_nonzero(errors)), _DIFFERENCE_CORRELATION))
    half = float(ndtri(1 - ALPHA / 2 / n_choices)) * spread
    most = max(1.0, float(np.abs(errors / totals).max()))
    return max(rate - half, -most), min(rate + half, most)


def _variance(tally: Tally, of_one: float, n_informative: float, typical: float) -> float:
    """Of the rate, enlarged so that the normal quantile serves in the place of each part's t."""
    _, errors, totals = tally.by_unit
    weights = totals / totals.sum()
    # The share of one test's variance that is left in the mean, if a unit's tests are independent or all alike.
    independent, alike = float(weights**2 @ (1 / tally.distinct_words)), float(weights @ weights)
    variance = of_one * independent
    if alike > independent * (1 + 1e-9):
        freedom = 1 / alike - 1
        measured = float(np.clip((_between(errors, totals) / of_one - independent) / (alike - independent), 0, 1))
        evidence = min(freedom, n_informative / _ERRORS_PER_SPEAKER)
        correlation = max(measured, (_PRIOR_SPEAKERS * typical + evidence * measured) / (_PRIOR_SPEAKERS + evidence))
        variance = (
            of_one * (independent + correlation * (alike - independent)) * _t_correction(_PRIOR_SPEAKERS + freedom)
        )
    _, errors, totals = tally.by_draw
    if len(totals) > 1:
        # What varies from one unit's draw to another's is in both parts (Cameron, Gelbach and Miller, 2011).
        in_both = _between(*tally.by_cell[1:])
        variance += max(_between(errors, totals) * _t_correction(len(totals) - 1) - in_both, 0)
    return variance


def _between(errors: np.ndarray, totals: np.ndarray) -> float:
    """The variance of the overall rate, from the spread between these groups."""
    if len(totals) < 2:
        return 0.0
    weights, residuals = totals / totals.sum(), errors / totals - errors.sum() / totals.sum()
    return float(weights**2 @ residuals**2 / (1 - weights @ weights))


def _t_correction(freedom: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 1 - ALPHA / 2) / Z) ** 2
