"""Fills the stretches that a person has marked and left empty, in a copy of their ELAN or Praat file."""

import bisect
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from asrexp.audio.segments import Segment
from asrexp.base.errors import ConfigError, listing
from asrexp.base.files import relative_path
from asrexp.corpus.readers.tiers import CONFIDENCE, HITS, OURS, Tier, choice
from asrexp.corpus.readers.tiers.elan import origin_of, root_of
from asrexp.corpus.readers.tiers.textgrid import parsed_grid
from asrexp.corpus.writers.tiers import Tiers, named_layers
from asrexp.drafting.drafts import Drafted, drafted, marks_of, sentences_of
from asrexp.language.orthography import Orthography

_LONGEST_MARKED = 30  # seconds. In Praat, a longer empty interval is only what has not been marked yet.


class Stretch(NamedTuple):
    tier: str
    place: int  # among its tier's annotations or intervals
    start: float
    end: float


Filled = dict[Stretch, list[Drafted]]


class Marked:
    """A file of tiers, and the empty stretches of those that are for the speech."""

    suffix: str
    cuts_long_stretches = False

    def __init__(self, path: Path, tiers: Sequence[Tier], empty: Sequence[Stretch], asked: str | None) -> None:
        self.path, self.is_a_draft = path, any(tier.kind == CONFIDENCE for tier in tiers)
        usable = [tier for tier in tiers if tier.kind not in (*OURS, HITS) and not tier.points]
        chosen = [tier for tier in usable if asked in (tier.name, tier.kind)] if asked else choice.for_speech(usable)
        if asked and not chosen:
            raise ConfigError(f"{path}: has no tier {asked}. It has {listing(tier.name for tier in usable)}.")
        self.speakers = {tier.name: tier.speaker for tier in chosen}
        self.stretches = [stretch for stretch in empty if stretch.tier in self.speakers]

    def filled(self, words: Sequence[Segment], orthography: Orthography) -> Filled:
        """The drafts of those stretches in which words were heard."""
        middles, filled = [(word.start + word.end) / 2 for word in words], {}
        for stretch in self.stretches:
            _, _, start, end = stretch
            if not (own := words[bisect.bisect_right(middles, start) : bisect.bisect_left(middles, end)]):
                continue
            if self.cuts_long_stretches and end - start > _LONGEST_MARKED:
                filled[stretch] = sentences_of(own, start, end, orthography)
            else:
                filled[stretch] = [drafted(own, start, end, orthography)]
        return filled

    def write(self, file: Path, filled: Filled) -> None:
        """Write a copy that has the drafts, and the tiers that mark them as a model's."""
        raise NotImplementedError


def _new_tiers(filled: Filled, seconds: float, taken: Sequence[str]) -> Tiers:
    marks = marks_of([draft for drafts in filled.values() for draft in drafts])
    return named_layers(marks, seconds, taken)


class MarkedElan(Marked):
    suffix = ".eaf"

    def __init__(self, path: Path, audio: Path, asked: str | None) -> None:
        self._root = root_of(path)
        self._origin = origin_of([media.attrib for media in self._root.iter("MEDIA_DESCRIPTOR")], audio)
        self._tiers = {tier.get("TIER_ID", ""): tier for tier in self._root.findall("TIER")}
        self._slots = {slot.get("TIME_SLOT_ID"): slot.get("TIME_VALUE") for slot in self._root.iter("TIME_SLOT")}
        self._by_id = {item.get("ANNOTATION_ID"): item for item in self._root.findall("TIER/ANNOTATION/*")}
        tiers, empty = [], []
        for name, tier in self._tiers.items():
            tiers.append(Tier(name, [], tier.get("PARTICIPANT", ""), bool(tier.get("PARENT_REF"))))
            for k, item in enumerate(tier.findall("ANNOTATION/*")):
                if not item.findtext("ANNOTATION_VALUE", "").strip() and (span := self._span(item)):
                    empty.append(Stretch(name, k, *span))
        super().__init__(path, tiers, empty, asked)

    def _span(self, item: Element | None) -> tuple[float, float] | None:
        while item is not None and item.get("ANNOTATION_REF"):
            item = self._by_id.get(item.get("ANNOTATION_REF"))
        if item is None:
            return None
        start, end = (self._slots.get(item.get(name)) for name in ("TIME_SLOT_REF1", "TIME_SLOT_REF2"))
        return ((int(start) + self._origin) / 1000, (int(end) + self._origin) / 1000) if start and end else None

    def write(self, file: Path, filled: Filled) -> None:
        items = {name: tier.findall("ANNOTATION/*") for name, tier in self._tiers.items()}
        for stretch, (draft,) in filled.items():
            item = items[stretch.tier][stretch.place]
            (item.findall("ANNOTATION_VALUE") or [SubElement(item, "ANNOTATION_VALUE")])[0].text = draft.sentence.label
        self._add(_new_tiers(filled, float("inf"), list(self._tiers)))
        for media in self._root.iter("MEDIA_DESCRIPTOR"):
            if link := media.get("RELATIVE_MEDIA_URL"):
                way = relative_path(self.path.parent / link.removeprefix("file:"), file.parent).as_posix()
                media.set("RELATIVE_MEDIA_URL", way if way.startswith("../") else f"./{way}")
        ElementTree.ElementTree(self._root).write(file, "UTF-8", xml_declaration=True)

    def _add(self, tiers: Tiers) -> None:
        root, order = self._root, self._root.findall("TIME_ORDER")[0]
        slot_ids = (name for k in itertools.count(1) if (name := f"ts{k}") not in self._slots)
        counters = [item for item in root.iter("PROPERTY") if item.get("NAME") == "lastUsedAnnotationId"]
        last = max(int(digits) for name in ["0", *self._by_id] if (digits := (name or "").lstrip("a")).isdecimal())
        place = max(map(list(root).index, self._tiers.values())) + 1  # The schema fixes the order of the elements.
        if all(kind.get("LINGUISTIC_TYPE_ID") != "asrexp" for kind in root.iter("LINGUISTIC_TYPE")):
            root.insert(place, Element("LINGUISTIC_TYPE", LINGUISTIC_TYPE_ID="asrexp", TIME_ALIGNABLE="true"))
        for (_, name), segments in reversed(tiers.items()):
            root.insert(place, tier := Element("TIER", LINGUISTIC_TYPE_REF="asrexp", TIER_ID=name))
            for label, _, start, end in segments:
                last += 1
                item = SubElement(SubElement(tier, "ANNOTATION"), "ALIGNABLE_ANNOTATION", ANNOTATION_ID=f"a{last}")
                for attribute, time in (("TIME_SLOT_REF1", start), ("TIME_SLOT_REF2", end)):
                    item.set(attribute, slot := next(slot_ids))
                    SubElement(order, "TIME_SLOT", TIME_SLOT_ID=slot, TIME_VALUE=str(round(1000 * time) - self._origin))
                SubElement(item, "ANNOTATION_VALUE").text = label
        for counter in counters:
            counter.text = str(last)


class MarkedTextGrid(Marked):
    suffix, cuts_long_stretches = ".textgrid", True

    def __init__(self, path: Path, audio: Path, asked: str | None) -> None:
        self._grid, self._origin = parsed_grid(path, None, audio)
        tiers = [Tier(tier["name"], [], points=tier["class"] != "IntervalTier") for tier in self._grid["tiers"]]
        empty = [
            Stretch(tier["name"], k, entry[0] - self._origin, entry[-2] - self._origin)
            for tier in self._grid["tiers"]
            for k, entry in enumerate(tier["entries"])
            if not entry[-1].strip()
        ]
        super().__init__(path, tiers, empty, asked)

    def write(self, file: Path, filled: Filled) -> None:
        from praatio.utilities import textgrid_io

        grid, drafts = self._grid, {stretch[:2]: own for stretch, own in filled.items()}
        for tier in grid["tiers"]:
            entries: list[tuple] = []
            for k, entry in enumerate(tier["entries"]):
                own = [draft.sentence for draft in drafts.get((tier["name"], k), [])]
                entries += self._intervals(own, *entry[:2]) if own else [entry]
            tier["entries"] = entries
        first, last = float(grid["xmin"]), float(grid["xmax"])
        for (_, name), own in _new_tiers(filled, last - self._origin, [t["name"] for t in grid["tiers"]]).items():
            intervals = self._intervals(own, first, last)
            grid["tiers"].append(
                {"class": "IntervalTier", "name": name, "xmin": first, "xmax": last, "entries": intervals}
            )
        text = textgrid_io.getTextgridAsStr(grid, "long_textgrid", False, minimumIntervalLength=0)
        file.write_text(text, encoding="utf-8")

    def _intervals(self, segments: Sequence[Segment], first: float, last: float) -> list[tuple]:
        """The segments on the grid's clock, with empty intervals between them."""
        intervals: list[tuple] = []
        for label, _, start, end in segments:
            start, end = max(start + self._origin, first), min(end + self._origin, last)
            intervals += [(first, start, ""), (start, end, label)]
            first = end
        return [interval for interval in (*intervals, (first, last, "")) if interval[1] > interval[0]]


def marked_in(path: Path, audio: Path, tier: str | None) -> Marked:
    return (MarkedElan if path.suffix.lower() == ".eaf" else MarkedTextGrid)(path, audio, tier)
