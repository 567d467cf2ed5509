from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asrexp.base.errors import ConfigError
from asrexp.corpus.recordings import Corpus, Recording
from asrexp.corpus.source import Source
from asrexp.evaluation.splits import Protocol


def corpus(n_speakers=6, takes=4, split=False):
    recordings = [
        Recording(Path("x"), word, f"s{s}" * bool(n_speakers), ("train" if take else "test") * split)
        for s in range(n_speakers or 1)
        for word in "abc"
        for take in range(takes)
    ]
    return Corpus("c", Path(), "", tuple(recordings))


def field(corpus, indices, name):
    return [getattr(corpus.recordings[i], name) for i in indices]


def test_auto_takes_the_given_split_then_speakers_then_stratified_folds():
    plans = [Protocol().plan(c, 0) for c in (corpus(split=True), corpus(), corpus(3), corpus(0), corpus(1))]
    assert [(plan.kind, len(plan.splits), plan.test_speakers) for plan in plans] == [
        ("given", 1, "heard"),
        ("speakers", 5, "unheard"),
        ("speakers", 3, "unheard"),
        ("kfold", 5, "unknown"),
        ("kfold", 5, "heard"),
    ]


@given(st.sampled_from(["speakers", "kfold"]), st.integers(2, 6), st.integers(0, 99))
def test_folds_test_each_recording_once(kind, folds, seed):
    c = corpus()
    splits = Protocol(kind, folds).plan(c, seed).splits
    assert sorted(np.concatenate([split.test for split in splits])) == list(range(72))
    for _, train, test in splits:
        assert sorted([*train, *test]) == list(range(72))
        assert np.ptp(list(Counter(field(c, test, "label")).values())) <= 1
        assert kind == "kfold" or not set(field(c, train, "speaker")) & set(field(c, test, "speaker"))


@given(st.booleans(), st.integers(0, 99))
def test_draws_are_nested_disjoint_from_their_tests_and_keep_to_their_scope(within, seed):
    c = corpus()
    one, three = (Protocol("shots", shots=n, repeats=3, within_speaker=within).plan(c, seed) for n in (1, 3))
    assert len(one.splits) == (18 if within else 3)
    for few, many in zip(one.splits, three.splits):
        assert Counter(field(c, many.train, "label")) == dict.fromkeys("abc", 3)
        assert set(few.train) < set(many.train) and not set(many.train) & set(many.test)
        trained, tested = (set(field(c, side, "speaker")) for side in (many.train, many.test))
        assert (trained == tested and len(trained) == 1) if within else not trained & tested


def test_draws_follow_the_seed():
    a, b, other = ([s.train.tolist() for s in Protocol("shots").plan(corpus(), seed).splits] for seed in (1, 1, 2))
    assert a == b != other


@pytest.mark.parametrize("n_speakers, trained", [(30, 20), (6, 5)])
def test_holdout_trains_on_one_take_of_some_speakers(n_speakers, trained):
    c = corpus(n_speakers)
    ((_, train, test),) = Protocol("holdout").plan(c, 0).splits
    assert Counter(field(c, train, "label")) == dict.fromkeys("abc", trained)
    assert len(set(field(c, test, "speaker")) - set(field(c, train, "speaker"))) == n_speakers - trained


@pytest.mark.parametrize(
    "protocol, data, remedy",
    [
        (Protocol("given"), corpus(), "split column"),
        (Protocol("speakers"), corpus(0), "corpus.pattern"),
        (Protocol("speakers", 7), corpus(), "protocol.folds=7"),
        (Protocol("shots", shots=4), corpus(), "Lower protocol.shots"),
        (Protocol("shots", within_speaker=True), corpus(0), "needs speakers"),
    ],
)
def test_an_impossible_protocol_names_the_remedy(protocol, data, remedy):
    with pytest.raises(ConfigError, match=remedy):
        protocol.plan(data, 0)


def test_shots_test_every_speaker_about_equally_often(make_corpus):
    corpus = Source(path=str(make_corpus(voices=6)), pattern="{label}/{speaker}").load()
    for seed in range(20):
        plan = Protocol("shots", repeats=4).plan(corpus, seed)
        tested = Counter(speaker for s in plan.splits for speaker in {corpus.recordings[i].speaker for i in s.test})
        assert sorted(tested.values()) == [1, 1, 1, 1, 2, 2]


def test_a_config_saved_before_speakers_took_turns_keeps_its_splits(experiment, make_corpus, tmp_path):
    keys = f"corpus.path={make_corpus(voices=6)}", "corpus.pattern={label}/{speaker}", "classifier.n_mix=1"
    saved = experiment(*keys, "protocol=shots", "protocol.repeats=3").folder / "config.yaml"
    (tmp_path / "old.yaml").write_text(saved.read_text("utf-8").replace("  take_turns: true\n", ""), "utf-8")
    tested = sorted({(p.fold, p.speaker) for p in experiment("--config-path", "old.yaml").run.predictions})
    assert tested == [(0, "s0"), (0, "s1"), (1, "s1"), (1, "s3"), (2, "s2"), (2, "s3")]  # as version 0.1.0 drew them
