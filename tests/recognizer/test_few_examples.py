import librosa
import numpy as np
import pytest
import yaml

from asrexp import Recognizer
from asrexp.classifiers import HMMClassifier
from asrexp.frontend import WhisperFrontend
from asrexp.recognizer import few_examples
from asrexp.recognizer.few_examples import FewExamples
from tests.frontend.test_whisper import small_model


@pytest.fixture
def frontend(tmp_path):
    small_model(tmp_path / "model")
    return WhisperFrontend(str(tmp_path / "model"), dimensions=8)


def test_the_warping_path_is_librosas():
    costs = np.random.default_rng(0).random((9, 13))
    np.testing.assert_array_equal(few_examples.warping_path(costs), librosa.sequence.dtw(C=costs)[1])


def test_attraction_by_its_definition():
    scores = np.array([[9.0, 1, 3], [2, 9, 6], [0, 4, 9]])
    step = FewExamples(np.ones(1), np.empty(0)).with_attraction(scores, np.eye(3, dtype=bool))
    assert step.attraction.tolist() == [(-2 - 2) / 2, (-1 + 2) / 2, (1 + 2) / 2]


def test_whitening_shrinks_the_direction_in_which_copies_differ(frontend):
    rng, shift = np.random.default_rng(0), np.eye(16)[0]
    X = [rng.normal(size=(40, 16)).astype("f4") for _ in range(4)]
    pairs = [(x, x + 0.1 * shift) for x in X]
    whole = WhisperFrontend(frontend.model, dimensions=16)
    lengths = np.linalg.norm(few_examples.whitened_projection(whole, X, np.arange(4), pairs, 1).matrix, axis=1)
    assert lengths == pytest.approx([(1 + 8 * 16) ** -0.5, *[1] * 15], abs=1e-3)


@pytest.mark.parametrize(("n_voices", "strength"), [(1, 1), (2, 0.25), (3, None)])
def test_the_steps_fade_out_and_are_saved(frontend, said, tmp_path, n_voices, strength):
    sounds = [said(word, voice) for voice in range(n_voices) for word in range(4)]
    trained = Recognizer(frontend, HMMClassifier(3, 1)).trained(sounds, list("abcd") * n_voices, sample_rate=8000)
    trained.save(tmp_path / "model.npz")
    loaded = Recognizer.load(tmp_path / "model.npz")
    assert (loaded.few_examples and loaded.few_examples.strength[0]) == strength
    assert loaded.best(said(2, 9), 4, 8000) == trained.best(said(2, 9), 4, 8000)


def test_a_config_saved_without_the_keys_takes_none_of_the_steps(experiment, frontend, make_corpus, tmp_path):
    keys = [f"corpus.path={make_corpus()}", "corpus.pattern={label}/{speaker}", "protocol=holdout"]
    keys += ["protocol.speakers=1", "frontend=whisper", f"frontend.model={frontend.model}", "frontend.dimensions=8"]
    new = experiment(*keys).run
    old = experiment(*keys, "frontend.few_examples=false", "frontend.shared_silence=false").run
    del old.config["frontend"]["few_examples"], old.config["frontend"]["shared_silence"]
    (tmp_path / "old.yaml").write_text(yaml.safe_dump(old.config))
    assert experiment("--config-path", "old.yaml").run.predictions == old.predictions != new.predictions
