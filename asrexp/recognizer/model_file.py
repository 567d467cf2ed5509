"""model.npz: a JSON header and plain arrays. Reading it runs no code that it names."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from asrexp import __version__, classifiers
from asrexp.audio.reading import SUFFIXES
from asrexp.base.arrays import Arrays, pack, read_arrays, unpack
from asrexp.base.errors import AsrexpError, ConfigError, DataError, listing
from asrexp.base.files import atomic
from asrexp.base.settings import as_saved, settings_of
from asrexp.frontend import BaseFrontend, Frontend, PretrainedFrontend, TransformersFrontend, WhisperFrontend
from asrexp.frontend.base import Features
from asrexp.language.orthography import Orthography
from asrexp.recognizer.pipeline import STEPS, P, Pipeline
from asrexp.recognizer.steps import ProjectionStep, Step

FORMAT_VERSION = 5
_FRONTENDS = (Frontend, PretrainedFrontend, TransformersFrontend, WhisperFrontend)
_BUILT_IN = (*_FRONTENDS, *(vars(classifiers)[name] for name in classifiers.__all__))


class _Refusal(Exception):
    """The file is sound, but cannot be used here."""


def write(path: Path, recognizer: Pipeline) -> None:
    """Save a recognizer atomically. Raises ConfigError if the classifier cannot be stored as plain arrays."""
    classifier = recognizer.classifier
    if not classifier.abilities.saves:
        raise ConfigError("Only a SequenceClassifier with to_arrays and from_arrays can be saved.")
    header = {
        "format": "asrexp-model",
        "format_version": FORMAT_VERSION,
        "asrexp": __version__,
        "frontend": settings_of(recognizer.frontend),
        "frontend_class": type(recognizer.frontend).__name__,
        "weights": recognizer.frontend.weights_id,
        "classifier": type(classifier).__name__,
        "settings": settings_of(classifier),
        "classes": classifier.classes_.tolist(),
        "n_features": classifier.n_features_in_,
        "bandwidth": recognizer.bandwidth,
        "synthetic": recognizer.synthetic,
    }
    if classifier.orthography:
        header["orthography"] = asdict(classifier.orthography)
    if user_classes := [
        type(part).__name__ for part in (recognizer.frontend, classifier) if type(part) not in _BUILT_IN
    ]:
        header["own_classes"] = user_classes  # One of these may have the name of one of ours.
    arrays: dict[str, Any] = classifier.to_arrays() | {"header": np.array(json.dumps(header, default=_json_value))}
    for step in recognizer.steps:
        arrays |= pack(f"steps.{step.name}", step)
    if pickled := [name for name, array in arrays.items() if np.asarray(array).dtype.hasobject]:
        raise ConfigError(f"{header['classifier']}.to_arrays gave objects in {pickled[0]}: give numbers or text.")
    with atomic(path) as partial, open(partial, "wb") as file:
        np.savez(file, **arrays)


def read(path: Path, classes: Sequence[type], build: type[P]) -> P:
    """Load a recognizer from a model file or a run folder. `classes` are the user's that it may name.

    Raises DataError if the file is missing or damaged, or needs a version, class or weights that are not here.
    """
    file = _located(path)
    try:
        arrays = read_arrays(file)
        user_classes = [cls for cls in classes if cls not in _BUILT_IN]
        known = {cls.__name__: cls for cls in (*_BUILT_IN, *user_classes)}
        recognizer = build(**_fields(json.loads(str(arrays.pop("header"))), arrays, known))
        _try_out(recognizer)
        return recognizer
    except _Refusal as error:
        raise DataError(f"{file}: {error}") from None
    except Exception as error:  # Damage can surface as nearly anything in json or NumPy.
        raise DataError(f"{file}: is damaged or not an asrexp model ({error}). Copy or train it again.") from error


def _located(path: Path) -> Path:
    """The model file that `path` names, directly or as a run folder."""
    file = path / "model.npz" if path.is_dir() else path
    if not file.is_file():
        inside = [model.parent for model in sorted(path.glob("[!.]*/model.npz"))]
        hint = f" Runs in it: {listing(inside, 3)}. A sweep's report names its best." if inside else ""
        raise DataError(f"{file}: there is no such model. Give one run's folder, or its model.npz.{hint}")
    if file.suffix.lower() in SUFFIXES:
        raise ConfigError(f"{file} is a recording. Give the model first, then the audio.")
    return file


def _fields(header: dict[str, Any], arrays: Arrays, known: dict[str, type]) -> dict[str, Any]:
    """The arguments of the recognizer that a file holds."""
    if header["format_version"] > FORMAT_VERSION:
        raise _Refusal(f"has format {header['format_version']}, from a newer asrexp. Upgrade asrexp to use it.")
    header = {"frontend_class": "Frontend", "weights": ""} | header  # Version 1 knew only MFCC.
    for kind, name in (("classifier", header["classifier"]), ("front end", header["frontend_class"])):
        if name not in known or (name in header.get("own_classes", []) and known[name] in _BUILT_IN):
            raise _Refusal(f"needs the {kind} {name}. In Python: Recognizer.load(path, classes=[{name}]).")
    frontend_class, classifier_class = known[header["frontend_class"]], known[header["classifier"]]
    frontend = frontend_class(**as_saved(frontend_class, header["frontend"]))
    _check_weights(frontend, header["weights"])
    steps = tuple(step for kind in STEPS if (step := _pop_step(kind, arrays)))
    classifier = classifier_class(**as_saved(classifier_class, header["settings"]))
    classifier.classes_, classifier.n_features_in_ = np.array(header["classes"]), header["n_features"]
    if written := header.get("orthography"):
        classifier.orthography = Orthography(**written | {"letters": tuple(written["letters"])})
    classifier.from_arrays(arrays)
    training = {"bandwidth": float(header["bandwidth"]), "synthetic": bool(header["synthetic"])}
    return {"frontend": frontend, "classifier": classifier, **training, "steps": steps}


def _check_weights(frontend: BaseFrontend, trained_on: str) -> None:
    """Refuse the model unless the front end's installed weights are those that it was trained on."""
    try:
        installed = frontend.weights_id
    except AsrexpError as error:
        raise _Refusal(f"was trained on the weights {trained_on}. {error}") from error
    if not frontend.has_weights(trained_on):
        raise _Refusal(
            f"was trained on the weights {trained_on or '(none)'}, and those here are {installed or '(none)'}. "
            "Install the same weights, or train it again."
        )


def _pop_step(kind: type[Step], arrays: Arrays) -> Step | None:
    """Rebuild a fitted step, if it was saved. Its arrays leave `arrays`, so that the classifier gets only its own."""
    prefix = f"steps.{kind.name}"
    step_arrays = {key: arrays.pop(key) for key in list(arrays) if key.startswith(f"{prefix}.")}
    return unpack(prefix, kind, step_arrays)[0] if step_arrays else None


def _try_out(recognizer: Pipeline) -> None:
    """Recognise dummy frames, so that arrays that do not belong together fail here and not on a user's recording."""
    width = recognizer.classifier.n_features_in_
    if projection := recognizer.step(ProjectionStep):
        n_inputs, n_outputs = projection.matrix.shape
        width += n_inputs - n_outputs
    (decision,) = recognizer.decide([Features(np.zeros((3, width)), pitch=np.ones(3))])
    if not np.isfinite(decision.margin or 0):
        raise ValueError("its scores are not numbers")


def _json_value(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else str(value)
