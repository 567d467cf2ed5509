import dataclasses

import pytest
import yaml

from asrexp.experiment.composition import CONF, Composer
from asrexp.frontend import Frontend


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("classifier.n_state=3", "Did you mean classifier.n_states?"),
        ("n_mix=3", "Did you mean classifier.n_mix?"),
        ("+frontend.n_mfccs=3", "Did you mean frontend.n_mfcc?"),
        ("classifier=hmmm", "Did you mean hmm?"),
        ("corpus=mine", "corpus.path=mine"),
        ("classifier.n_states=0", "classifier.n_states=0 is not valid: use a whole number from 1 to 200"),
        ("classifier.n_states=2.5", "a whole number"),
        ("classifier.n_mix=true", "a whole number"),
        ("classifier.topology=round", "one of left_right, skip, ergodic"),
        ("classifier=gmm classifier.n_states=3", "does not apply"),
        ("protocol.shots=3", "protocol=shots"),
        ("classifier.n_mix=1,2", "add -m"),
        ("classifier.n_mix=", "has no value"),
        ("classifier.n_mix=(", "cannot be read"),
        ("classifier._target_=nowhere.Thing", "cannot be imported"),
        ("frontend.window_ms=nan", "frontend.window_ms"),
        ("frontend.n_mels=120", "frontend.n_mels"),
        ("seed=-1", "seed=-1"),
        ("seed=${nothing}", "nothing"),
        ("corpus.path=nowhere", "does not exist"),
        ("corpus.pattern={word}", "{label}"),
        ("tracking.uri=./mlruns", "sqlite:///"),
        ("classifier=gmm adapt=mllr", "cannot be adapted"),
        ("-m classifier.n_mix=1,0", "classifier.n_mix=0"),
        ("-m seed=range(0,1000000000)", "the limit"),
        ("-m runs_dir=a tracking.enabled=true,false", "cannot be swept"),
        ("-m hydra/launcher=nothing", "hydra/launcher"),
        ("-m seed=range(5,3)", "gives no values"),
        ("-m seed=range(1,5,0)", "cannot be read"),
        ("-m experiment=noise,frontends", "cannot be swept"),
        ("hydra/launcher=joblib", "add -m"),
        ("hydra.run.dir=out", "runs_dir"),
        ("reprot", "Did you mean report?"),
    ],
)
def test_a_wrong_key_or_value_is_refused_before_any_work(cli, tmp_path, arguments, message):
    result = cli(*arguments.split())
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert not list(tmp_path.glob("runs/*"))


@pytest.mark.parametrize("name", ["kayıtlar/üç", "a,b", "x=y", "(1) it's & ~", "2024_01", "${oops}", "true", "[a]%20?"])
def test_paths_work_as_typed(cli, make_corpus, name):
    folder = make_corpus(folder=name)
    tracked = name in ("[a]%20?", "(1) it's & ~")  # MLflow takes seconds to make a store.
    first = cli(f"corpus.path={name}", f"runs_dir={name}.runs", f"tracking.enabled={tracked}")
    assert first.run.config["corpus"]["path"] == str(folder)
    if tracked:
        assert list(first.folder.parent.glob("mlflow-artifacts/*/artifacts/model.npz")), first.err
        assert (first.folder.parent / "mlflow.db").stat().st_size
    (point,) = Composer([f"corpus.path={name}"], sweep=True).points()
    assert point.experiment.corpus.path == str(folder)
    assert Composer([], saved=first.folder / "config.yaml").points()[0].experiment.corpus.path == str(folder)


def test_a_swept_key_counts_only_where_it_applies():
    points = Composer(["classifier=hmm,gmm", "classifier.n_states=range(3,5)", "seed=7"], sweep=True).points()
    assert [point.label for point in points] == [
        "classifier=hmm classifier.n_states=3",
        "classifier=hmm classifier.n_states=4",
        "classifier=gmm",
    ]
    assert points[2].experiment.new_classifier().random_state == 7


def test_an_override_replaces_an_axis_of_a_study():
    assert len(Composer(["experiment=states_gaussians"]).points()) == 16
    assert len(Composer(["experiment=states_gaussians", "classifier.n_mix=1,2"]).points()) == 8


def test_the_default_front_end_is_the_classes():
    assert yaml.safe_load((CONF / "frontend/default.yaml").read_text()) == dataclasses.asdict(Frontend())
