"""Which of several systems differ beyond chance, and how much the best one's figure flatters it."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asrexp.base.prose import Sentence, say
from asrexp.evaluation.statistics import ALPHA, t_interval, t_test
from asrexp.evaluation.tally import Tally

_MOST_ENUMERATED = 12  # units; with more, flips are drawn at random
_N_FLIPS, _N_RESAMPLES = 4000, 1000
_CHUNK = 500
Pair = tuple[int, int]
NO_DIFFERENCE = "no significant difference"


class Contrast(NamedTuple):
    """One system's error rate less another's."""

    difference: float
    interval: tuple[float, float] | None  # for this pair alone; None if the difference was the same in every unit
    p_value: float | None  # for the whole family of comparisons; None if there are too few units for a test

    @property
    def significant(self) -> bool:
        return self.p_value is not None and self.p_value < ALPHA

    @property
    def verdict(self) -> str:
        if self.significant:
            return "worse" if self.difference > 0 else "better"
        return "too few to test" if self.p_value is None else NO_DIFFERENCE


def contrasts(tallies: Sequence[Tally], pairs: Sequence[Pair]) -> list[Contrast]:
    """Compare pairs that were fixed before the results were seen. The two of a pair must have had the same tests."""
    return [_contrast(tallies[a], tallies[b], p) for (a, b), p in zip(pairs, p_values(tallies, pairs))]


def against_best(groups: Sequence[Sequence[Tally]]) -> list[list[Contrast | None]]:
    """Compare each system with the first of its group, which is its best and itself gets None.

    Any other might have come first, so the family is all the pairs within every group.
    """
    tallies = [tally for group in groups for tally in group]
    ends = np.cumsum([len(group) for group in groups]).tolist()
    spans = [range(end - len(group), end) for group, end in zip(groups, ends)]
    pairs = [pair for span in spans for pair in itertools.combinations(span, 2)]
    p = dict(zip(pairs, p_values(tallies, pairs)))
    return [[None, *(_contrast(tallies[k], tallies[span[0]], p[span[0], k]) for k in span[1:])] for span in spans]


def can_test(tally: Tally) -> bool:
    """Whether there are enough units for a test: all of them agreeing must be less likely than the level."""
    return 2.0 ** (1 - len(tally.by_unit.names)) < ALPHA


def _contrast(first: Tally, second: Tally, p_value: float) -> Contrast:
    difference = first.minus(second)
    return Contrast(difference.rate, t_interval(difference), p_value if can_test(first) else None)


def p_values(tallies: Sequence[Tally], pairs: Sequence[Pair]) -> list[float]:
    """Two-sided p-values that hold the level for all the pairs together.

    They come from a permutation test, or from t-tests if the results vary between draws, which cannot be permuted
    together with the units.
    """
    # A pair that cannot be tested gets no verdict, and must not cost the others theirs.
    family = [pair for pair in pairs if can_test(tallies[pair[0]])] or list(pairs)
    if not family:
        return []
    if vary_by_draw([tallies[k] for k in {k for pair in family for k in pair}]):
        adjusted = holm([t_test(tallies[a].minus(tallies[b])) for a, b in family])
    else:
        adjusted = _step_down(tallies, family)
    by_pair = dict(zip(family, adjusted))
    return [by_pair.get(pair, 1.0) for pair in pairs]


def vary_by_draw(tallies: Sequence[Tally]) -> bool:
    return any(np.ptp(tally.by_draw.errors / tally.by_draw.totals) > 0 for tally in tallies)


def holm(p_values: Sequence[float]) -> list[float]:
    """The p-values as adjusted by Holm's step-down method."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)[np.argsort(order)].tolist()


def _step_down(tallies: Sequence[Tally], pairs: Sequence[Pair]) -> list[float]:
    """Westfall and Young's step-down on paired t statistics, by flipping the sign of each unit's differences.

    Flips leave a pair's sum of squares alone, so its t rises with its sum over the root of that, which is used here.
    """
    used, places = np.unique(np.ravel(pairs), return_inverse=True)
    first, second = places.reshape(-1, 2).T
    errors = _errors_by_unit([tallies[k] for k in used])
    errors = errors[np.ptp(errors, axis=1) > 0]
    steps = errors[:, first[0]] - errors[:, second[0]]
    if len(pairs) == 1 and len(set(np.abs(steps))) <= 1:  # Over recordings, this is McNemar's exact test.
        return [_sign_test(int((steps > 0).sum()), int((steps < 0).sum()))]
    products = errors.T @ errors
    norms = np.sqrt(np.maximum(products[first, first] + products[second, second] - 2 * products[first, second], 1))
    observed = np.abs(errors.sum(axis=0)[first] - errors.sum(axis=0)[second]) / norms
    exact = len(errors) <= _MOST_ENUMERATED
    sums = _all_signs(len(errors)) @ errors if exact else _random_sums(errors)
    order = np.argsort(observed)
    counts, largest = [], np.zeros(len(sums))
    for chunk in np.array_split(order, 1 + len(order) // _CHUNK):
        flipped = np.abs(sums[:, first[chunk]] - sums[:, second[chunk]]) / norms[chunk]
        running = np.maximum.accumulate(np.c_[largest, flipped], axis=1)
        counts.append((running[:, 1:] >= observed[chunk] - 1e-12).sum(axis=0))
        largest = running[:, -1]
    raw = np.concatenate(counts) / len(sums) if exact else (np.concatenate(counts) + 1) / (len(sums) + 1)
    return np.maximum.accumulate(raw[::-1])[::-1][np.argsort(order)].tolist()


def _errors_by_unit(tallies: Sequence[Tally]) -> np.ndarray:
    """Each system's count of errors, (units, systems). A unit that a system was not tested on has none."""
    names = np.unique(np.concatenate([tally.by_unit.names for tally in tallies]))
    errors = np.zeros((len(names), len(tallies)))
    for k, tally in enumerate(tallies):
        errors[np.searchsorted(names, tally.by_unit.names), k] = tally.by_unit.errors
    return errors


def _sign_test(n_above: int, n_below: int) -> float:
    from scipy.special import bdtr

    return min(1.0, 2 * float(bdtr(min(n_above, n_below), n_above + n_below, 0.5)))


def _all_signs(n: int) -> np.ndarray:
    return 1 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)


def _random_sums(errors: np.ndarray) -> np.ndarray:
    """Each system's sum of errors under random flips of the units' signs, (flips, systems)."""
    rng = np.random.default_rng(0)
    return np.concatenate([rng.choice([-1.0, 1.0], (_CHUNK, len(errors))) @ errors for _ in range(_N_FLIPS // _CHUNK)])


def corrected_best(tallies: Sequence[Tally]) -> float | None:
    """The error rate to expect of whichever system these tests pick; None with one unit.

    The best is picked on a resample of the units and scored on those left out (Tsamardinos, Greasidou and
    Borboudakis's bootstrap bias correction, 2018). The errors are pooled over all the units, as they are in the rate
    that this corrects: a mean of each resample's rate would weigh a speaker of few recordings like one of many.
    """
    errors, totals = np.array([tally.by_unit.errors for tally in tallies]).T, tallies[0].by_unit.totals
    if len(totals) < 2:
        return None
    counts = np.random.default_rng(0).multinomial(len(totals), np.full(len(totals), 1 / len(totals)), _N_RESAMPLES)
    inside, left_out = counts @ errors, counts == 0
    picked = inside == inside.min(axis=1, keepdims=True)
    errors_of_pick = picked / picked.sum(axis=1, keepdims=True) @ errors.T  # Ties share the pick.
    return float(((errors_of_pick * left_out).sum(axis=0) / left_out.sum(axis=0)).sum() / totals.sum())


def name_of_test(tallies: Sequence[Tally]) -> str:
    """What `p_values` does with these tallies, for a caption."""
    return "paired t-tests with Holm's correction" if vary_by_draw(tallies) else "a paired permutation test"


def outline_comparison(groups: Sequence[Sequence[Tally]]) -> list[Sentence]:
    """One sentence on how the systems of each group are compared."""
    testable = [group for group in groups if can_test(group[0])]
    cites = dict.fromkeys("holm1979" if vary_by_draw(group) else "westfall1993" for group in testable)
    text = "Systems were compared in pairs on the same tests"
    return [say(text + ", with p-values that allow for the number of comparisons" * bool(cites), *cites)]


def describe_comparison(tallies: Sequence[Tally], unit: str) -> list[Sentence]:
    """Sentences on how these systems' differences are estimated and tested."""
    sentences = [
        say("Systems were compared only with those that had the same test recordings and folds"),
        say(f"A difference's 95% interval is the paired t interval with a jackknife over {unit}, for that pair alone"),
    ]
    if not (testable := list(filter(can_test, tallies))):
        sentences.append(say(f"With fewer than six test {unit}, no difference was tested"))
    else:
        if vary_by_draw(testable):
            text = "Where the training data were drawn, p-values came from paired t-tests, adjusted by Holm's method"
            sentences.append(say(text, "holm1979"))
        else:
            flips = "all ways"
            if any(len(tally.by_unit.names) > _MOST_ENUMERATED for tally in testable):
                flips = f"{_N_FLIPS:,} random ways (all ways, if at most {_MOST_ENUMERATED} {unit} differed)"
            text = (
                f"Where the results did not vary by draws of the training data, p-values came from flipping the signs "
                f"of the {unit}' differences in errors in {flips}, with Westfall and Young's step-down on the paired t "
                "statistics"
            )
            sentences.append(say(text, "westfall1993"))
        text = (
            "They hold the family-wise error rate at 5% within a table (in a ranking, over all pairs of systems), and "
            "they, not the intervals, decide significance"
        )
        sentences.append(say(text))
    text = f"The best system's figure was corrected for its selection by {_N_RESAMPLES:,} bootstrap samples of {unit}"
    return [*sentences, say(text, "tsamardinos2018")]
