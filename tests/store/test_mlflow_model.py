import base64
import json
import os
import shutil
import subprocess
import sys
import urllib.error
import urllib.request
import zipfile
from pathlib import Path

import mlflow
import pandas as pd
import pytest

import asrexp
from tests.store.test_tracking import entries, free_port, kill_with_children, wait_for

SMALL = "classifier.n_states=3", "classifier.n_mix=1"


def test_a_runs_model_loads_and_registers(cli, tmp_path):
    run = asrexp.run(*SMALL, "runs_dir=my runs ü")
    tests = run.predictions[:3]
    contents = [Path(path).read_bytes() for path in tests.path]
    model = mlflow.pyfunc.load_model(run.model_uri)
    for audio in (tests.path, contents):
        answers = model.predict(pd.DataFrame({"audio": audio}))
        assert answers.label.tolist() == tests.predicted.tolist()
        assert answers.confidence.tolist() == pytest.approx(tests.confidence.tolist(), abs=1e-5)
    assert model.metadata.get_output_schema().input_names() == ["label", "confidence"]

    folder = Path(mlflow.artifacts.download_artifacts(run.model_uri, dst_path=str(tmp_path / "copy")))
    *pins, wheel = (folder / "requirements.txt").read_text().split()
    assert all("==" in pin and "asrexp" not in pin for pin in pins) and not list(folder.rglob("*.pkl"))
    assert zipfile.is_zipfile(folder / wheel)
    client, (entry,) = entries(f"sqlite:///{tmp_path}/my runs ü/mlflow.db")
    client.create_registered_model("words")
    assert client.create_model_version("words", run.model_uri, entry.info.run_id).status == "READY"


@pytest.mark.long
def test_a_runs_model_is_served_from_its_own_wheel(cli, tmp_path):
    run = asrexp.run(*SMALL, "runs_dir=my runs ü")
    tests = run.predictions[:1]
    contents = [Path(path).read_bytes() for path in tests.path]
    folder = Path(mlflow.artifacts.download_artifacts(run.model_uri, dst_path=str(tmp_path / "copy")))
    zipfile.ZipFile(folder / (folder / "requirements.txt").read_text().split()[-1]).extractall("site")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    if not shutil.which("uvicorn", path=environment["PATH"]):
        pytest.skip("MLflow serves a model through the command uvicorn")
    port = free_port()
    command = [sys.executable, "-m", "mlflow", "models", "serve", "-m", run.model_uri]
    command += ["--env-manager", "local", "-p", str(port)]
    server = subprocess.Popen(command, env=environment)

    def ask(audio):
        body = json.dumps({"dataframe_records": [{"audio": audio}]}).encode()
        address = f"http://127.0.0.1:{port}/invocations"
        return json.load(
            urllib.request.urlopen(urllib.request.Request(address, body, {"Content-Type": "application/json"}))
        )

    try:
        wait_for(f"http://127.0.0.1:{port}/ping", server)
        assert ask(base64.b64encode(contents[0]).decode())["predictions"][0]["label"] == tests.predicted[0]
        with pytest.raises(urllib.error.HTTPError, match="400"):
            ask(tests.path[0])
    finally:
        kill_with_children(server)


def test_of_a_sweep_only_the_best_point_has_a_model_until_another_is_asked_for(cli, tmp_path):
    def with_models():
        client, found = entries(f"sqlite:///{tmp_path}/runs/mlflow.db")
        having = [entry for entry in found if client.list_artifacts(entry.info.run_id, "model")]
        assert len(found) == 3
        return sorted(entry.data.params["classifier.n_states"] for entry in having)

    sweep = asrexp.sweep(*SMALL, "classifier.n_states=1,6")
    assert with_models() == ["6"] and sweep.best.model_uri.endswith("/model")
    assert asrexp.load(sweep.folder / sweep.points.folder[0]).model_uri != sweep.best.model_uri
    assert with_models() == ["1", "6"]


def test_the_models_tab_has_the_model_even_after_a_move(cli, tmp_path):
    run = asrexp.run(*SMALL)
    paths, expected = run.predictions.path[:2].tolist(), run.predictions.predicted[:2].tolist()
    shutil.copytree("runs", "moved")
    cli("sync", "runs_dir=moved")
    client, (entry,) = entries(f"sqlite:///{tmp_path}/moved/mlflow.db")
    (logged,) = client.search_logged_models([entry.info.experiment_id])
    assert (logged.source_run_id, logged.metrics[0].value) == (entry.info.run_id, run.metrics["accuracy"])
    assert "/moved/" in logged.artifact_location
    assert mlflow.pyfunc.load_model(logged.artifact_location).predict({"audio": paths}).label.tolist() == expected
