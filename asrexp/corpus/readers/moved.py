"""Finds the files of a corpus that has moved, by the longest matching end of each path."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from asrexp.base.findings import Finding
from asrexp.base.text import clean
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.rows import locate
from asrexp.corpus.tree import audio_files, is_audio

_FOLDERS_UP = 3  # A Kaldi recipe keeps its audio some folders above the data directory.


def find_moved(listing: Path, ledger: Ledger, first: int = 0) -> None:
    """If no file of the ledger's recordings from number `first` on exists, look for them near the file that lists them.

    A recording that two files match equally well becomes unusable.
    """
    recordings = ledger.recordings[first:]
    found, ambiguous = moved_files(listing, list(dict.fromkeys(r.path for r in recordings)))
    for path, (one, other, *_) in ambiguous.items():
        ledger.unusable.append(f"{path}: is not there, and {one} and {other} match it equally. Mend the path.")
    ledger.recordings[first:] = [
        replace(r, path=found.get(r.path, r.path)) for r in recordings if r.path not in ambiguous
    ]
    ledger.handled.update(found.values())
    if found:
        text = (
            f"The paths in {listing.name} do not exist, so {len(found):,} files were matched by the ends of their paths"
        )
        ledger.findings.append(Finding(f"{text}, such as {next(iter(found.values()))}."))


def moved_files(listing: Path, paths: list[Path]) -> tuple[dict[Path, Path], dict[Path, list[Path]]]:
    """If none of the paths exists: the file near `listing` that each means, and those that match several files."""
    if not paths or any(path.exists() for path in paths):
        return {}, {}
    below: dict[str, list[Path]] = {}
    for file in audio_files(listing.parent):
        below.setdefault(_parts(file)[-1], []).append(file)
    matches = {path: _best_matches(path, listing.parent, below) for path in paths}
    claims: dict[Path, list[int]] = {}
    for length, files in matches.values():
        for file in files:
            claims.setdefault(file, []).append(length)
    found, ambiguous = {}, {}
    for path, (length, files) in matches.items():
        if len(files) > 1:
            ambiguous[path] = files
        elif files and sum(other >= length for other in claims[files[0]]) == 1:  # Else it is another row's file.
            found[path] = files[0]
    return found, ambiguous


def _best_matches(path: Path, folder: Path, below: dict[str, list[Path]]) -> tuple[int, list[Path]]:
    """The most parts that the end of `path` shares with that of a file, and the files that share so many."""
    wanted = _parts(path)
    lengths = {}
    for file in [*below.get(wanted[-1], []), *_above(path, folder)]:
        same = [ours == theirs for ours, theirs in zip(wanted[::-1], _parts(file)[::-1])]
        lengths[file] = [*same, False].index(False)
    longest = max(lengths.values(), default=0)
    exact = [file for file, length in lengths.items() if length == longest and file.suffix == path.suffix]
    return longest, exact or [file for file, length in lengths.items() if length == longest]


def _above(path: Path, folder: Path) -> Iterator[Path]:
    """The files that an end of `path` names from the folders above. Those are not searched, since they may be vast."""
    for base in folder.parents[:_FOLDERS_UP]:
        ends = (locate(base, "/".join(path.parts[k:])) for k in range(1, len(path.parts) - 1))
        yield from filter(Path.is_file, ends)


def _parts(path: Path) -> list[str]:
    """A path's parts as they are compared. A spreadsheet often leaves the suffix out."""
    return [clean(part).casefold() for part in (path.with_suffix("") if is_audio(path) else path).parts]
