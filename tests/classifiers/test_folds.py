import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from asrexp.classifiers.folds import folds_of, takes_in_turn, tuning_fold


@given(st.lists(st.sampled_from("abcdefg"), min_size=1), st.integers(2, 5))
def test_each_recording_is_held_out_once_and_never_beside_its_group(groups, n):
    groups, folds = np.array(groups), folds_of(groups, n)
    assert sorted(row for fold in folds for row in fold.held) == list(range(len(groups)))
    for train, held in folds:
        assert len(train) + len(held) == len(groups) and not set(groups[train]) & set(groups[held])


def test_takes_of_a_word_are_spread_over_the_folds():
    labels = np.array(list("abcabcabc"))
    assert [sorted(labels[held]) for _, held in folds_of(takes_in_turn(labels), 3)] == [list("abc")] * 3


def test_settings_are_tuned_on_a_speaker_or_else_on_every_sixth_recording():
    assert tuning_fold(np.arange(12) // 4, 12).held.tolist() == [8, 9, 10, 11]
    assert tuning_fold(np.arange(12) // 6, 12).held.tolist() == [5, 11]
    assert not len(tuning_fold(None, 11).held)
