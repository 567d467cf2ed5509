"""Two-sided 95% intervals, for tests in clusters (speakers) that may be crossed with draws of training data."""

import math
from typing import NamedTuple

import numpy as np

from asrexp.base.prose import Sentence, say
from asrexp.evaluation.tally import Grouped, Sampling, Tally

ALPHA = 0.05
Z = 1.959963984540054
ENOUGH_DRAWS = 4  # With fewer, Student's t can make an interval too wide to use.


class Spread(NamedTuple):
    """The sampling variance of an error rate, and its degrees of freedom."""

    variance: float
    freedom: float


def wilson(share: float, n: float, z: float = Z) -> tuple[float, float]:
    centre, half = share + z * z / (2 * n), z * math.sqrt(share * (1 - share) / n + z * z / (4 * n * n))
    return max((centre - half) / (1 + z * z / n), 0.0), min((centre + half) / (1 + z * z / n), 1.0)


def clopper_pearson(share: float, n: float, alpha: float = ALPHA) -> tuple[float, float]:
    from scipy.special import betaincinv

    hits, misses = share * n, (1 - share) * n
    low = betaincinv(hits, misses + 1, alpha / 2) if hits > 0 else 0.0
    return float(low), float(betaincinv(hits + 1, misses, 1 - alpha / 2) if misses > 0 else 1.0)


def rate_interval(tally: Tally, alpha: float = ALPHA) -> tuple[float, float]:
    """The interval of an error rate: Korn and Graubard's, which for independent tests is Clopper and Pearson's.

    Insertions can take a word error rate above 1. It is then no proportion, and gets Student's t interval.
    """
    rate, n = tally.rate, float(tally.distinct_words.sum())
    if rate > 1:
        return t_interval(tally) or (rate, rate)
    if len(tally.by_unit.names) == 1 or len(tally.by_unit.names) == tally.totals.sum():
        return clopper_pearson(rate, n, alpha)
    variance, freedom = spread_of(tally)
    effective = n
    if 0 < rate < 1:
        effective = rate * (1 - rate) / variance if variance else math.inf
    effective *= (_t_quantile(n - 1, alpha) / _t_quantile(freedom, alpha)) ** 2
    return clopper_pearson(rate, min(effective, n), alpha)


def t_interval(tally: Tally) -> tuple[float, float] | None:
    """Student's t interval of a rate. None if nothing varies to estimate it from."""
    variance, freedom = spread_of(tally)
    if not variance:
        return None
    half = _t_quantile(freedom) * math.sqrt(variance)
    return tally.rate - half, tally.rate + half


def difference_interval(difference: Tally, alpha: float = ALPHA) -> tuple[float, float]:
    """Student's t interval of a difference of rates.

    Systems that never disagreed might still do so, and can differ by at most the share of tests in which they do.
    """
    if not difference.errors.any():
        most = rate_interval(difference, alpha)[1]
        return -most, most
    variance, freedom = _spread_of_difference(difference)
    half = _t_quantile(freedom, alpha) * math.sqrt(variance)
    return difference.rate - half, difference.rate + half


def difference_test(difference: Tally) -> float:
    """The two-sided p-value of a difference of rates: the `alpha` at which `difference_interval` just reaches zero."""
    from scipy.special import stdtr

    variance, freedom = _spread_of_difference(difference)
    if not variance:
        return 0.0 if difference.rate else 1.0
    return float(2 * stdtr(freedom, -abs(difference.rate) / math.sqrt(variance)))


def _spread_of_difference(difference: Tally) -> Spread:
    """The larger of the clustered and the plain variance, as Angrist and Pischke advise for few clusters.

    A few speakers' small counts often agree by chance, and would then give far too narrow an interval.
    """
    variance, freedom = spread_of(difference)
    return Spread(max(variance, _cluster_variance(difference.by_recording).variance), freedom)


def spread_of(tally: Tally) -> Spread:
    """The cluster variance of the rate over units; with draws, the two-way one, with Satterthwaite's freedom."""
    units, draws, cells = map(_cluster_variance, (tally.by_unit, tally.by_draw, tally.by_cell))
    if draws.variance <= cells.variance:  # A variance component that is estimated below zero counts as zero.
        return units
    variance = units.variance + draws.variance - cells.variance
    return Spread(variance, max(variance**2 / sum(v**2 / freedom for v, freedom in (units, draws, cells)), 1))


def _cluster_variance(clusters: Grouped) -> Spread:
    """The jackknife variance of errors over totals, leaving out one cluster at a time.

    For clusters of one size it is the usual linearised variance, which is too small where their sizes differ.
    """
    _, errors, totals = clusters
    n = len(totals)
    if n < 2:
        return Spread(0.0, 1)
    shifts = (errors - totals * errors.sum() / totals.sum()).round(9) / np.maximum(totals.sum() - totals, 1)
    return Spread(float((n - 1) / n * (shifts @ shifts)), n - 1)


def _t_quantile(freedom: float, alpha: float = ALPHA) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 1 - alpha / 2))


def describe_interval(sampling: Sampling, tally: Tally) -> list[Sentence]:
    """Sentences on how `rate_interval` treats this tally."""
    unit = sampling.unit
    if tally.rate > 1:
        sentences = [say(f"The 95% interval of a rate above 100% is Student's t interval, with {unit} as clusters")]
    elif len(tally.by_unit.names) in (1, tally.totals.sum()):
        return [say("The 95% interval is Clopper and Pearson's, which takes the tests as independent", "clopper1934")]
    else:
        text = (
            f"The 95% interval is Korn and Graubard's, with a jackknife over {unit} and an effective sample size of "
            "at most the number of words (or characters) in the distinct test recordings"
        )
        sentences = [say(text, "korn1998", "clopper1934")]
    if sampling.draws:
        text = "Draws of the training data were a second level of clustering, with Satterthwaite's degrees of freedom"
        sentences.append(say(text, "cameron2011", "satterthwaite1946"))
    return sentences
