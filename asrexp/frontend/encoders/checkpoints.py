"""Finds a pretrained model's files, in a folder or on the Hugging Face hub, and reads its weights without pickle."""

import json
import logging
import os
import re
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from asrexp.base.errors import AsrexpError, ConfigError, DataError

_CONFIG, _WEIGHTS, _INDEX = "config.json", "model.safetensors", "model.safetensors.index.json"
# As the hub's client demands: no doubled dot or dash, and none at either end of the owner or of the name.
_HUB_NAME = re.compile(r"(?!.*(--|\.\.|\.git$))\w([\w.-]{0,94}\w)?/\w([\w.-]{0,94}\w)?", re.ASCII)
_SECONDS_TO_ANSWER = 10
_PICKLES = (
    "Weights in .bin or .pt files are pickles, which can run code, so they are not read. If you trust them, convert "
    "them with the transformers library: AutoModel.from_pretrained(NAME).save_pretrained(FOLDER)"
)

_MOST_LOADED = 3
_loaded: dict[object, Any] = {}
_out_of_reach: set[tuple[str, str | None]] = set()  # revisions for which the network is not tried again
_loading = threading.Lock()
T = TypeVar("T")

logger = logging.getLogger(__name__)


class Unavailable(AsrexpError):
    """A model is not on this machine, and could not be downloaded."""


class Damaged(DataError):
    """One of a model's files cannot be read."""


class Checkpoint(NamedTuple):
    """A model's files on this machine."""

    folder: Path
    revision: str | None  # the hub's commit; None for a plain folder
    config: dict[str, Any]
    weight_files: list[Path]


def find(
    model: str, revision: str | None = None, extra_files: tuple[str, ...] = (), download: bool = True
) -> Checkpoint:
    """The checkpoint that `model` names. The network is used only if there is no whole copy on this machine.

    A copy that was placed by hand has no known revision. So if one is asked for, that copy is only the last resort.
    """
    by_hand = folder_by_hand(model)
    if os.path.isdir(folder := os.path.expanduser(model)):
        return _in_folder(Path(folder).absolute(), None, extra_files)
    if os.path.isdir(by_hand) and (
        not revision or (model, revision) in _out_of_reach or not _HUB_NAME.fullmatch(model)
    ):
        return _in_folder(by_hand, None, extra_files)
    if not _HUB_NAME.fullmatch(model):
        raise ConfigError(
            f"frontend.model={model} is neither a folder nor a hub name such as openai/whisper-base. If the folder "
            f"has moved, a copy in {by_hand} will do."
        )
    try:
        return _from_hub(model, revision, extra_files, download)
    except Unavailable:
        if not by_hand.is_dir():
            raise
    logger.warning(f"Revision {revision} of {model} cannot be had. Using {by_hand}, whose revision is not known.")
    _out_of_reach.add((model, revision))
    return _in_folder(by_hand, None, extra_files)


def _from_hub(model: str, revision: str | None, extra_files: tuple[str, ...], download: bool) -> Checkpoint:
    """The checkpoint in the hub's cache. One that is missing there, or damaged, is downloaded."""
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    damaged = False
    for folder in _snapshots(model, revision):
        try:
            if all((folder / name).is_file() for name in (*_weight_names(folder), *extra_files)):
                return _in_folder(folder, folder.name, extra_files)
        except Damaged:
            damaged, revision = True, folder.name
            break
    state = "is damaged in the hub's cache" if damaged else "is not on this machine"
    if not download:
        raise Unavailable(f"{model} {state}.")
    try:
        folder = _download(model, revision, extra_files, afresh=damaged)
    except DataError:
        raise
    except Exception as error:  # The client passes on the errors of whichever HTTP library it uses.
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise Unavailable(
            f"{model} {state}, and could not be downloaded ({cause}). Check the name and the network. "
            f"Or fetch {', '.join((_CONFIG, *extra_files))} and {_WEIGHTS} from https://huggingface.co/{model} "
            f"elsewhere, and put them in {folder_by_hand(model)}, or in any folder that you give as frontend.model."
        ) from error
    return _in_folder(folder, folder.name, extra_files)


def _snapshots(model: str, revision: str | None) -> list[Path]:
    """The folders in the hub's cache that may hold this revision, the likeliest first.

    A download by its commit leaves no note of a branch. So any will do if none is asked for, and a commit's start too.
    """
    from huggingface_hub import constants, try_to_load_from_cache

    cached = try_to_load_from_cache(model, _CONFIG, revision=revision)
    configs = Path(constants.HF_HUB_CACHE, f"models--{model.replace('/', '--')}").glob(f"snapshots/*/{_CONFIG}")
    others = [
        config.parent
        for config in configs
        if revision in (None, "main") or config.parent.name.startswith(revision or "")
    ]
    named = [Path(cached).parent] if isinstance(cached, str) else []
    return named + sorted(others, key=os.path.getmtime, reverse=True)


def loaded(
    cls: Callable[[Checkpoint], T],
    model: str,
    revision: str | None,
    extra_files: tuple[str, ...] = (),
    download: bool = True,
) -> T:
    """A model's checkpoint made into a `cls`. That is done once, unless its files change or others displace it."""
    with _loading:
        checkpoint = find(model, revision, extra_files, download)
        key = cls, *((path, path.stat().st_mtime_ns) for path in checkpoint.weight_files)
        if key not in _loaded:
            if len(_loaded) == _MOST_LOADED:
                del _loaded[next(iter(_loaded))]
            _loaded[key] = cls(checkpoint)
        return _loaded[key]


def folder_by_hand(model: str) -> Path:
    """Where a user without the network can put a model's files, so that saved recognizers find them too."""
    from platformdirs import user_cache_path

    return user_cache_path("asrexp") / "models" / (model if _HUB_NAME.fullmatch(model) else Path(model).name or "_")


def _download(model: str, revision: str | None, extra_files: tuple[str, ...], afresh: bool) -> Path:
    """Fetch the files into the hub's cache, where each appears only once it is whole."""
    from huggingface_hub import get_hf_file_metadata, hf_hub_download, hf_hub_url
    from huggingface_hub.errors import EntryNotFoundError

    def size_of(name: str) -> int:
        url = hf_hub_url(model, name, revision=revision)
        return get_hf_file_metadata(url, timeout=_SECONDS_TO_ANSWER).size or 0

    size_of(_CONFIG)  # Without the network this fails at once, where a download would try again and again.
    folder = Path(hf_hub_download(model, _CONFIG, revision=revision, force_download=afresh)).parent
    revision = folder.name
    try:
        size_of(_WEIGHTS)
    except EntryNotFoundError:
        try:
            size_of(_INDEX)
        except EntryNotFoundError:
            raise DataError(
                f"{model} has no {_WEIGHTS} on the hub. {_PICKLES}, then give their folder as frontend.model."
            ) from None
        hf_hub_download(model, _INDEX, revision=revision, force_download=afresh)
    names = [*_weight_names(folder), *extra_files]
    megabytes = sum(map(size_of, names)) / 1e6
    why = "again, since its copy is damaged" if afresh else "once"
    logger.warning(
        f"Downloading {model} ({megabytes:,.0f} MB) from the Hugging Face hub, {why}, into {folder.parents[1]}."
    )
    for name in names:
        hf_hub_download(model, name, revision=revision, force_download=afresh)
    return folder


def _weight_names(folder: Path) -> list[str]:
    if (folder / _WEIGHTS).is_file() or not (folder / _INDEX).is_file():
        return [_WEIGHTS]
    return sorted({Path(str(name)).name for name in _json(folder / _INDEX).get("weight_map", {}).values()})


def _in_folder(folder: Path, revision: str | None, extra_files: tuple[str, ...]) -> Checkpoint:
    weight_names = _weight_names(folder)
    for name in (_CONFIG, *weight_names, *extra_files):
        if not (folder / name).is_file():
            pickled = f" {_PICKLES}." if name == _WEIGHTS else ""
            raise DataError(
                f"{folder}: has no {name}. Give a folder as save_pretrained or the hub lays it out.{pickled}"
            )
    for path in (weight_files := [folder / name for name in weight_names]):
        _check_whole(path, path.stat().st_mtime_ns, path.stat().st_size)
    return Checkpoint(folder, revision, _json(folder / _CONFIG), weight_files)


@cache
def _check_whole(path: Path, *stamp: int) -> None:
    """Raise Damaged unless the weights are as long as their header says. It is checked once for each stamp."""
    import safetensors

    try:
        with safetensors.safe_open(path, "numpy"):
            pass
    except (safetensors.SafetensorError, OSError) as error:
        raise Damaged(f"{path}: is cut short or damaged ({error}). Copy it again.") from error


def _json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        raise Damaged(f"{path}: is damaged ({error}). Copy it again.") from error


def read_tensors(checkpoint: Checkpoint, wanted: Callable[[str], object]) -> dict[str, np.ndarray]:
    """The tensors whose names are wanted, as float32."""
    import safetensors

    tensors = {}
    for path in checkpoint.weight_files:
        with safetensors.safe_open(path, "numpy") as file:
            types = {name: file.get_slice(name).get_dtype() for name in filter(wanted, file.keys())}
            for name in (name for name, kind in types.items() if kind != "BF16"):
                tensors[name] = file.get_tensor(name).astype(np.float32, copy=False)
        if "BF16" in types.values():  # NumPy lacks this type, which is the upper half of a float32.
            for name, raw in safetensors.deserialize(path.read_bytes()):
                if types.get(name) == "BF16":
                    bits = np.frombuffer(raw["data"], "<u2").astype(np.uint32) << 16
                    tensors[name] = bits.view(np.float32).reshape(raw["shape"])
    return tensors
