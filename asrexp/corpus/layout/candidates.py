"""What a corpus's names allow, before anything is heard: the columns that could be fields, and their patterns."""

import itertools
import re
from collections.abc import Sequence

from asrexp.corpus.layout.columns import Column, Part, cut_names, pattern_of
from asrexp.corpus.layout.patterns import Reading, read_names
from asrexp.corpus.layout.takes import numbered, without_copy_marks
from asrexp.corpus.recordings import SPLITS

# Text before a number, or inside its part, that says what the number is. File managers count in brackets.
SPEAKER_HINT = re.compile(r"(?i)(spk|spkr|speaker|talker|sub|subj|subject|participant|user|person|voice|actor)\W*_?$")
TAKE_HINT = re.compile(r"(?i)(take|rep|utt|utterance|rec|recording|clip|file|audio|sample|track|session|day)\W*_?$|\($")


class Layout:
    def __init__(self, names: list[str]) -> None:
        self.names = names
        self.tidy_names = numbered(without_copy_marks(names))
        self.rows, parts = cut_names(self.tidy_names)
        self._arrange(parts)

    def _arrange(self, parts: list[Part]) -> None:
        self.parts = parts
        varying = [part for part in parts if isinstance(part, Column)]
        self.splits = [c for c in varying if all(value.lower() in SPLITS for value in c.distinct)][:1]
        # One column stands for all that group the files alike: the first that has names, not numbers.
        self.columns: list[Column] = []
        for column in sorted(varying, key=self.obscurity):
            if column.repeats and column not in self.splits and not any(map(column.groups_like, self.columns)):
                self.columns.append(column)

    def replace(self, old: Sequence[Column], new: Sequence[Column]) -> None:
        """Cut the names otherwise, from the first of the old columns to the last."""
        places = sorted(map(self.parts.index, old))
        self._arrange([*self.parts[: places[0]], *new, *self.parts[places[-1] + 1 :]])

    def joined(self, columns: Sequence[Column]) -> Column | None:
        """As one column, if they are neighbours in the name of one file or folder."""
        places = sorted(map(self.parts.index, columns))
        span = self.parts[places[0] : places[-1] + 1]
        if "/" in span or any(isinstance(part, Column) and part not in columns for part in span):
            return None
        return Column(["".join(p if isinstance(p, str) else p.values[k] for p in span) for k in range(len(self.rows))])

    def crossing(self, label: Column) -> list[Column]:
        return [c for c in self.columns if not label.determines(c) and not c.determines(label)]

    def spare(self, label: Column, speaker: Column | None) -> list[Column]:
        """The columns that neither the word nor the speaker accounts for."""
        return [c for c in self.crossing(label) if not (speaker and speaker.determines(c))]

    def before(self, column: Column) -> list[Part]:
        return list(itertools.takewhile(lambda part: part is not column, self.parts))

    def tried(self, label: Column, speaker: Column | None, group: Column | None = None) -> Reading | None:
        """The pattern for these columns, if typing it would give them back."""
        fields = {label: "label"} | dict.fromkeys(self.splits, "split")
        fields |= {column: field for column, field in ((speaker, "speaker"), (group, "group")) if column}
        reading = read_names(pattern_of(self.parts, fields), self.names)
        for column, field in fields.items():
            found = self.column_of(reading, field)
            expected = group.within(column) if group and field == "speaker" else column
            if not found or any(a != " ".join(b.split()) for a, b in zip(found.values, expected.values)):
                return None
        shaped = set(self.rows)
        return reading._replace(fields=[own if k in shaped else None for k, own in enumerate(reading.fields)])

    def column_of(self, reading: Reading | None, field: str) -> Column | None:
        values = reading.column(field) if reading else []
        return Column([values[k] or "" for k in self.rows]) if any(values) else None

    def hinted(self, column: Column, hint: re.Pattern[str]) -> bool:
        text = "".join(part if isinstance(part, str) else "|" for part in self.before(column)).rpartition("/")[2]
        return column.counter_prefix is not None and bool(hint.search(text + column.counter_prefix))

    def obscurity(self, column: Column) -> int:
        if column.counter_prefix is None:
            return 0
        return 1 if self.hinted(column, SPEAKER_HINT) else 2 if column.counter_prefix else 3
