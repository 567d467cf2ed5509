"""A run's recognizer as an MLflow model: the files that describe it, and the loader that they name.

The files are written without MLflow, whose way would start a process to guess the requirements, and use a pickle.
"""

import base64
import binascii
import hashlib
import json
import os
import platform
import re
import shutil
import zipfile
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from asrexp import __version__
from asrexp.base.arrays import read_arrays
from asrexp.base.errors import AsrexpError, DataError
from asrexp.evaluation.results import Run

FOLDER = "model"  # among a run's artifacts
_WHEEL = f"wheels/asrexp-{__version__}-py3-none-any.whl"
_SERVED = "__pyfunc_model_path__"  # the environment variable that MLflow's scoring server has


def can_be_exported(run: Run) -> bool:
    """Whether the run saved a model that loads without classes of the user's own."""
    if not (file := run.folder / "model.npz").is_file():
        return False
    try:
        return "own_classes" not in json.loads(read_arrays(file, ["header"])["header"].item())
    except ValueError:  # It is damaged, which whoever loads it will be told.
        return False


def name_of(run: Run) -> str:
    """The run's name, without the characters that MLflow refuses in that of a model."""
    return re.sub(r"""[/:.%"']""", "_", run.record["name"])[:250]


def export(run: Run, run_id: str, model_id: str, folder: Path) -> dict[str, Any]:
    """Write the run's model into an empty folder. Returns the summary that MLflow keeps in a tag of the run."""
    shutil.copyfile(run.folder / "model.npz", folder / "model.npz")
    _write_wheel(folder / _WHEEL)
    requirements = [*_requirements(run), _WHEEL]
    python, environments = platform.python_version(), {"conda": "conda.yaml", "virtualenv": "python_env.yaml"}
    flavor = {"loader_module": __name__, "data": "model.npz", "env": environments, "python_version": python}
    created = f"{datetime.fromtimestamp(run.record['finished'], UTC):%Y-%m-%d %H:%M:%S.%f}"
    summary = {"run_id": run_id, "artifact_path": FOLDER, "utc_time_created": created, "model_uuid": run_id}
    inputs, outputs = _columns(audio="string"), _columns(label="string", confidence="double")
    summary["model_id"] = model_id
    details = {"mlflow_version": metadata.version("mlflow"), "signature": {"inputs": inputs, "outputs": outputs}}
    files = {
        "MLmodel": {**summary, **details, "flavors": {"python_function": flavor}},
        "python_env.yaml": {"python": python, "build_dependencies": ["pip"], "dependencies": ["-r requirements.txt"]},
        "conda.yaml": {"channels": ["conda-forge"], "dependencies": [f"python={python}", "pip", {"pip": requirements}]},
    }
    for name, content in files.items():
        (folder / name).write_text(yaml.safe_dump(content), encoding="utf-8")
    (folder / "requirements.txt").write_text("\n".join(requirements) + "\n", encoding="utf-8")
    return {**summary, "flavors": {"python_function": flavor}}


def _columns(**types: str) -> str:
    return json.dumps([{"type": kind, "name": name, "required": True} for name, kind in types.items()])


def _requirements(run: Run) -> list[str]:
    """asrexp's dependencies, at the versions that are installed."""
    uses_torch = run.config["frontend"].get("_target_", "").endswith("TransformersFrontend")
    lines = [
        line for line in metadata.requires("asrexp") or [] if ";" not in line or uses_torch and "'transformers'" in line
    ]
    names = [re.split(r"[^\w.-]", line)[0] for line in lines]
    return [f"{name}=={metadata.version(name).partition('+')[0]}" for name in names]


def _write_wheel(file: Path) -> None:
    """Pack the code that is running as a wheel, since asrexp is not on PyPI. It serves only to load models."""
    package, info = Path(__file__).parents[1], f"asrexp-{__version__}.dist-info"
    contents = {path.relative_to(package.parent).as_posix(): path.read_bytes() for path in package.rglob("*.py")}
    contents[f"{info}/METADATA"] = f"Metadata-Version: 2.1\nName: asrexp\nVersion: {__version__}\n".encode()
    contents[f"{info}/WHEEL"] = b"Wheel-Version: 1.0\nGenerator: asrexp\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    record = ""
    for name, content in contents.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
        record += f"{name},sha256={digest},{len(content)}\n"
    contents[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()
    file.parent.mkdir()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as wheel:
        for name, content in contents.items():
            wheel.writestr(name, content)


class PyfuncRecognizer:
    """A recognizer with the interface of MLflow's `python_function` models."""

    def __init__(self, file: str) -> None:
        from asrexp.recognizer import Recognizer

        self.recognizer = Recognizer.load(file)

    def predict(self, table: Any, params: Any = None) -> Any:
        """A DataFrame of `label` and `confidence`, for one whose column `audio` has bytes, base64 text or paths."""
        import pandas as pd
        from mlflow.exceptions import MlflowException

        if any(isinstance(cell, list | np.ndarray) for cell in table["audio"]):
            table = table.explode("audio", ignore_index=True)  # MLflow makes one row of a dictionary with a list.
        try:
            answers = [self.recognizer.recognize(_recording(cell)) for cell in table["audio"]]
        except AsrexpError as error:
            raise MlflowException.invalid_parameter_value(str(error)) from error
        return pd.DataFrame(answers, index=table.index, columns=["label", "confidence"])


def _recording(cell: Any) -> Any:
    """A cell as `recognize` takes it. A server never opens a path, which would let its clients probe its files."""
    if not isinstance(cell, str) or _SERVED not in os.environ and os.path.isfile(cell):
        return cell
    try:
        return base64.b64decode("".join(cell.split()), validate=True)
    except (binascii.Error, ValueError) as error:
        remedy = "Send a file's bytes in base64" + ("" if _SERVED in os.environ else ", or give a file that exists")
        raise DataError(f"The audio {cell[:60]!r} cannot be read. {remedy}.") from error


def _load_pyfunc(file: str) -> PyfuncRecognizer:
    """MLflow calls the function of this name to load the model."""
    return PyfuncRecognizer(file)
