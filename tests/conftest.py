import contextlib
import io
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import settings

from asrexp.audio.reading import Audio, read_audio
from asrexp.cli.main import main
from asrexp.corpus.source import Source
from asrexp.frontend import Frontend
from asrexp.report.figures.plots import Figure
from asrexp.store.folder import read_run

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
os.environ.pop("MLFLOW_TRACKING_URI", None)
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ["XDG_CACHE_HOME"] = str(Path(tempfile.gettempdir(), "asrexp-tests-cache"))
os.environ["ORT_DISABLE_TELEMETRY"] = "1"


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def folder(self):
        return Path(self.out.rpartition("Saved in ")[2].rpartition(" (open")[0]).absolute()

    @property
    def run(self):
        assert self.status == 0, self.err
        return read_run(self.folder)

    @property
    def metrics(self):
        assert self.status == 0, self.err
        return json.loads((self.folder / "metrics.json").read_text(encoding="utf-8"))


def call(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Result(status, out.getvalue(), err.getvalue())


@pytest.fixture
def cli(tmp_path, monkeypatch, request):
    """The command, in this process and in an empty folder.

    The two figures that every run has take half of a small run's time, so only tests marked `drawn` draw them.
    """
    if not request.node.get_closest_marker("drawn"):
        render = Figure._rendered
        monkeypatch.setattr(
            Figure, "_rendered", lambda one, kind: b"" if one.name in ("confusion", "training") else render(one, kind)
        )
    monkeypatch.chdir(tmp_path)
    return call


@pytest.fixture
def experiment(cli):
    """The same without MLflow."""
    return lambda *arguments: cli(*arguments, "tracking.enabled=false")


@pytest.fixture
def spawn(tmp_path):
    """The command as a process of its own."""
    started = []

    def start(*arguments, **options):
        command = [sys.executable, "-m", "asrexp", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        started.append(subprocess.Popen(command, cwd=tmp_path, **pipes | options))
        return started[-1]

    yield start
    for process in started:
        process.kill()


@pytest.fixture(scope="session")
def bundled():
    return Source().load()


@pytest.fixture(scope="session")
def data(bundled):
    """Training features and labels of the bundled corpus, then test features and labels."""
    sides = [[r for r in bundled.recordings if r.split == side] for side in ("train", "test")]
    frontend = Frontend(sample_rate=8000)
    parts = [
        ([frontend.features(read_audio(r.path)) for r in side], np.array([r.label for r in side])) for side in sides
    ]
    return *parts[0], *parts[1]


@pytest.fixture(scope="session")
def said(bundled):
    """`said(word, voice)`: the samples, at 8 kHz, of a bundled word and voice, both by number."""
    return lambda word, voice=0: read_audio(bundled.recordings[11 * voice + word].path).samples


@pytest.fixture(scope="session")
def again(said):
    """`again(word, voice, take)`: as `said`; later takes are a little slower, and noisier."""

    def take(word, voice, number):
        samples = Audio(said(word, voice), round(8000 / (1 + 0.03 * number))).resampled(8000).samples
        return samples + np.random.default_rng([word, voice, number]).normal(0, 1e-4 * number, len(samples))

    return take


@pytest.fixture
def make_corpus(tmp_path, said):
    """Writes bundled recordings under other names. In `pattern`, a voice is both the speaker and the take."""

    def make(pattern="{label}/{speaker}.wav", labels=("bir", "iki", "üç"), voices=4, folder="corpus"):
        for word, label in enumerate(labels, 1):
            for voice in range(voices):
                split = "test" if voice == voices - 1 else "train"
                path = tmp_path / folder / pattern.format(label=label, speaker=f"s{voice}", take=voice, split=split)
                path.parent.mkdir(parents=True, exist_ok=True)
                soundfile.write(path, said(word % 11, voice), 8000, format="WAV")
        return tmp_path / folder

    return make


@pytest.fixture
def shared_features(tmp_path, tmp_path_factory):
    """One cache of features for the tests on real speech, in all workers: most of their time would go to filling it."""
    base = tmp_path_factory.getbasetemp()
    cache = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "features"
    cache.mkdir(exist_ok=True)
    (tmp_path / "runs").mkdir()
    (tmp_path / "runs/.cache").symlink_to(cache)


@pytest.fixture(scope="session")
def corpora():
    if not os.environ.get("ASREXP_CORPORA"):
        pytest.skip("ASREXP_CORPORA does not name the folder of real corpora")
    return Path(os.environ["ASREXP_CORPORA"]).absolute()
