import base64
import http.server
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from contextlib import closing, suppress

import psutil
import pytest
from mlflow import MlflowClient

from asrexp.store import tracking
from asrexp.store.address import Tracking
from asrexp.store.background import BackgroundStore
from asrexp.store.figures import safe_key


def entries(uri):
    client = MlflowClient(uri)
    return client, client.search_runs([client.get_experiment_by_name("asrexp").experiment_id])


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(url, process):
    for _ in range(600):
        assert process.poll() is None
        try:
            return urllib.request.urlopen(url, timeout=5).read()
        except OSError:
            time.sleep(0.2)
    pytest.fail(f"{url} never answered")


def kill_with_children(server):
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(server.pid)
        for process in [parent, *parent.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def test_a_run_is_logged_whole_whatever_its_labels(cli, make_corpus, tmp_path):
    labels = ["it's", "a,b (c)", "a_b__c_", "ǹɲɔ̀n", "तीन", "üç", "x.y"]
    result = cli(f"corpus.path={make_corpus(labels=labels)}")
    client, (entry,) = entries(f"sqlite:///{tmp_path}/runs/mlflow.db")
    assert entry.info.status == "FINISHED"
    assert entry.data.params["classifier.n_states"] == "10"
    assert entry.data.tags["corpus.fingerprint"] == result.run.record["corpus"]["fingerprint"]
    assert entry.data.tags["version.numpy"]
    for name in ("accuracy", "accuracy_low", "f1_macro"):
        assert entry.data.metrics[name] == result.metrics[name]
    assert {key for key in entry.data.metrics if key.endswith(".f1")} == {f"per_word.{safe_key(w)}.f1" for w in labels}
    assert len(set(map(safe_key, labels))) == len(labels)
    curve = client.get_metric_history(entry.info.run_id, "log_likelihood")
    assert [point.value for point in curve] == result.run.record["training_curve"]
    assert {"confusion.png", "model.npz"} <= {file.path for file in client.list_artifacts(entry.info.run_id)}
    assert "0 new runs" in cli("sync").out


def test_a_half_logged_run_is_completed_not_doubled(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/elsewhere.db")
    cli("tracking.enabled=false")
    with monkeypatch.context() as patch:
        patch.setattr(MlflowClient, "log_artifact", lambda *_: 1 / 0)
        cli("sync", status=1)
    assert "1 new run " in cli("sync").out
    client, (entry,) = entries(f"sqlite:///{tmp_path}/elsewhere.db")
    assert entry.info.status == "FINISHED" and len(client.get_metric_history(entry.info.run_id, "accuracy")) == 1


@pytest.mark.long
def test_three_jobs_start_on_a_new_store(spawn, tmp_path):
    for job in [spawn(f"seed={seed}", "classifier.n_states=2", "classifier.n_mix=1") for seed in range(3)]:
        assert "MLflow" not in job.communicate(timeout=300)[1] and job.returncode == 0
    _, found = entries(f"sqlite:///{tmp_path}/runs/mlflow.db")
    assert sorted((entry.data.params["seed"], entry.info.status) for entry in found) == [(s, "FINISHED") for s in "012"]


@pytest.mark.long
def test_a_server_that_is_down_and_then_up(cli, tmp_path):
    port = free_port()
    key = f"tracking.uri=http://127.0.0.1:{port}"
    down = cli(key)
    assert down.run and "does not answer" in down.err and "asrexp sync" in down.err
    cli("sync", key, status=1)
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    command += ["--backend-store-uri", "sqlite:///server.db"]
    server = subprocess.Popen(command, cwd=tmp_path, env=environment)
    try:
        wait_for(f"http://127.0.0.1:{port}/health", server)
        assert "MLflow" not in cli(key, "seed=1").err
        assert [cli("sync", key).out.split()[1] for _ in range(2)] == ["1", "0"]
        client, found = entries(key.partition("=")[2])
        assert len(found) == 2 and all(
            {"model", "report.html", "metrics.json"} <= {file.path for file in client.list_artifacts(entry.info.run_id)}
            for entry in found
        )
    finally:
        kill_with_children(server)


@pytest.mark.long
def test_ui_serves_the_store(cli, spawn):
    assert "Run an experiment first" in cli("ui", status=1).err
    cli()
    port = free_port()
    server = spawn("ui", "--port", port)
    try:
        address = f"http://127.0.0.1:{port}/api/2.0/mlflow/experiments/get-by-name?experiment_name=asrexp"
        experiment = wait_for(address, server)
        assert all(part in experiment for part in (b"mlflow-artifacts", b"sharedViewState.asrexp", b"`accuracy`"))
        assert "is not free" in cli("ui", "--port", port, status=2).err
        MlflowClient(f"http://127.0.0.1:{port}").create_experiment("made in the UI")
        assert "MLflow" not in cli("tracking.experiment=made in the UI").err
    finally:
        kill_with_children(server)
    out, err = server.communicate()
    assert f"127.0.0.1:{port}" in out and len((out + err).splitlines()) == 1


def test_the_store_follows_its_folder(cli, tmp_path):
    cli("runs_dir=old/runs")
    shutil.move(tmp_path / "old", tmp_path / "new ü")
    assert cli("runs_dir=new ü/runs", "seed=1").err == ""
    client, found = entries(f"sqlite:///{tmp_path}/new ü/runs/mlflow.db")
    assert len(found) == 2 and not (tmp_path / "old").exists()
    assert all("model.npz" in [file.path for file in client.list_artifacts(entry.info.run_id)] for entry in found)


def test_experiments_that_others_made_can_be_logged_to(cli, tmp_path):
    assert "MLflow" not in cli("tracking.experiment=Default").err
    MlflowClient(f"sqlite:///{tmp_path}/runs/mlflow.db").create_experiment("proxied", "mlflow-artifacts:/7")
    assert "1 new run" in cli("sync", "tracking.experiment=proxied").out
    assert len(list(tmp_path.glob("runs/mlflow-artifacts/*/artifacts/model.npz"))) == 4  # runs and their models
    assert not (tmp_path / "mlruns").exists()


def test_a_parent_says_what_it_is_and_sync_passes_over_a_deleted_one(cli, tmp_path):
    folder = cli("-m", "classifier.n_states=1,6", "classifier.n_mix=1").folder
    client, found = entries(f"sqlite:///{tmp_path}/runs/mlflow.db")
    (parent,) = (entry for entry in found if "mlflow.parentRunId" not in entry.data.tags)
    title = "sweep of n_states on synthetic_turkish (classifier.n_mix=1)"
    assert parent.info.run_name == f"{title} ({parent.data.tags['folder'][-8:]})"
    assert parent.data.tags["best"] == "n_states=6"
    assert parent.data.metrics["accuracy"] == max(e.data.metrics["accuracy"] for e in found if e is not parent)
    assert {e.inputs.dataset_inputs[0].dataset.name for e in found} == {"synthetic_turkish (synthetic)"}
    client.delete_run(parent.info.run_id)
    record = next(folder.glob("01-*/run.json"))  # As if this point had finished since.
    record.write_text(record.read_text(encoding="utf-8").replace('"key": "', '"key": "0'), encoding="utf-8")
    cli("seed=1", "tracking.enabled=false")
    result = cli("sync")
    assert "1 new run " in result.out


@pytest.mark.parametrize(
    "keys",
    [
        pytest.param([], marks=pytest.mark.unshared),
        pytest.param(
            ["-m", "seed=1", "hydra/launcher=submitit_local"],
            marks=[pytest.mark.long, pytest.mark.skipif(os.name == "nt", reason="submitit needs the signals of Unix")],
        ),
        ["--cfg"],
        ["--cfg", "all"],
        ["--info"],
    ],
)
def test_a_password_reaches_the_server_and_nothing_else(cli, tmp_path, monkeypatch, keys):
    logins = []

    class Refusing(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            logins.append(self.headers["Authorization"])
            self.send_error(401)

    monkeypatch.setattr("pathlib.Path.unlink", lambda *_, **__: None)  # Job files stay, to be searched.
    with http.server.HTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        result = cli(f"tracking.uri=http://ayse:s3cr3t@127.0.0.1:{server.server_port}", "classifier.n_mix=1", *keys)
        server.shutdown()
    assert "s3cr3t" not in result.out + result.err
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and b"s3cr3t" in path.read_bytes()]
    if not any(key.startswith("--") for key in keys):
        assert set(logins) == {"Basic " + base64.b64encode(b"ayse:s3cr3t").decode()}


def test_a_password_in_an_old_folder_is_not_uploaded(cli, tmp_path):
    config = cli("tracking.enabled=false").folder / "config.yaml"
    config.write_text(config.read_text(encoding="utf-8").replace("uri: null", "uri: mysql://me:p@ss/w@db/x"), "utf-8")
    cli("sync")
    assert "uri: mysql://me@db/x" in next(tmp_path.glob("runs/mlflow-artifacts/*/*/config.yaml")).read_text("utf-8")


def test_what_others_keep_in_the_store_is_left_alone(cli, tmp_path):
    cli()
    client = MlflowClient(f"sqlite:///{tmp_path}/runs/mlflow.db")
    places = ["file:///gone/mlflow-artifacts", "/gone/mlflow-artifacts/7"]
    theirs = [client.create_experiment(f"theirs {k}", place) for k, place in enumerate(places)]
    places = [client.get_experiment(experiment).artifact_location for experiment in theirs]  # as MLflow spells them
    runs = [client.create_run(experiment).info for experiment in theirs]
    cli("seed=1", "tracking.experiment=theirs 0")
    cli("sync")
    assert [client.get_experiment(experiment).artifact_location for experiment in theirs] == places
    assert [client.get_run(run.run_id).info.artifact_uri for run in runs] == [run.artifact_uri for run in runs]


def test_names_say_what_sets_a_sweep_apart(cli, make_corpus, tmp_path):
    keys = "-m", f"corpus.path={make_corpus()}", "corpus.pattern={label}/{speaker}", "classifier.n_states=2,3"
    cli(*keys, "protocol=speakers", "tone=true")
    names = {entry.info.run_name for entry in entries(f"sqlite:///{tmp_path}/runs/mlflow.db")[1]}
    assert "classifier.n_states=2 on corpus (protocol=speakers, tone=true)" in names
    assert any(name.startswith("sweep of n_states on corpus (protocol=speakers, tone=true)") for name in names)


def test_an_unexpected_failure_of_the_second_process_is_reported_with_its_cause(tmp_path):
    tracking.create_store(tmp_path / "mlflow.db")
    store = BackgroundStore(tracking.Store(Tracking(), str(tmp_path)))
    with closing(store), pytest.raises(tracking.TrackingError, match="AttributeError: .* no attribute 'record'"):
        store.finish("log_run", None)
