"""What a corpus's names allow, before anything is heard: which parts could be the word, and which the speaker."""

import itertools
import re
from functools import cached_property
from typing import NamedTuple

from asrexp.corpus.layout.columns import Column, cut_names, is_mark
from asrexp.corpus.layout.patterns import Reading, read_names
from asrexp.corpus.layout.takes import numbered, without_copy_marks
from asrexp.corpus.recordings import SPLITS

# Text before a number that says what the number is. File managers count in brackets.
SPEAKER_HINT = re.compile(r"(?i)(spk|spkr|speaker|talker|sub|subj|subject|participant|user|person|voice|actor)\W*_?$")
TAKE_HINT = re.compile(r"(?i)(take|rep|utt|utterance|rec|recording|clip|file|audio|sample|track|session|day)\W*_?$|\($")
_DATE = re.compile(r"(?<!\d)(19|20)\d\d([-_.])[01]\d\2[0-3]\d(?!\d)(\D{1,4}\d\d([-_.:])\d\d\4\d\d)?")
_MOST_JOINED = 4  # parts in one word or name


class Span(NamedTuple):
    """The parts from `first` to `last` of one file's or folder's name, read as one column."""

    first: int
    last: int
    column: Column

    def overlaps(self, other: "Span") -> bool:
        return self.first <= other.last and other.first <= self.last


class Speaker(NamedTuple):
    span: Span
    group: Span | None  # a sex, town or batch within which speakers are numbered anew
    column: Column  # the people


class Layout:
    def __init__(self, names: list[str]) -> None:
        self.names = names
        self.tidy_names = numbered(without_copy_marks(names))
        self.rows, self.parts = cut_names(self.tidy_names)
        varying = [Span(k, k, part) for k, part in enumerate(self.parts) if isinstance(part, Column)]
        self.splits = [span for span in varying if all(v.lower() in SPLITS for v in span.column.distinct)][:1]
        self.atoms = [span for span in varying if span not in self.splits]

    @cached_property
    def spans(self) -> list[Span]:
        """The runs of parts that could name something. A time, a counter or a value that hardly recurs cannot."""
        times = [atom.column for atom in self.atoms if atom.column.of_times or self._in_a_date(atom)]
        spans = []
        for k, start in enumerate(self.atoms):
            for end in self.atoms[k : k + _MOST_JOINED]:
                run = self.parts[start.first : end.last + 1]
                if "/" in run or any(map(end.column.groups_like, times)) or self.hinted(end, TAKE_HINT):
                    break
                pieces = [itertools.repeat(part) if isinstance(part, str) else part.values for part in run]
                column = start.column if end is start else Column(list(map("".join, zip(*pieces))))
                if not column.repeats:
                    break
                spans.append(Span(start.first, end.last, column))
        # Of two that fit the sound equally, the earlier wins: short before long, and names before numbers.
        return sorted(spans, key=lambda span: (span.last - span.first, self._obscurity(span)))

    def _in_a_date(self, atom: Span) -> bool:
        pieces = [part if isinstance(part, str) else part.values[0] for part in self.parts]
        place = len("".join(pieces[: atom.first]))
        return any(date.start() <= place < date.end() for date in _DATE.finditer("".join(pieces)))

    def speakers(self, label: Span) -> list[Speaker]:
        """The ways to name the speaker, if `label` is the word."""
        crossing = [span for span in self.spans if self.crosses(span, label) and not self._cuts_a_code(span, label)]
        sexes = [span for span in crossing if span.column.of_sexes]
        speakers = [Speaker(span, None, span.column) for span in crossing if span not in sexes]
        if hinted := [speaker for speaker in speakers if self.hinted(speaker.span, SPEAKER_HINT)]:
            speakers = hinted
        for span, _, people in [speaker for speaker in speakers if speaker.column.counter_prefix is not None]:
            for group in crossing:
                named = group.column.counter_prefix is None or len(group.column.counter_prefix) > 1  # not `1` or `t1`
                apart = group in sexes or "/" in self.parts[group.last : span.first]
                if named and apart and not group.overlaps(span) and not people.determines(group.column):
                    speakers.append(Speaker(span, group, group.column.within(people)))
        return [speaker for speaker in speakers if all(speaker.column.determines(sex.column) for sex in sexes)]

    def crosses(self, span: Span, label: Span) -> bool:
        """Whether every part of the span varies apart from the word."""
        inside = [atom.column for atom in self.atoms if atom.overlaps(span)]
        return (
            not span.overlaps(label)
            and not any(map(label.column.determines, inside))
            and not span.column.determines(label.column)
        )

    def only_counts(self, span: Span, label: Span) -> bool:
        """Whether it is a last number that alone tells a word's files apart: a take, even if voices change with it."""
        if not self.atoms or span.column.counter_prefix in (None, *"sSpP") or self.hinted(span, SPEAKER_HINT):
            return False
        is_last = self.atoms[-1].column.groups_like(span.column) and self.atoms[-1].last == len(self.parts) - 1
        return is_last and label.column.combinations(span.column) == len(self.rows)

    def attached(self, left: Span, right: Span) -> bool:
        """Whether no separator comes between the two."""
        return left.last < right.first and not any(map(is_mark, self.parts[left.last : right.first]))

    def _cuts_a_code(self, span: Span, label: Span) -> bool:
        """Whether the span is a piece of a code such as `CC1M1`, which does not hold the word."""
        token = [a for a in self.atoms if a.overlaps(span) or self.attached(a, span) or self.attached(span, a)]
        cut = not all(map(span.overlaps, token)) and not any(map(label.overlaps, token))
        return cut and (len(token) > 2 or token[0].column.counter_prefix is not None or not token[0].overlaps(span))

    def reading(self, label: Span, speaker: Speaker | None) -> Reading | None:
        """The pattern for this word and speaker, if typing it would give them back."""
        fields = {"label": label} | ({"split": self.splits[0]} if self.splits else {})
        if speaker:
            fields |= {"speaker": speaker.span} | ({"group": speaker.group} if speaker.group else {})
        reading = read_names(self._pattern(fields), self.names)
        for field, span in fields.items():
            expected = speaker.column if speaker and field == "speaker" else span.column
            read = self.column_of(reading, field)
            if not read or any(a != " ".join(b.split()) for a, b in zip(read.values, expected.values)):
                return None
        shaped = set(self.rows)
        return reading._replace(fields=[values if k in shaped else None for k, values in enumerate(reading.fields)])

    def _pattern(self, fields: dict[str, Span]) -> str:
        """The pattern with these spans as fields. Folders at the start that say nothing are left out."""
        spelled = [p if isinstance(p, str) else "*" if p.counter_prefix is None else "{take}" for p in self.parts]
        contents = [part if isinstance(part, str) else tuple(part.values) for part in self.parts]
        for field, span in fields.items():
            run = contents[span.first : span.last + 1]
            for k in range(len(contents)):  # A name may repeat its folder's.
                if contents[k : k + len(run)] == run:
                    spelled[k : k + len(run)] = [f"{{{field}}}", *[""] * (len(run) - 1)]
        folders = "".join(spelled).split("/")
        return "/".join(folders[next(k for k, folder in enumerate(folders) if re.search(r"\{(?!take)", folder)) :])

    def column_of(self, reading: Reading | None, field: str) -> Column | None:
        values = reading.column(field) if reading else []
        return Column([values[k] or "" for k in self.rows]) if any(values) else None

    def hinted(self, span: Span, hint: re.Pattern[str]) -> bool:
        before = "".join(part if isinstance(part, str) else "|" for part in self.parts[: span.first])
        prefix = span.column.counter_prefix
        return prefix is not None and bool(hint.search(before.rpartition("/")[2] + prefix))

    def _obscurity(self, span: Span) -> int:
        prefix = span.column.counter_prefix
        return 0 if prefix is None else 1 if self.hinted(span, SPEAKER_HINT) else 2 if prefix else 3
