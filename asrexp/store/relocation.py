"""Keeps a SQLite store's artifacts beside it. MLflow records absolute places, and has no call that changes them."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

FOLDER = "mlflow-artifacts"
ID_TAG = "asrexp.id"  # Only the runs that asrexp logged have it.
_BESIDE_A_STORE = re.compile(rf"(?:file:|/|\w:).*[/\\]{FOLDER}(/.*)?")
# MLflow's default locations: one that only a running server can reach, or one below whatever folder was current.
_UNUSABLE = re.compile(r"mlflow-artifacts:.*|(?:file:)?[^:]*(?::[/\\][^:]*)?[/\\]mlruns[/\\]\d+/.*")
# A table of MLflow's, and its columns for the key, the artifacts' place and the run.
RUNS = "runs", "run_uuid", "artifact_uri", "run_uuid"
MODELS = "logged_models", "model_id", "artifact_location", "source_run_id"
_OUR_RUNS = f"SELECT run_uuid FROM tags WHERE key = '{ID_TAG}'"


def follow_folder(store: Path) -> None:
    """Point what asrexp made in a SQLite store at the folder beside it, in case both were moved.

    That is our runs, and experiments that have only our runs and the very location that we give to a new one.
    """
    home = (store.parent / FOLDER).as_uri()
    with closing(sqlite3.connect(store, timeout=60)) as database, database:
        for key, place in database.execute(
            "SELECT experiment_id, artifact_location FROM experiments JOIN runs USING (experiment_id) "
            f"GROUP BY experiment_id HAVING min(run_uuid IN ({_OUR_RUNS}))"
        ).fetchall():
            if place != home and (ours := _BESIDE_A_STORE.fullmatch(place or "")) and not ours[1]:
                database.execute("UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", (home, key))
        for table, key_column, column, run_column in (RUNS, MODELS):
            query = f"SELECT {key_column}, {column} FROM {table} WHERE {run_column} IN ({_OUR_RUNS})"
            for key, place in database.execute(query).fetchall():
                if (ours := _BESIDE_A_STORE.fullmatch(place or "")) and not place.startswith(f"{home}/"):
                    moved = home + (ours[1] or "")
                    if _exists(moved) or not _exists(place):  # Else only the store's file was copied.
                        database.execute(f"UPDATE {table} SET {column} = ? WHERE {key_column} = ?", (moved, key))


def place_new(store: Path, kind: tuple[str, ...], key: str, place: str) -> None:
    """Put a new run's or model's artifacts beside the store, if its experiment's place is unusable or has moved."""
    home = (store.parent / FOLDER).as_uri()
    table, key_column, column, _ = kind
    if not place.startswith(f"{home}/") and (_UNUSABLE.fullmatch(place) or _BESIDE_A_STORE.fullmatch(place)):
        with closing(sqlite3.connect(store, timeout=60)) as database, database:
            beside = f"{home}/{key}/artifacts"
            database.execute(f"UPDATE {table} SET {column} = ? WHERE {key_column} = ?", (beside, key))


def _exists(place: str) -> bool:
    return Path(url2pathname(urlparse(place).path)).exists()
