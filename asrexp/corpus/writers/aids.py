"""What helps a person to check a manifest and has no place in its rows. It is kept in a hidden file beside it."""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from asrexp.base.files import write_json
from asrexp.corpus.writers.manifest import Manifest
from asrexp.corpus.writers.table import Row


class Aids(NamedTuple):
    words: Sequence[str] = ()  # the list that was read, in order, or the words to choose from
    examples: Sequence[Row] = ()  # a recording of each word, whose path starts at the manifest's own folder
    letters: Sequence[str] = ()  # those of the model that drafted it


def write_aids(manifest: Manifest, aids: Aids) -> None:
    write_json(manifest.beside("aids"), aids._asdict())


def read_aids(manifest: Manifest) -> Aids:
    """A manifest's aids; none if their file is missing or damaged, since its rows can be checked without them."""
    with suppress(OSError, ValueError, TypeError):
        return Aids(**json.loads(manifest.beside("aids").read_bytes()))
    return Aids()
