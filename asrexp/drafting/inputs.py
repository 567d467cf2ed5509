"""The recordings that a command names, and where the results for each go."""

import os
from collections.abc import Sequence
from pathlib import Path

from asrexp.base.errors import ConfigError, DataError, joined
from asrexp.base.files import OwnFiles
from asrexp.corpus.readers.annotations import videos_beside_sound
from asrexp.corpus.readers.tiers.elan import media_names
from asrexp.corpus.tree import audio_files, list_tree
from asrexp.corpus.writers.tiers import mirrored

TIERED = (".eaf", ".TextGrid")


def recordings_in(names: Sequence[str]) -> dict[Path, Path | None]:
    """Each recording, with the file of tiers that was named in its place, if one was."""
    found: dict[Path, Path | None] = {}
    for path in (Path(os.path.abspath(name)) for name in names):
        if path.is_dir():
            tree = list_tree(path)
            if not tree.audio:
                raise DataError(f"{path}: holds no recordings. Check the path.")
            videos = videos_beside_sound(tree)
            found |= {file: found.get(file) for file in tree.audio if file not in videos}
        elif path.suffix.lower() in map(str.lower, TIERED):
            found[_sound_of(path)] = path
        else:
            found.setdefault(path, None)
    return found


def _sound_of(tiers: Path) -> Path:
    linked = media_names(tiers) if tiers.suffix.lower() == ".eaf" else []
    near = [file for file in audio_files(tiers.parent) if file.stem == tiers.stem or file.name in linked]
    if not near:
        raise DataError(f"{tiers}: its recording was not found. Put it beside that file, under the same name.")
    return min(near, key=lambda file: (file.parent != tiers.parent, file.suffix.lower() != ".wav"))


def targets_of(output: Path, files: Sequence[Path], suffixes: Sequence[str], shared: Sequence[str]) -> dict[Path, Path]:
    """The file that each recording's results go in: `output`, or for several one beside it with each one's name.

    A format among `shared` holds them all. Refuses other suffixes, and an `output` that a person has edited.
    """
    if output.suffix.lower() not in map(str.lower, suffixes):
        raise ConfigError(f"-o {output} must end in one of {joined(list(suffixes))}.")
    if len(files) > 1 and output.suffix.lower() not in shared:
        return {file: output.parent / name for file, name in mirrored(files, None, output.suffix).items()}
    if OwnFiles(output.parent).is_edited(output):
        raise ConfigError(f"{output} exists, and may hold corrections. Give -o another name, or delete it.")
    return dict.fromkeys(files, output)
