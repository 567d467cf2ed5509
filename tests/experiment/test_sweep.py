import json
import os
import time

import pytest
from mlflow import MlflowClient

from asrexp.classifiers import HMMClassifier
from asrexp.experiment import features, sweep
from asrexp.store.sweeps import read_sweep

GRID = ["-m", "classifier=hmm,belief", "classifier.n_states=3,5", "classifier.n_mix=1,2"]


def predictions(result):
    return {run.label: run.predictions for run in read_sweep(result.folder).runs}


@pytest.mark.unshared
def test_a_sweep_is_one_report_and_one_parent_with_a_child_for_each_point(cli, tmp_path, monkeypatch):
    passes, read = [], features.map_audio
    monkeypatch.setattr(features, "map_audio", lambda f, new, *more: passes.append(len(new)) or read(f, new, *more))
    result = cli(*GRID)
    assert len(predictions(result)) == 8 and sum(map(bool, passes)) == 1
    for text in ("optimistic", "Corrected for the choice", "synthetic speech", "Hardest speakers", "Most confused"):
        assert text in (result.folder / "report.html").read_text(encoding="utf-8")
    lines = result.out.splitlines()
    assert lines[1].startswith("At equal settings") and len(lines) <= 24 and max(map(len, lines)) <= 120
    files = {"report.html", "results.csv", "results.md", "results.tex", "states_gaussians.png", "states_gaussians.pdf"}
    assert "Reusing 8 of 8" in cli(*GRID).err
    client = MlflowClient(f"sqlite:///{tmp_path}/runs/mlflow.db")
    found = client.search_runs(["1"])
    (parent,) = (entry.info.run_id for entry in found if "mlflow.parentRunId" not in entry.data.tags)
    assert [entry.data.tags.get("mlflow.parentRunId") for entry in found].count(parent) == 8 == len(found) - 1
    assert files <= {file.path for file in client.list_artifacts(parent)}
    again = cli("report", result.folder)
    assert (again.folder / "results.csv").read_bytes() == (result.folder / "results.csv").read_bytes()


@pytest.mark.unshared
@pytest.mark.parametrize("launcher", ["joblib", pytest.param("submitit_local", marks=pytest.mark.long)])
def test_all_launchers_give_the_same_predictions(experiment, make_corpus, launcher):
    if launcher != "joblib" and os.name == "nt":
        pytest.skip("submitit needs the signals of Unix")
    corpus = f"corpus.path={make_corpus('{split}/{label}/{speaker}.wav', list('abcdef'))}"
    grid = ["-m", "classifier=hmm,belief", "classifier.n_states=4", "frontend=pretrained", corpus]
    keys = [
        f"hydra/launcher={launcher}",
        f"runs_dir={launcher} (ü,1)",
        *["hydra.launcher.n_jobs=2"] * (launcher == "joblib"),
    ]
    assert predictions(experiment(*grid, *keys)) == predictions(experiment(*grid))


def test_a_killed_sweep_resumes(spawn, experiment, tmp_path):
    grid = ["-m", "seed=range(0,8)", "classifier.n_mix=1"]
    process = spawn(*grid, "tracking.enabled=false")
    while len(list(tmp_path.glob("runs/sweep-*/0*/metrics.json"))) < 2:
        assert process.poll() is None
        time.sleep(0.01)
    process.kill()
    process.wait()
    finished = {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/sweep-*/0*/metrics.json")}
    result = experiment(*grid)
    assert f"Reusing {len(finished)} of 8" in result.err and len(finished) < 8 == len(predictions(result))
    assert all(path.stat().st_mtime_ns == time for path, time in finished.items())


def test_points_are_reused_only_for_the_same_config_and_data(experiment, make_corpus):
    corpus = make_corpus("{split}/{label}/{speaker}.wav")
    assert "Reusing" not in experiment("-m", f"corpus.path={corpus}", "classifier.n_mix=1,2").err
    assert "Reusing 2 of 3" in experiment("-m", f"corpus.path={corpus}", "classifier.n_mix=1,2,3").err
    (corpus / "train/bir/s0.wav").unlink()
    assert "Reusing" not in experiment("-m", f"corpus.path={corpus}", "classifier.n_mix=1,2").err


def test_two_points_fail_and_the_others_finish(experiment, monkeypatch):
    fit = HMMClassifier.fit_words

    def fragile(self, words):
        return {3: lambda: 1 / 0, 4: lambda: [][0]}.get(self.n_states, lambda: fit(self, words))()

    grid = ["-m", "classifier.n_states=2,3,4,5", "classifier.n_mix=1"]
    with monkeypatch.context() as patch:
        patch.setattr(HMMClassifier, "fit_words", fragile)
        result = experiment(*grid, status=1)
    assert len(read_sweep(result.folder).runs) == 2
    for text in (result.err, (result.folder / "report.html").read_text(encoding="utf-8")):
        assert "classifier.n_states=3: ZeroDivisionError" in text and "classifier.n_states=4: IndexError" in text
    assert "fragile" in json.loads(next(result.folder.glob("*.failed.json")).read_text())["traceback"]
    assert len(predictions(experiment(*grid))) == 4


def test_what_only_the_corpus_can_refute_is_checked_before_the_first_point(experiment, tmp_path):
    result = experiment("-m", "frontend.n_mels=26,120", status=2)
    assert "frontend.n_mels=120" in result.err
    assert not list(tmp_path.glob("runs/sweep*"))


@pytest.mark.parametrize(
    "study, keys, n_points, figure",
    [
        ("states_gaussians", ["classifier.n_states=3,5", "classifier.n_mix=1,2"], 4, "states_gaussians.png"),
        ("hmm_vs_belief", ["classifier.n_mix=1"], 6, "curve_classifier_n_states.png"),
        ("frontends", ["frontend.model=openai/whisper-tiny"], 6, "results.tex"),
        ("noise", ["noise.test_snr=20,0"], 20, "curve_noise_test_snr.png"),
    ],
)
@pytest.mark.drawn
def test_the_ready_studies(experiment, make_corpus, study, keys, n_points, figure):
    result = experiment(f"experiment={study}", f"corpus.path={make_corpus('{split}/{label}/{speaker}.wav')}", *keys)
    assert len(predictions(result)) == n_points and (result.folder / figure).is_file()


@pytest.mark.parametrize(
    "keys, n_fits",
    [
        (["noise.test_snr=20,5", "noise.source=white,pink", "adapt=none,mllr"], 1),
        (["noise.test_snr=20,5", "noise.source=white,pink", "noise.train=true"], 2),
        (["noise.test_snr=20,5", "adapt=none,normalize"], 2),
    ],
)
def test_points_that_differ_only_in_their_test_share_a_fit(experiment, make_corpus, monkeypatch, keys, n_fits):
    keys = [*keys, f"corpus.path={make_corpus('{split}/{label}/{speaker}.wav', list('abcdef'))}"]
    fits, fit = [], HMMClassifier.fit_words
    monkeypatch.setattr(HMMClassifier, "fit_words", lambda *arguments: fits.append(1) or fit(*arguments))
    runs = read_sweep(experiment("-m", "classifier.n_mix=1", *keys).folder).runs
    assert len(fits) == n_fits
    for run in (runs[1], runs[-1]):
        assert experiment("--config-path", run.folder).run.predictions == run.predictions


def test_a_point_that_a_twin_sweep_finishes_first_is_no_failure(experiment, make_corpus, monkeypatch):
    keys = "-m", f"corpus.path={make_corpus()}", "corpus.pattern={label}/{speaker}", "classifier.n_states=2,3"
    save = sweep.save_run

    def let_the_twin_overtake(run, model):
        monkeypatch.setattr(sweep, "save_run", save)
        experiment(*keys)
        save(run, model)

    monkeypatch.setattr(sweep, "save_run", let_the_twin_overtake)
    result = experiment(*keys)
    assert "failed" not in result.err
    assert not list(result.folder.glob("*.failed.json"))
