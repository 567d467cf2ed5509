"""Which of several systems differ beyond chance, and how much the best one's figure flatters it."""

from collections.abc import Sequence
from math import comb
from typing import NamedTuple

import numpy as np

from asrexp.base.prose import Sentence, say
from asrexp.evaluation.statistics import ALPHA, difference_interval, difference_test
from asrexp.evaluation.tally import Tally

FEWEST_UNITS = 6  # If fewer all agree, that could still be chance, unless their differences are taken to be normal.
_N_RESAMPLES = 1000
Pair = tuple[int, int]
NO_DIFFERENCE = "no significant difference"


class Contrast(NamedTuple):
    """One system's error rate less another's. The interval leaves out zero just when the p-value is significant."""

    difference: float
    # Both allow for the whole family of comparisons, and are None if there are too few units.
    interval: tuple[float, float] | None
    p_value: float | None

    @property
    def significant(self) -> bool:
        return self.p_value is not None and self.p_value < ALPHA

    @property
    def verdict(self) -> str:
        if self.significant:
            return "worse" if self.difference > 0 else "better"
        return "too few to test" if self.p_value is None else NO_DIFFERENCE


def contrasts(tallies: Sequence[Tally], pairs: Sequence[Pair], n_compared: int | None = None) -> list[Contrast]:
    """Compare pairs by t-tests and t intervals, with Bonferroni's correction. A pair must have had the same tests.

    If the pairs were picked by their results, `n_compared` is the number that they were picked from.
    """
    # A pair that cannot be tested gets no verdict, and must not cost the others theirs.
    n_compared = n_compared or sum(can_test(tallies[a]) for a, _ in pairs)
    return [_contrast(tallies[a], tallies[b], n_compared) for a, b in pairs]


def against_best(groups: Sequence[Sequence[Tally]]) -> list[list[Contrast | None]]:
    """Compare each system with the first of its group, which is its best and itself gets None.

    Any other might have come first, so the family is all the pairs within every group.
    """
    n_compared = sum(comb(len(group), 2) for group in groups if can_test(group[0]))
    return [[None, *(_contrast(other, best, n_compared) for other in others)] for best, *others in groups]


def can_test(tally: Tally) -> bool:
    return len(tally.by_unit.names) >= FEWEST_UNITS


def _contrast(first: Tally, second: Tally, n_compared: int) -> Contrast:
    difference = first.minus(second)
    if not can_test(first):
        return Contrast(difference.rate, None, None)
    low, high = difference_interval(difference, ALPHA / n_compared)
    most = max(1, first.rate, second.rate, abs(difference.rate))  # With many comparisons, t reaches past the possible.
    p_value = min(n_compared * difference_test(difference), 1)
    return Contrast(difference.rate, (max(low, -most), min(high, most)), p_value)


def corrected_best(tallies: Sequence[Tally]) -> float | None:
    """The error rate to expect of whichever system these tests pick; None with one unit.

    The best is picked on a resample of the units and scored on those left out (Tsamardinos, Greasidou and
    Borboudakis's bootstrap bias correction, 2018). The errors are pooled over all the units, as they are in the rate
    that this corrects: a mean of each resample's rate would weigh a speaker of few recordings like one of many.
    """
    errors, totals = np.array([tally.by_unit.errors for tally in tallies]).T, tallies[0].by_unit.totals
    if len(totals) < 2:
        return None
    order = np.lexsort([*errors.T, totals])  # The resamples must not depend on what the speakers are called.
    errors, totals = errors[order], totals[order]
    counts = np.random.default_rng(0).multinomial(len(totals), np.full(len(totals), 1 / len(totals)), _N_RESAMPLES)
    inside, left_out = counts @ errors, counts == 0
    picked = inside == inside.min(axis=1, keepdims=True)
    errors_of_pick = picked / picked.sum(axis=1, keepdims=True) @ errors.T  # Ties share the pick.
    return float(((errors_of_pick * left_out).sum(axis=0) / left_out.sum(axis=0)).sum() / totals.sum())


def outline_comparison(groups: Sequence[Sequence[Tally]]) -> list[Sentence]:
    """Sentences on how the systems of each group are compared."""
    if not any(can_test(group[0]) for group in groups):
        return [say("Systems were compared in pairs on the same tests")]
    text = "Systems that had the same tests were compared by paired t-tests, with Bonferroni's correction"
    agree = (
        "The interval of a difference has the same correction, so a difference is significant if that leaves out zero"
    )
    return [say(text, "dunn1961"), say(agree)]


def describe_comparison(tallies: Sequence[Tally], unit: str) -> list[Sentence]:
    """Sentences on how these systems' differences are estimated and tested."""
    sentences = [say("Systems were compared only with those that had the same test recordings and folds")]
    if not all(map(can_test, tallies)):
        sentences.append(say(f"With fewer than six test {unit}, a difference got neither a test nor an interval"))
    if any(map(can_test, tallies)):
        variance = (
            f"The variance of a difference came from a jackknife over {unit}, or from that for independent recordings "
            "if this was larger"
        )
        family = (
            "Bonferroni's correction was for all the comparisons of one table, which in a ranking are all pairs of "
            "systems, so that all its intervals hold together with a probability of 95%"
        )
        same = "If two systems never disagreed, the interval was that of the share of tests in which they might"
        sentences += [say(variance, "angrist2009"), say(family, "dunn1961"), say(same)]
    text = f"Any figure that allows for picking the best system came from {_N_RESAMPLES:,} bootstrap samples of {unit}"
    return [*sentences, say(text, "tsamardinos2018")]
