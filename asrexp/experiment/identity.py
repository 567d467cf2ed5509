"""What makes two runs the same run: config, data and code."""

import platform
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path

from asrexp import __version__
from asrexp.base.code import digest, file_hashes, users_code_hash
from asrexp.base.commit import commit_of
from asrexp.corpus.recordings import Corpus
from asrexp.evaluation.results import flattened
from asrexp.evaluation.splits import Plan
from asrexp.experiment.settings import PATH_KEYS, Experiment, Noise, classifier_class
from asrexp.frontend.cache import frontend_key

_LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "hmmlearn", "librosa", "soundfile", "soxr", "av")


@cache
def versions() -> dict[str, str]:
    """The versions of asrexp, of Python and of the libraries that results depend on."""
    installed = {name: metadata.version(name) for name in _LIBRARIES}
    return {"asrexp": __version__, "python": platform.python_version()} | installed


@cache
def recorded_versions() -> dict[str, str]:
    """The versions, and asrexp's commit where that is known."""
    return versions() | ({"commit": commit} if (commit := commit_of()) else {})


@cache
def code_hash() -> str:
    """A hash of asrexp's source and the libraries' versions. Unlike a version number, it changes with any edit."""
    return digest([versions(), file_hashes(sorted(Path(__file__).parents[1].rglob("*.py")))])


def run_key(experiment: Experiment, corpus: Corpus) -> str:
    """A hash of the config, the files that it names, the corpus and the code. Runs with equal keys are the same."""
    config = {k: v for k, v in flattened(experiment.config()).items() if not k.startswith(("runs_dir", "tracking."))}
    named = [Path(config[key]) for key in PATH_KEYS if key != "corpus.path" and config.get(key)]
    files: list[Path] = []
    for path in named:
        candidates = sorted(path.rglob("*")) if path.is_dir() else [path]
        files += [file for file in candidates if file.is_file()]
    data = [
        corpus.fingerprint,
        corpus.speakers_guessed,
        repr(corpus.orthography),
        [(r.id, r.by_model) for r in corpus.recordings],
    ]
    code = [code_hash(), frontend_key(experiment.frontend), users_code_hash(classifier_class(experiment.classifier))]
    return digest([config, data, code, file_hashes(files)])


def fit_key(experiment: Experiment) -> str:
    """A key that is equal for experiments that differ only in how they are tested, and so can share their fits."""
    noise = replace(experiment.noise, test_snr=None) if experiment.noise.train else Noise()
    # A calibration is fitted on adapted held-out speakers.
    tested_only = experiment.adapt == "mllr" and not experiment.training.calibrates
    return repr(replace(experiment, noise=noise, adapt="none" if tested_only else experiment.adapt))


def tests_key(plan: Plan, corpus: Corpus) -> str:
    """A hash of the planned tests. It is equal for runs whose predictions can be paired row by row."""
    tested = [(split, corpus.recordings[i]) for split in plan.splits for i in split.test]
    return digest([(split.fold, r.digest, plan.tested_as(split, r.label), r.speaker) for split, r in tested])
