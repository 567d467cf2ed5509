"""ELAN's .eaf files, through pympi."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import unquote
from xml.etree import ElementTree

from asrexp.base.errors import DataError
from asrexp.base.text import as_written, clean
from asrexp.corpus.readers.tiers import Interval, Tier

_SCHEMA = "{http://www.w3.org/2001/XMLSchema-instance}noNamespaceSchemaLocation"


def read_eaf(path: Path, audio: Path) -> list[Tier]:
    """The tiers of an ELAN file, in seconds from the start of the `audio` file."""
    document = _document(path)
    origin = origin_of(document.media_descriptors, audio)
    try:
        return [_tier(document, name, origin) for name in document.tiers]
    except KeyError as error:
        raise DataError(f"{path}: refers to {error}, which it lacks. Open it in ELAN and save it again.") from error


def origin_of(media: Sequence[dict[str, str]], audio: Path) -> int:
    """The milliseconds of `audio` before the time line begins. Each of the linked files may have its own."""
    ranked = sorted(media, key=lambda m: (_file_name(m) != audio.name, not m.get("MIME_TYPE", "").startswith("audio")))
    return int(ranked[0].get("TIME_ORIGIN") or 0) if ranked else 0


def root_of(path: Path) -> ElementTree.Element:
    """The XML of an ELAN file, with its comments. Raises DataError if it is not one."""
    _document(path)
    return ElementTree.parse(
        path, ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
    ).getroot()


def media_names(path: Path) -> list[str]:
    """The names of the media files that an ELAN file links to, without the folders of the annotator's machine."""
    return list(map(_file_name, _document(path).media_descriptors))


def _file_name(media: dict[str, str]) -> str:
    link = media.get("RELATIVE_MEDIA_URL") or media.get("MEDIA_URL", "")
    return unquote(link).replace("\\", "/").rpartition("/")[2]


def _document(path: Path) -> Any:
    from pympi import Eaf

    try:
        root = ElementTree.parse(path).getroot()
        root.set(_SCHEMA, root.get(_SCHEMA, ""))  # pympi demands this optional attribute.
        with TemporaryDirectory() as scratch:
            ElementTree.ElementTree(root).write(copy := Path(scratch, "copy.eaf"), "utf-8")
            return Eaf(str(copy), suppress_version_warning=True)
    except Exception as error:  # pympi raises a bare Exception for bad XML.
        raise DataError(f"{path}: is not a readable ELAN file. Open it in ELAN and save it again.") from error


def _tier(document: Any, name: str, origin: int) -> Tier:
    """One tier with its times in seconds. An annotation that refers to another takes the times of that one."""
    aligned, referring, attributes, _ = document.tiers[name]
    labels: dict[tuple[str, str], list[str]] = {}
    spans = _timed_spans(aligned, document.timeslots)
    for annotation, span in spans.items():
        labels.setdefault(span, []).append(aligned[annotation][2] or "")
    of_parents: dict[str, dict[str, tuple[str, str]]] = {}
    for parent, value, *_ in referring.values():  # Subdivisions have no times of their own, so they are joined.
        while parent not in document.tiers[document.annotations[parent]][0]:
            parent = document.tiers[document.annotations[parent]][1][parent][0]
        if (owner := document.annotations[parent]) not in of_parents:
            of_parents[owner] = _timed_spans(document.tiers[owner][0], document.timeslots)
        labels.setdefault(of_parents[owner][parent], []).append(value or "")

    def seconds(slot: str) -> float | None:
        return None if document.timeslots[slot] is None else (document.timeslots[slot] + origin) / 1000

    intervals = [Interval(seconds(a), seconds(b), as_written(" ".join(values))) for (a, b), values in labels.items()]
    labelled = sorted((interval for interval in intervals if interval.label), key=lambda i: i.start or 0)
    participant, parent = (clean(attributes.get(key) or "") for key in ("PARTICIPANT", "PARENT_REF"))
    subdivided = any(values[1:] for values in labels.values())
    return Tier(clean(name), labelled, participant, bool(parent), subdivided=subdivided, parent=parent)


def _timed_spans(aligned: dict[str, Any], times: dict[str, int | None]) -> dict[str, tuple[str, str]]:
    """Each annotation's two time slots, in the order spoken. Words that meet at slots with no time share a span."""
    starting_at = {first: annotation for annotation, (first, *_) in aligned.items() if times[first] is None}
    spans: dict[str, tuple[str, str]] = {}
    for annotation in sorted(aligned, key=lambda annotation: times[aligned[annotation][0]] is None):
        if annotation in spans:
            continue
        chain = [annotation]
        while following := starting_at.pop(aligned[chain[-1]][1], None):
            chain.append(following)
        spans |= dict.fromkeys(chain, (aligned[annotation][0], aligned[chain[-1]][1]))
    return spans
