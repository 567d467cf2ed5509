"""The page that checks a manifest, for the command and for Python."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from asrexp.base.errors import ConfigError
from asrexp.corpus.source import Source
from asrexp.corpus.transcripts import letters_in
from asrexp.corpus.writers.manifest import Manifest
from asrexp.web.review import application
from asrexp.web.server import local_server, serve

if TYPE_CHECKING:
    import pandas as pd


def review(manifest: str | os.PathLike[str], *overrides: str, port: int | None = None) -> "pd.DataFrame":
    """Serve the page as the command does, until it is interrupted. Then return the manifest's rows, as text."""
    import pandas as pd

    table = serve_manifest(Path(manifest), overrides, port or 0).read().table
    return pd.DataFrame(table.rows).set_axis(table.header.cells, axis="columns").rename(columns=str.strip)


def serve_manifest(path: Path, keys: Sequence[str], port: int) -> Manifest:
    """Serve the page of a manifest, or of a folder's manifest.csv, until Ctrl-C."""
    if path.is_dir():
        path /= "manifest.csv"
    if not path.is_file():
        raise ConfigError(f"{path} does not exist. Give a manifest, as asrexp label or asrexp transcribe writes one.")
    source = _source_by(keys)
    manifest = Manifest(path, source.encoding)
    serve(
        "The page", local_server(application(manifest, letters_in(source.letters, source.encoding), source.task), port)
    )
    return manifest


def _source_by(keys: Sequence[str]) -> Source:
    if not keys:
        return Source()
    from asrexp.config.composition import Composer  # It is slow to import.

    return Composer(list(keys)).points()[0].experiment.corpus
