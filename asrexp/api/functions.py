"""`asrexp.run`, `asrexp.sweep` and `asrexp.load`."""

import os
from pathlib import Path

from asrexp.api.overrides import Override, composer_of
from asrexp.api.results import RunResult, SweepResult
from asrexp.api.running import run_one, run_sweep
from asrexp.base.errors import AsrexpError, ConfigError, DataError
from asrexp.store.folder import is_run, read_run
from asrexp.store.sweeps import is_sweep, read_sweep


def run(*overrides: Override) -> RunResult:
    """Train and test as the command does, with overrides such as `"classifier=belief"` or `{"seed": 1}`."""
    composer = composer_of(overrides, sweep=False)
    if composer.sweep:
        raise ConfigError("These overrides make a sweep. Call asrexp.sweep with them.")
    experiment = composer.points()[0].experiment
    return RunResult(run_one(experiment), experiment)


def sweep(*overrides: Override) -> SweepResult:
    """Run every combination of the values that the overrides list, as `asrexp -m` does.

    Points that fail are listed in the result's `failures`. If all do, that is an error.
    """
    composer = composer_of(overrides, sweep=True)
    points = composer.points()
    finished = run_sweep(composer, points)
    if not finished.runs:
        label, cause = next(iter(finished.failures.items()))
        raise AsrexpError(f"No point of {finished.folder} finished. {label}: {cause}")
    return SweepResult(finished, points[0].experiment)


def load(folder: str | os.PathLike[str]) -> RunResult | SweepResult:
    """Open the folder of a finished run, or of a sweep."""
    path = Path(folder).expanduser().absolute()
    if is_run(path):
        return RunResult(read_run(path))
    if is_sweep(path):
        return SweepResult(read_sweep(path))
    raise DataError(f"{folder}: is not the folder of a finished run or of a sweep. Give one of the folders in runs.")
