import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request

import pytest

from asrexp.experiment.tracking import safe_key


def entries(uri):
    from mlflow import MlflowClient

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
    from mlflow import MlflowClient

    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/elsewhere.db")
    assert cli("tracking.enabled=false").status == 0
    with monkeypatch.context() as patch:
        patch.setattr(MlflowClient, "log_artifacts", lambda *_: 1 / 0)
        assert cli("sync").status == 1
    assert "1 new run " in cli("sync").out
    client, (entry,) = entries(f"sqlite:///{tmp_path}/elsewhere.db")
    assert entry.info.status == "FINISHED" and len(client.get_metric_history(entry.info.run_id, "accuracy")) == 1


def test_four_jobs_start_on_a_new_store(spawn, tmp_path):
    for job in [spawn(f"seed={seed}") for seed in range(4)]:
        assert "MLflow" not in job.communicate(timeout=300)[1] and job.returncode == 0
    _, found = entries(f"sqlite:///{tmp_path}/runs/mlflow.db")
    assert sorted((entry.data.params["seed"], entry.info.status) for entry in found) == [
        (s, "FINISHED") for s in "0123"
    ]


def test_a_server_that_is_down_and_then_up(cli, tmp_path):
    port = free_port()
    key = f"tracking.uri=http://127.0.0.1:{port}"
    down = cli(key)
    assert down.run and "does not answer" in down.err and "asrexp sync" in down.err
    assert cli("sync", key).status == 1
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    command += ["--backend-store-uri", "sqlite:///server.db"]
    server = subprocess.Popen(command, cwd=tmp_path, env=environment, start_new_session=True)
    try:
        wait_for(f"http://127.0.0.1:{port}/health", server)
        assert "MLflow" not in cli(key, "seed=1").err
        assert [cli("sync", key).out.split()[1] for _ in range(2)] == ["1", "0"]
        client, found = entries(key.partition("=")[2])
        assert len(found) == 2 and all(len(client.list_artifacts(entry.info.run_id)) == 8 for entry in found)
    finally:
        os.killpg(server.pid, signal.SIGKILL)


def test_ui_serves_the_store(cli, spawn):
    assert "Run an experiment first" in cli("ui").err
    assert cli().status == 0
    port = free_port()
    server = spawn("ui", "--port", port, start_new_session=True)
    try:
        address = f"http://127.0.0.1:{port}/api/2.0/mlflow/experiments/get-by-name?experiment_name=asrexp"
        assert b"mlflow-artifacts" in wait_for(address, server)
        assert "is not free" in cli("ui", "--port", port).err
    finally:
        os.killpg(server.pid, signal.SIGKILL)
