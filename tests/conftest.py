import contextlib
import csv
import functools
import gc
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import hydra
import numpy as np
import pytest
import soundfile
from hypothesis import settings
from PIL import Image

from asrexp.api import running
from asrexp.audio.reading import Audio, read_audio
from asrexp.cli.main import main
from asrexp.config.application import UserFolders
from asrexp.corpus.layout import acoustics
from asrexp.corpus.source import Source
from asrexp.experiment.settings import Experiment
from asrexp.frontend import Frontend
from asrexp.report.figures.plots import Figure
from asrexp.store import tracking
from asrexp.store.folder import read_run

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
os.environ.pop("MLFLOW_TRACKING_URI", None)
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ["MLFLOW_LOGGING_LEVEL"] = "ERROR"  # The command sets it, but some tests import MLflow before that.
os.environ["XDG_CACHE_HOME"] = str(Path(tempfile.gettempdir(), "asrexp-tests-cache"))
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"
os.environ.setdefault("OMP_NUM_THREADS", "1")  # Each core has a worker of its own, which inherits this.
gc.set_threshold(100_000)  # As the command does.


@dataclass
class Result:
    out: str
    err: str

    @property
    def folder(self):
        return Path(self.out.rpartition("Saved in ")[2].rpartition(" (open")[0]).absolute()

    @property
    def run(self):
        return read_run(self.folder)

    @property
    def metrics(self):
        return json.loads((self.folder / "metrics.json").read_text(encoding="utf-8"))


def call(*arguments, status=0):
    """Run the command in this process, and demand that it ends with `status`."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            ended = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            ended = stop.code
    assert ended == status, err.getvalue()
    return Result(out.getvalue(), err.getvalue())


@functools.cache
def _dot():
    Image.new("1", (1, 1)).save(content := io.BytesIO(), "PNG")
    return content.getvalue()


def blank_figure(*_):
    return _dot()


@pytest.fixture
def cli(tmp_path, monkeypatch, request):
    """The command, in this process and in an empty folder.

    It draws figures only in tests marked `drawn`, and shares work with other tests unless marked `unshared`.
    """
    render, rendered = Figure._rendered, {}

    def first_of_its_name(figure, kind, *_):
        if (figure.name, kind) not in rendered:
            rendered[figure.name, kind] = render(figure, kind)
        return rendered[figure.name, kind]

    drawn = request.node.get_closest_marker("drawn")
    monkeypatch.setattr(Figure, "_rendered", first_of_its_name if drawn else blank_figure)
    if not request.node.get_closest_marker("unshared"):
        request.getfixturevalue("shared_work")
    monkeypatch.chdir(tmp_path)
    return call


@pytest.fixture
def experiment(cli):
    """The same without MLflow."""
    return lambda *arguments, status=0: cli(*arguments, "tracking.enabled=false", status=status)


class StoreInThisProcess:
    """Stands in for BackgroundStore, whose process would import MLflow anew for each run."""

    def __init__(self, store):
        self.store = store

    def start(self, method, *arguments):
        with contextlib.suppress(tracking.TrackingError):  # `finish` meets the same.
            self.finish(method, *arguments)

    def finish(self, method, *arguments):
        return getattr(self.store, method)(*arguments)

    def close(self):
        pass


load_once = functools.cache(Source.load)
compose = hydra.compose


@functools.cache
def compose_once(name, overrides):
    return compose(name, list(overrides), return_hydra_config=True)


def compose_shipped_configs_once(name=None, overrides=(), **options):
    shipped = name == "config" and not UserFolders.folders and not re.search(r"hydra|\$", str(overrides))
    return compose_once(name, tuple(overrides)) if shipped and options else compose(name, list(overrides), **options)


@pytest.fixture
def shared_work(monkeypatch, tmp_path_factory):
    """Features, Hydra's configs, the scans of unchanging corpora and MLflow's migrations are made once a session."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    load, create = Source.load, tracking.create_store

    def load_unchanging_once(source, **options):
        may_change = Path(source.path or "/").absolute().is_relative_to(base)
        return load(source, **options) if may_change or options else load_once(source)

    def copy_store(file):
        if not (shared / "empty.db").exists():
            create(shared / "empty.db")
        shutil.copyfile(shared / "empty.db", file)

    monkeypatch.setattr(hydra, "compose", compose_shipped_configs_once)
    monkeypatch.setattr(Experiment, "cache", shared / "features")
    monkeypatch.setattr(Source, "load", load_unchanging_once)
    monkeypatch.setattr(tracking, "create_store", copy_store)
    monkeypatch.setattr(running, "BackgroundStore", StoreInThisProcess)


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
    return load_once(Source())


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
def sentences(tmp_path, said):
    """Strings of three bundled words, of one second each."""
    rng, names, rows = np.random.default_rng(0), {1: "bir", 6: "altı", 8: "sekiz", 9: "dokuz"}, []
    for k in range(48):
        words = rng.choice(list(names), 3)
        soundfile.write(tmp_path / f"{k}.wav", np.concatenate([said(w, k % 16) for w in words]) * (1 + k / 99), 8000)
        rows.append([f"{k}.wav", " ".join(names[w] for w in words), k % 16, "test" if k % 16 < 3 else "train"])
    with open(tmp_path / "sentences.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["path", "text", "speaker", "split"], *rows])
    return rows


@pytest.fixture(scope="session")
def corpora():
    if not os.environ.get("ASREXP_CORPORA"):
        pytest.skip("ASREXP_CORPORA does not name the folder of real corpora")
    return Path(os.environ["ASREXP_CORPORA"]).absolute()


@pytest.fixture(scope="session", autouse=True)
def each_sound_is_heard_once():
    """Most tests lay the same few clips out under other names."""
    summary, summaries = acoustics._summary, {}

    def remembered(audio, listener):
        if (key := (listener.__name__, hash(audio.samples.tobytes()))) not in summaries:
            summaries[key] = summary(audio, listener)
        return summaries[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(acoustics, "_summary", remembered)
        yield
