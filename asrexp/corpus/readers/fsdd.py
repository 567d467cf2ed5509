"""The Free Spoken Digit Dataset (Jakobovski and contributors, CC BY-SA 4.0) and its official split."""

import hashlib
import sys
import zipfile
from dataclasses import replace
from pathlib import Path, PurePosixPath

from asrexp.base.errors import DataError
from asrexp.base.files import atomic, writing
from asrexp.corpus.recordings import Recording

COMMIT = "26eb9aaf76e81b692f806f9140c2d2777410d7a1"
URL = f"https://github.com/Jakobovski/free-spoken-digit-dataset/archive/{COMMIT}.zip"
# Of the recordings, not of the archive: GitHub does not promise to pack a commit the same way twice.
CONTENT_SHA256 = "0fbe6612aaa20a80ef4371894a46e060038337a518fe3d4728cb7eee7caa013c"


def content_hash(files: list[Path]) -> str:
    """The SHA-256 of the files' names and contents, whatever their order or folder."""
    digest = hashlib.sha256()
    for file in sorted(files, key=lambda file: file.name):
        digest.update(file.name.encode() + hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest()


def download() -> Path:
    """The folder of recordings, fetched into the user's cache the first time."""
    import pooch
    from filelock import FileLock

    cache = Path(pooch.os_cache("asrexp"))
    folder = cache / f"fsdd-{COMMIT[:8]}"
    if folder.is_dir():
        return folder
    with writing(cache):
        cache.mkdir(parents=True, exist_ok=True)
    with FileLock(cache / "fsdd.lock"):
        if not folder.is_dir():
            with atomic(folder) as partial:
                _fetch(partial)
    return folder


def _fetch(folder: Path) -> None:
    import pooch

    folder.mkdir()
    archive = folder / "archive.zip"
    remedy = f"Get {URL} another way, unpack it, and add corpus.path=ITS_RECORDINGS_FOLDER."
    try:
        pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), timeout=20)(URL, str(archive), None)
        with zipfile.ZipFile(archive) as packed:
            for name in map(PurePosixPath, packed.namelist()):
                if name.parent.name == "recordings" and name.suffix == ".wav":
                    (folder / name.name).write_bytes(packed.read(str(name)))
    except (OSError, zipfile.BadZipFile) as error:
        raise DataError(f"FSDD could not be downloaded ({type(error).__name__}). {remedy}") from error
    archive.unlink()
    if content_hash(list(folder.iterdir())) != CONTENT_SHA256:
        raise DataError(f"The download does not hold FSDD's recordings as of commit {COMMIT[:8]}. {remedy}")


def with_official_split(recording: Recording) -> Recording:
    """The recording with FSDD's official split: takes 0 to 4 are for testing, and the rest for training."""
    take = recording.path.stem.rpartition("_")[2]
    if not take.isdecimal():
        raise DataError(f"{recording.path}: is not named like FSDD's 7_jackson_0.wav. Leave out corpus=fsdd.")
    return replace(recording, split="test" if int(take) < 5 else "train")
