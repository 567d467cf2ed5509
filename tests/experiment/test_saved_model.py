import json
import shutil

import pytest
import soundfile

from asrexp.corpus.source import BUNDLED


@pytest.mark.parametrize("keys", [[], ["frontend=pretrained", "adapt=normalize"]])
def test_a_saved_model_gives_its_runs_own_figure_in_an_ordinary_run(experiment, keys):
    first = experiment(*keys)
    again = experiment("evaluate", first.folder, f"corpus.path={BUNDLED}", *keys[1:])
    assert again.run.predictions == first.run.predictions and again.metrics["test_speakers"] == "unheard"
    assert {path.name for path in again.folder.iterdir()} == {path.name for path in first.folder.iterdir()}
    assert experiment("--config-path", again.folder).run.predictions == first.run.predictions


@pytest.mark.parametrize("released", [False, True])
def test_it_reports_lacking_words_and_what_it_was_trained_on(experiment, make_corpus, said, released):
    root = make_corpus("{label}_{speaker}_1.wav")
    model = experiment(f"corpus.path={root}").folder
    if released:
        record = json.loads((model / "run.json").read_text(encoding="utf-8"))
        del record["trained_on"]
        (model / "run.json").write_text(json.dumps(record), encoding="utf-8")
    new = root.with_name("new")
    new.mkdir()
    shutil.copy(root / "bir_s0_1.wav", new / "bir_x_1.wav")
    soundfile.write(new / "iki_s1_2.wav", said(2, 9), 8000)
    soundfile.write(new / "on_y_1.wav", said(10, 9), 8000)
    result = experiment("evaluate", model, "corpus.path=new")
    out = " ".join(result.out.split())
    assert result.metrics["n_test"] == 3 and result.metrics["test_speakers"] == "heard"
    assert "lacks these words, so they count as errors: on." in out and "trained on 1 recording of these" in out
    assert "speakers with these names: s1." in result.err
    shutil.copy(model / "model.npz", "alone.npz")
    assert "not known whether" in " ".join(experiment("evaluate", "alone.npz", "corpus.path=new").out.split())


@pytest.mark.parametrize(
    "key", ["seed=1", "classifier.n_mix=2", "protocol=kfold", "noise.train=true", "adapt=normalize"]
)
def test_what_would_need_training_is_refused(experiment, key):
    model = BUNDLED.parents[2] / "tests/formats/v1/hmm.npz"
    corpus = [] if key == "seed=1" else [f"corpus.path={BUNDLED}"]
    experiment("evaluate", model, key, *corpus, status=2)
