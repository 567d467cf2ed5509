"""The model of a reading, against every way in which a few clips can fill a few slots."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asrexp.labelling.reading import _DOUBT, Reading
from asrexp.labelling.units import Take, Unit, normed


def score(reading, slots, doubt):
    """The log odds of the clips filling these slots, where None fills none."""
    total, place, row = 0, 0, 1
    for unit, slot in zip(reading.take.singles, slots):
        arcs = reading._arcs(unit, doubt)
        if slot is None:
            total += reading._stray(unit)[place]
        elif slot < place - 1:
            return -np.inf
        elif slot > place:
            total += arcs.after_gap[slot] - (reading._passed[slot] - reading._passed[place])
        else:
            total += (arcs.next if slot == place else arcs.again)[row, slot]
        place, row = (place, 1) if slot is None else (slot + 1, 0)
    return total - (reading._passed[-1] - reading._passed[place])


@settings(max_examples=8)
@given(st.integers(0, 999))
def test_the_best_path_and_its_confidences(seed):
    rng = np.random.default_rng(seed)
    units = [Unit(0, k, k, normed(rng.normal(size=3)), rng.normal(), 9) for k in range(3)]
    fits = rng.normal(0, 3, (3, 2, 2))
    reading = Reading(Take(units, {}), np.array([False, True, True]), 2, lambda unit: fits[unit.first])
    ways = list(itertools.product([None, *range(6)], repeat=3))
    path = reading.placed()
    assert score(reading, [step.slot for step in path], 1) == pytest.approx(max(score(reading, w, 1) for w in ways))
    odds = np.exp([score(reading, way, _DOUBT) for way in ways])

    def entry(slot):
        return None if slot is None or slot % 3 == 0 else slot // 3

    for k, step in enumerate(path):
        assert step.confidence == pytest.approx(
            odds[[entry(w[k]) == entry(step.slot) for w in ways]].sum() / odds.sum()
        )
