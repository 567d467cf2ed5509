"""Keeps a SQLite store's artifacts beside it. MLflow records absolute places, and has no call that changes them."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

FOLDER = "mlflow-artifacts"
_OURS = re.compile(rf"(?:file://|/|\w:).*[/\\]{FOLDER}(/.*)?")
# MLflow's default locations: one that only a running server can reach, or one below whatever folder was current.
_UNUSABLE = re.compile(r"mlflow-artifacts:.*|(?:file://)?[^:]*(?::\\[^:]*)?[/\\]mlruns[/\\]\d+")


def follow_folder(store: Path, experiment: str) -> None:
    """Point the artifact locations in a SQLite store at the folder beside it, in case both were moved.

    `experiment` is pointed there too if it has one of MLflow's default locations, which cannot be logged to.
    """
    home = (store.parent / FOLDER).as_uri()
    with closing(sqlite3.connect(store, timeout=60)) as database, database:
        for key, name, place in database.execute(
            "SELECT experiment_id, name, artifact_location FROM experiments"
        ).fetchall():
            if ours := _OURS.fullmatch(place or ""):
                moved = home + (ours[1] or "")
            else:
                moved = home if name == experiment and _UNUSABLE.fullmatch(place or "") else place
            if moved != place:
                database.execute("UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", (moved, key))
        for key, place in database.execute("SELECT run_uuid, artifact_uri FROM runs").fetchall():
            if (ours := _OURS.fullmatch(place or "")) and not place.startswith(f"{home}/"):
                moved = home + (ours[1] or "")
                if _exists(moved) or not _exists(place):  # Else only the store's file was copied.
                    database.execute("UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", (moved, key))


def _exists(place: str) -> bool:
    return Path(url2pathname(urlparse(place).path)).exists()
