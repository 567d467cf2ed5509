"""The MODEL argument of `recognize` and `evaluate`."""

import logging
from pathlib import Path

logger = logging.getLogger(__name__)


def is_model(path: Path) -> bool:
    """Whether the path is a model file, or the folder of a run or a sweep.

    A shell's `*` that matches several runs puts all but the first among the recordings, where this can spot them.
    """
    return path.suffix == ".npz" or (path / "model.npz").is_file() or (path / "sweep.json").is_file()


def chosen_model(argument: str) -> str:
    """The path of the model to load: the argument itself, or the best run's folder if it names a sweep."""
    if not Path(argument, "sweep.json").is_file():
        return argument
    from asrexp.store.sweeps import best_model  # It is slow to import, and `recognize` rarely needs it.

    folder, explanation = best_model(Path(argument))
    logger.info(explanation)
    return str(folder)
