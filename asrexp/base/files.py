"""Writing that is all or nothing: a reader, or a later run, never meets half a file or half a folder."""

import errno
import hashlib
import json
import os
import re
import shlex
import shutil
import uuid
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from asrexp.base.errors import AsrexpError

_MOST_ON_TERMINAL = 10


@contextmanager
def atomic(target: Path, is_finished: Callable[[Path], bool] = lambda _: False) -> Iterator[Path]:
    """Yield a hidden path beside `target`. The file or folder made there becomes `target` if the block ends well.

    A folder that another process has made meanwhile stays in its place, if it `is_finished`.
    """
    partial = _partial_for(target)
    try:
        with writing(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            yield partial
            try:
                os.replace(partial, target)
            except OSError:
                if not is_finished(target):
                    raise
    finally:
        shutil.rmtree(partial, ignore_errors=True)
        with suppress(OSError):
            partial.unlink()


@contextmanager
def writing(target: Path) -> Iterator[None]:
    """Turn an OSError in the block, as from a full or read-only disk, into an error that names `target`."""
    try:
        yield
    except OSError as error:
        raise AsrexpError(f"Cannot write {target}: {error.strerror or error}. {_remedy(error)}") from error


def _remedy(error: OSError) -> str:
    elsewhere = "choose a folder that you can write to (runs_dir=FOLDER for runs)"
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"Free some space on its disk and try again, or {elsewhere}."
    if isinstance(error, PermissionError):  # Windows says the same of a file that another program has open.
        return f"If it is open in Word, Excel or another program, close it there and try again. If not, {elsewhere}."
    return f"Check the path, or {elsewhere}."


class OwnFiles:
    """Writes files under a folder again and again, but never over one that a person has made or edited."""

    def __init__(self, folder: Path) -> None:
        self._log = folder / ".asrexp-written"  # the hash of each file that was ever written
        self._hashes = set(self._log.read_bytes().split()) if self._log.is_file() else set()
        self.edited: list[Path] = []  # the targets that were left as they were

    def is_edited(self, target: Path) -> bool:
        return target.exists() and (target.is_dir() or _hash_of(target) not in self._hashes)

    @contextmanager
    def replacing(self, target: Path) -> Iterator[Path]:
        """Yield a hidden path beside `target`. The file made there becomes `target`, unless that has been edited."""
        with suppress(_Edited), atomic(target) as partial:
            yield partial
            if self.is_edited(target):
                self.edited.append(target)
                raise _Edited
            if (written := _hash_of(partial)) not in self._hashes:
                with open(self._log, "ab") as log:  # First, so that an interruption leaves no file that looks edited.
                    log.write(written + b"\n")
                self._hashes.add(written)


class _Edited(Exception):
    pass


def _hash_of(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).hexdigest().encode()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def write_durably(path: Path, content: bytes) -> None:
    """Replace a file that holds a person's work. It keeps its permissions, and is on the disk when this returns."""
    path = Path(os.path.realpath(path))  # A link stays a link.
    with atomic(path) as partial:
        with open(partial, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            open(path, "r+b").close()  # Replacing would pass over the file's own protection.
            shutil.copymode(path, partial)


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Replace all these files, or none: if one cannot be replaced, those before it get their old content back."""
    with ExitStack() as leftovers, ExitStack() as undoing:
        staged = {}
        for target, content in contents.items():
            with writing(target):
                target.parent.mkdir(parents=True, exist_ok=True)
                old, new = (_partial_for(target) for _ in range(2))
                for partial in (old, new):
                    leftovers.callback(partial.unlink, missing_ok=True)
                if target.exists():
                    open(target, "r+b").close()  # Windows refuses this while Word has the file open.
                    shutil.copy2(target, old)
                new.write_bytes(content)
                staged[target] = old, new
        for target, (old, new) in staged.items():
            with writing(target):
                os.replace(new, target)
            undoing.callback(_restore, target, old)
        undoing.pop_all()


def _restore(target: Path, old: Path) -> None:
    with suppress(OSError):
        os.replace(old, target) if old.exists() else target.unlink()


def _partial_for(target: Path) -> Path:
    return target.with_name(f".partial-{uuid.uuid4().hex[:12]}{target.suffix[:8]}")


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def safe_name(text: str, most: int = 60) -> str:
    """The text as a file name of about `most` characters at most, valid on Linux, macOS and Windows."""
    name = re.sub(r'[\x00-\x1f<>:"/\\|?*\s]+', "_", text)[:most].strip("._") or "_"
    return f"{name}_" if re.fullmatch(r"(?i)con|prn|aux|nul|com\d|lpt\d", name) else name


def quoted(path: Path | str) -> str:
    """A path as it must be typed in this system's shell."""
    text = f"./{path}" if str(path).startswith("-") else str(path)
    if os.name != "nt":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:/\\-]+", text) else f'"{text}"'


def relative_path(path: Path, folder: Path) -> Path:
    """The way from `folder` to `path`. If there is none, as between two drives of Windows, the absolute path."""
    try:
        return Path(os.path.relpath(path, folder))
    except ValueError:
        return path.absolute()


def abridged(lines: Sequence[str], name: str) -> list[str]:
    """A list for the terminal. A long one is cut to a few lines and a count, and saved whole in the user's cache."""
    if len(lines) <= _MOST_ON_TERMINAL:
        return list(lines)
    from platformdirs import user_cache_path

    text = "".join(f"{line}\n" for line in lines).encode(errors="backslashreplace").decode()
    file = user_cache_path("asrexp") / "lists" / f"{safe_name(name)}-{zlib.crc32(text.encode()):08x}.txt"
    try:
        write_text(file, text)
    except AsrexpError:
        return list(lines)
    shown = _MOST_ON_TERMINAL // 2
    return [*lines[:shown], f"...and {len(lines) - shown:,} more, all listed in {file}"]
