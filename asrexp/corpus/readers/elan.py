"""ELAN's .eaf files, through pympi."""

from pathlib import Path
from typing import Any
from urllib.parse import unquote

from asrexp.base.errors import DataError
from asrexp.base.text import clean
from asrexp.corpus.readers.tiers import Interval, Tier


def read_eaf(path: Path) -> list[Tier]:
    document = _document(path)
    try:
        return [_tier(document, name) for name in document.tiers]
    except KeyError as error:
        raise DataError(f"{path}: refers to {error}, which it lacks. Open it in ELAN and save it again.") from error


def media_names(path: Path) -> list[str]:
    """The names of the media files that an ELAN file links to, without the folders of the annotator's machine."""
    links = [
        media.get("RELATIVE_MEDIA_URL") or media.get("MEDIA_URL", "") for media in _document(path).media_descriptors
    ]
    return [unquote(link).replace("\\", "/").rpartition("/")[2] for link in links]


def _document(path: Path) -> Any:
    from pympi import Eaf

    try:
        return Eaf(str(path), suppress_version_warning=True)
    except Exception as error:  # pympi raises a bare Exception for bad XML.
        raise DataError(f"{path}: is not a readable ELAN file. Open it in ELAN and save it again.") from error


def _tier(document: Any, name: str) -> Tier:
    """One tier with its times in seconds. An annotation that refers to another takes the times of that one."""
    aligned, referring, attributes, _ = document.tiers[name]
    # A recording may begin before the time line does.
    origin = sum(int(media.get("TIME_ORIGIN") or 0) for media in document.media_descriptors[:1])
    labels: dict[tuple[str, str], list[str]] = {}
    for first, last, value, _ in aligned.values():
        labels.setdefault((first, last), []).append(value or "")
    for parent, value, *_ in referring.values():  # Subdivisions have no times of their own, so they are joined.
        while parent not in document.tiers[document.annotations[parent]][0]:
            parent = document.tiers[document.annotations[parent]][1][parent][0]
        labels.setdefault(document.tiers[document.annotations[parent]][0][parent][:2], []).append(value or "")

    def seconds(slot: str) -> float | None:
        return None if document.timeslots[slot] is None else (document.timeslots[slot] + origin) / 1000

    intervals = [Interval(seconds(a), seconds(b), clean(" ".join(values))) for (a, b), values in labels.items()]
    labelled = sorted((interval for interval in intervals if interval.label), key=lambda i: i.start or 0)
    return Tier(clean(name), labelled, clean(attributes.get("PARTICIPANT") or ""), bool(attributes.get("PARENT_REF")))
