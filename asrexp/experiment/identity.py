"""What makes two runs the same run: config, data and code."""

import hashlib
import inspect
import json
import platform
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path

from asrexp import __version__
from asrexp.corpus.recordings import Corpus
from asrexp.evaluation.results import flattened
from asrexp.evaluation.splits import Plan
from asrexp.experiment.settings import PATH_KEYS, Experiment, Noise, classifier_class
from asrexp.frontend import BaseFrontend

_LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "hmmlearn", "librosa", "soundfile", "soxr", "av")


@cache
def versions() -> dict[str, str]:
    installed = {name: metadata.version(name) for name in _LIBRARIES}
    return {"asrexp": __version__, "python": platform.python_version()} | installed


@cache
def code_hash() -> str:
    """Changes with an edit to a checkout, too, which the version number does not."""
    return digest([versions(), _contents(sorted(Path(__file__).parents[1].rglob("*.py")))])


def run_key(experiment: Experiment, corpus: Corpus) -> str:
    config = {k: v for k, v in flattened(experiment.config()).items() if not k.startswith(("runs_dir", "tracking."))}
    named = [Path(config[key]) for key in PATH_KEYS if key != "corpus.path" and config.get(key)]
    named += _sources(classifier_class(experiment.classifier))
    files = [
        file for path in named for file in (sorted(path.rglob("*")) if path.is_dir() else [path]) if file.is_file()
    ]
    paths = [str(r.path) for r in corpus.recordings]
    return digest([config, corpus.fingerprint, paths, frontend_key(experiment.frontend), _contents(files)])


def fit_key(experiment: Experiment) -> str:
    """Equal for points of a sweep that differ only in how they are tested."""
    noise = replace(experiment.noise, test_snr=None) if experiment.noise.train else Noise()
    # A calibration is fitted on adapted held-out speakers.
    tested_only = experiment.adapt == "mllr" and not experiment.training.calibrates
    return repr(replace(experiment, noise=noise, adapt="none" if tested_only else experiment.adapt))


def frontend_key(frontend: BaseFrontend) -> str:
    """Changes with its settings, its weights and its code, which may be a user's own."""
    return digest([code_hash(), frontend.config(), frontend.weights_id, _contents(_sources(type(frontend)))])


def tests_key(plan: Plan, corpus: Corpus) -> str:
    """Equal for runs whose predictions can be paired row by row."""
    tested = [(split, corpus.recordings[i]) for split in plan.splits for i in split.test]
    return digest([(split.fold, r.digest, plan.tested_as(split, r.label), r.speaker) for split, r in tested])


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:12]


def _sources(cls: type) -> list[Path]:
    """Its file, and those beside it, in which it may have helpers."""
    file = Path(inspect.getfile(cls))
    return sorted(path for path in {file, *file.parent.glob("*.py")} if path.is_file())


def _contents(files: list[Path]) -> list[str]:
    return [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]
