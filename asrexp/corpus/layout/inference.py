"""Works out which part of the paths is the word and which the speaker, or refuses.

Names give the structure: words and speakers cross, takes count, and constants mean nothing. The sound says which
is which. A convention stands unless the sound clearly says otherwise, so very similar words are still read.
"""

import re
from pathlib import Path
from typing import NamedTuple

from asrexp.base.errors import DataError
from asrexp.base.findings import Finding
from asrexp.corpus.layout import conventions
from asrexp.corpus.layout.acoustics import FEWEST_HEARD, Sample
from asrexp.corpus.layout.candidates import SPEAKER_HINT, TAKE_HINT, Layout
from asrexp.corpus.layout.columns import Column
from asrexp.corpus.layout.patterns import Reading
from asrexp.corpus.layout.refusal import candidates, refusal
from asrexp.corpus.layout.takes import unmarked
from asrexp.corpus.recordings import SPEAKERS_IN_DOUBT, Recording

_FEWEST_SWAPPED = 4  # Even so few recordings can show that a convention has words and speakers the wrong way round.
_S_HINT = re.compile(r"(?<![A-Za-z])[sS]$")
_LEAD = 2  # A part must explain this many times as much as any rival.


class Inferred(NamedTuple):
    reading: Reading
    findings: list[Finding]
    confirmed: bool  # whether the words clearly sound like words


class _Unclear(Exception):
    """The evidence is weak. The message says for what, and `readings` are those that it lies between."""

    def __init__(self, message: str, *readings: Reading | None) -> None:
        super().__init__(message)
        self.readings = list(filter(None, readings))


def infer_layout(root: Path, files: list[Path], names: list[str]) -> Inferred:
    """`names` are without their train or test folder."""
    layout = Layout(names)
    usual = conventions.conventional(layout.tidy_names)
    if usual and usual.pattern == conventions.LINGUA_LIBRE and not conventions.miscut(usual):
        return Inferred(usual, [], confirmed=False)
    hearing = _Hearing(layout, Sample([Recording(files[k], "") for k in layout.rows], layout.columns))
    try:
        inferred = hearing.decide(usual)
        if fault := conventions.miscut(inferred.reading):
            raise _Unclear(f"a name {fault}")
    except _Unclear as doubt:
        why = f"a name {fault}" if usual and (fault := conventions.miscut(usual)) else str(doubt)
        shown = list(map(str, doubt.readings)) or candidates(layout, hearing.sample, usual)
        raise DataError(refusal(root, names, why, shown)) from None
    return inferred


class _Hearing:
    """A layout, held against the sound of a sample."""

    def __init__(self, layout: Layout, sample: Sample) -> None:
        self.layout, self.sample = layout, sample
        self.enough = len(sample) >= FEWEST_HEARD

    def decide(self, usual: Reading | None) -> Inferred:
        if self.enough:
            self._cut_out_voices()
            self._join_words(usual)
        given = self.layout.column_of(usual, "label")
        if given and len(given.distinct) > 1 and given.repeats and not any(map(given.groups_like, self.layout.columns)):
            # Its words join several parts, as light_on does. That can be right, unless one part is the speaker.
            voices = [column for column, effect in self.sample.effects(self.layout.columns).items() if effect.of_voices]
            if not any(map(given.determines, voices)):
                self.layout.columns.append(given)
        label = self._words()
        if not label:
            return self._by_convention(usual)
        if usual and given and self._convention_holds(given, label):
            inferred = self._with_speakers_added(usual, given)
            if not given.groups_like(label) and (coarser := self.layout.tried(label, None)):
                inferred.findings.append(Finding(f"Some of the words sound alike. If they are one, try {coarser}."))
            return inferred
        if not self.enough:
            return self._by_convention(usual)
        if label.counter_prefix is not None and (
            self.layout.hinted(label, TAKE_HINT) or self.sample.splits_words(label)
        ):
            raise _Unclear(f"{label.distinct[0]}, {label.distinct[1]} and so on seem to count recordings, not words")
        speaker = self._speakers(label)
        for other in self.layout.spare(label, speaker):
            if self._adds_words(both := label.within(other), label) and both.repeats:
                raise _Unclear("more than one part of the names changes with the word")
        self._refuse_takes_in_words(label, speaker)
        reading = self._with_speakers(label, speaker)
        if not reading:
            raise _Unclear("no pattern can cut the names where their parts meet")
        findings = [*self._hidden_voices(reading, label), *self._hidden_tones(label, speaker)]
        return Inferred(reading, findings, confirmed=True)

    def _cut_out_voices(self) -> None:
        """A part such as `AliOne` sounds like words, though half of it is the speaker."""
        for column in self.layout.columns:
            effects = self.sample.effects(column.halves).values() if column.halves else []
            voices = [e for e in effects if e.voice_share > e.content_share and not (e.of_words or e.of_no_voices)]
            if voices and any(effect.of_words for effect in effects):
                self.layout.replace([column], column.halves)

    def _join_words(self, usual: Reading | None) -> None:
        """`light_on` and `fan_off` are words, though they were cut in two and each half alone says little."""
        effects = self.sample.effects(self.layout.columns)
        voices = [column for column, effect in effects.items() if effect.of_voices]
        pieces = [column for column in effects if column.counter_prefix is None and column not in voices]
        # One of the pieces may be the speaker, if a convention says so or no voice is heard elsewhere.
        if not voices or not pieces:
            return
        if (speakers := self.layout.column_of(usual, "speaker")) and any(map(speakers.groups_like, pieces)):
            return
        numbers = [column for column in effects if column.counter_prefix == "" and column not in voices]
        for own in [pieces, *([*pieces, number] for number in numbers)]:
            whole = self.layout.joined(own) if len(own) > 1 else None
            # A number is part of a word only if it is written onto it, as the tone of `ma1` is.
            fits = whole and (own is pieces or whole.values[0] == "".join(piece.values[0] for piece in own))
            if whole and fits and all(self._adds_words(whole, piece) for piece in own):
                self.layout.replace(own, [whole])
                return

    def _adds_words(self, fine: Column, coarse: Column) -> bool:
        return not fine.groups_like(coarse) and self.sample.effects([coarse, fine])[fine].of_some_words

    def _refuse_takes_in_words(self, label: Column, speaker: Column | None) -> None:
        """`1a` and `1b` sound alike, as two takes do. So may two words that differ in tone."""
        for coarse in _coarser(label):
            if self.sample.effects([coarse, label])[label].of_one_word:
                whole = self.layout.tried(label, speaker)
                if coarse in label.halves:
                    self.layout.replace([label], label.halves)
                why = f"{_two_of_one(label, coarse)} sound like takes of one word"
                raise _Unclear(why, self.layout.tried(coarse, speaker), whole)

    def _with_speakers(self, label: Column, speaker: Column | None) -> Reading | None:
        """Unless a name stands for several people, or several names for one."""
        reading = self.layout.tried(label, speaker)
        if not speaker or not self.enough:
            return reading
        for coarse in _coarser(speaker):
            if not coarse.of_sexes and self._are_takes(speaker, coarse, label):
                raise _Unclear(f"{_two_of_one(speaker, coarse)} sound like takes by one speaker", reading)
        for number in self.layout.spare(label, speaker):
            # In `R1S2` the voice changes most with the region, but the speaker is the S.
            if self.layout.hinted(number, _S_HINT):
                people = speaker.within(number)
                if not self.sample.effects([label, speaker, people])[people].of_no_voices:
                    why = f"{_two_of_one(people, speaker)} sound different, as two people or two sessions do"
                    raise _Unclear(why, self.layout.tried(label, number, speaker), reading)
        for group in self._groups(label, speaker):
            apart, people = self.layout.tried(label, speaker, group), group.within(speaker)
            if group.of_sexes:
                return apart
            if not self.sample.effects([label, speaker, people])[people].of_no_voices:
                why = f"{_two_of_one(people, speaker)} sound different, as two people or two microphones do"
                raise _Unclear(why, apart, reading)
        return reading

    def _groups(self, label: Column, speaker: Column) -> list[Column]:
        """Parts within which speakers may be numbered anew: a sex, a town, a batch."""
        if speaker.counter_prefix is None:
            return []
        before = self.layout.before(speaker)
        return [
            column
            for column in self.layout.crossing(label)
            if (column in before or column.of_sexes)
            and not speaker.determines(column)
            and not self.layout.hinted(column, TAKE_HINT)
            and (column.counter_prefix is None or len(column.counter_prefix) > 1)  # `part1`, but not `1` or `t1`
        ]

    def _words(self) -> Column | None:
        """The column that sounds like words, and that fixes every other that does."""
        effects = self.sample.effects(self.layout.columns)
        alone = {column: self.sample.effects([column])[column] for column in self.layout.columns}
        # Jointly, a column shows only what it adds to those that it fixes.
        wordy = [
            c
            for c in self.layout.columns
            if alone[c].of_words and effects[c].content_share >= alone[c].content_share / 4
        ]
        for label in sorted(wordy, key=lambda column: -alone[column].variance):
            rivals = [
                column
                for column in self.layout.columns
                if not label.determines(column) and not effects[column].of_voices
            ]
            if all(_LEAD * effects[c].variance <= alone[label].variance and not effects[c].of_words for c in rivals):
                return label
        if len(wordy) > 1 and self.enough:
            raise _Unclear("more than one part of the names changes with the word")
        return None

    def _convention_holds(self, given: Column, label: Column) -> bool:
        """Whether its words are the ones heard, or finer in a way that the network may miss, as tone is."""
        if not given.determines(label) or not given.repeats:
            return given.groups_like(label)
        finer = [column for column in self.layout.crossing(label) if given.determines(column)]
        effects = self.sample.effects([label, *finer])
        # A number counts takes or speakers, unless it is written onto the word, as in ma1.
        attached = [c for c in finer if all(a + b == word for a, b, word in zip(label.values, c.values, given.values))]
        return all(not effects[c].of_voices and (c.counter_prefix is None or c in attached) for c in finer)

    def _by_convention(self, usual: Reading | None) -> Inferred:
        """No part clearly sounds like words: they may be very similar, or not be named at all."""
        given = self.layout.column_of(usual, "label")
        if not usual or not given:
            raise _Unclear("no part of the names clearly changes with the word")
        if not self.enough and len(self.sample) >= _FEWEST_SWAPPED and given.repeats:
            for other in self.layout.crossing(given):
                own, rival = self.sample.effects([given, other]).values()
                if rival.of_words and (own.of_voices or rival.variance > _LEAD**2 * own.variance):
                    raise _Unclear(f"{', '.join(given.distinct[:3])} sound less like words than another part does")
        if not self.enough or not given.repeats:
            return Inferred(usual, [], confirmed=False)
        if self.sample.mixes_words(given):
            voices = self.sample.effects([given])[given].of_voices
            if voices or len(given.distinct) == 1:
                what = "sound like speakers" if voices else "would be the only word"
                raise _Unclear(f"{', '.join(given.distinct[:3])} {what}, and nothing names the words")
            text = "Recordings of one word differ as much as different words do. Check that the words are read rightly."
            return Inferred(usual, [Finding(text, "caveat")], confirmed=False)
        if self.sample.effects([given])[given].of_voices:
            text = (
                f"The words ({', '.join(given.distinct[:3])}) differ as voices or sessions do, more than as words do."
            )
            return Inferred(usual, [Finding(text, "caveat", SPEAKERS_IN_DOUBT)], confirmed=False)
        return self._with_speakers_added(usual, given)._replace(confirmed=False)

    def _with_speakers_added(self, usual: Reading, label: Column) -> Inferred:
        """A convention's words, with its speakers unless the sound clearly finds others."""
        given = self.layout.column_of(usual, "speaker")
        try:
            speaker = self._speakers(label) if len(label.distinct) > 1 else None
        except _Unclear:
            speaker = None
        one_number = given and len(given.distinct) == 1 and given.counter_prefix == ""
        if (
            one_number
            and (unnamed := self.layout.tried(label, speaker))
            and (voices := self._hidden_voices(unnamed, label))
        ):
            return Inferred(unnamed, voices, confirmed=True)  # That number may as well be the take.
        if given and not (speaker and self._are_takes(given, speaker, label)):
            return Inferred(usual, [], confirmed=True)
        try:
            reading = self._with_speakers(label, speaker) if speaker else None
        except _Unclear:
            reading = None
        if reading and reading.column("label") == usual.column("label"):
            return Inferred(reading, [], confirmed=True)
        if given:
            text = f"{', '.join(given.distinct[:3])} are read as speakers, but sound like takes. Check corpus.pattern."
            return Inferred(usual, [Finding(text, "caveat", SPEAKERS_IN_DOUBT)], confirmed=True)
        return Inferred(usual, self._hidden_voices(usual, label), confirmed=True)

    def _are_takes(self, given: Column, speaker: Column, label: Column) -> bool:
        """Whether a convention's speakers are not the voices, or are the voices and something more."""
        if given.groups_like(speaker) or not self.enough:
            return False
        return self.sample.effects([label, speaker, given])[given].of_no_voices

    def _speakers(self, label: Column) -> Column | None:
        crossing = self.layout.crossing(label)
        if len(hinted := [column for column in crossing if self.layout.hinted(column, SPEAKER_HINT)]) == 1:
            return hinted[0]
        sexes = [column for column in crossing if column.of_sexes]
        possible = [c for c in crossing if c not in sexes and not self.layout.hinted(c, TAKE_HINT)]
        if not possible or self._only_counts(possible, label):
            return None
        effects = self.sample.effects([label, *possible])
        best, *rest = sorted(possible, key=lambda column: -effects[column].voice_share)
        if sexes and best.counter_prefix is not None and not best.determines(sexes[0]):
            people = sexes[0].within(best)
            if self.sample.effects([label, sexes[0], people, *rest])[people].of_voices:
                return best
        named = [column for column in possible if column.counter_prefix is None]
        leads = all(_LEAD * effects[other].voice_share < effects[best].voice_share for other in rest)
        # Names against numbers need less proof than numbers against numbers.
        heard = effects[best].of_voices or (named == [best] and not effects[best].of_no_voices)
        # Speakers may be numbered within a sex or a town, or be the members of one.
        whole = all(map(best.determines, sexes)) and all(effects[c].of_no_voices for c in rest if c in named)
        if heard and leads and whole:
            return best
        if not named and effects[best].of_no_voices:
            return None
        raise _Unclear("no one part of the names clearly changes with the voice")

    def _only_counts(self, possible: list[Column], label: Column) -> bool:
        """A last number alone is a take, even if voices change with it: one speaker may have made several."""
        last = self.layout.parts[-1]
        if isinstance(last, str) or len(possible) > 1 or not last.groups_like(possible[0]):
            return False
        # Where a word and that number recur together, something else counts the takes.
        counts = possible[0].counter_prefix not in (None, *"sSpP")  # s1 and p1 are likelier to be people.
        return counts and label.combinations(last) == len(last.values)

    def _hidden_voices(self, reading: Reading, label: Column) -> list[Finding]:
        if "{speaker}" in reading.pattern or not self.enough:
            return []
        effects = self.sample.effects([label, *self.layout.crossing(label)])
        tried = [self.layout.tried(label, c) for c in self.layout.crossing(label) if effects[c].of_voices]
        text = "The voice changes with another part of the names. If each of its values is one person, add {}."
        return [Finding(text.format(other)) for other in tried if other][:1]

    def _hidden_tones(self, label: Column, speaker: Column | None) -> list[Finding]:
        """The network may not hear what the `H` of `ma_H` or the `3` of `ma3_1` stands for."""
        spare = self.layout.spare(label, speaker)
        for column in spare:
            whole = self.layout.joined([label, column]) if label in self.layout.before(column) else None
            attached = whole and whole.values[0] == label.values[0] + column.values[0]
            if whole and (column.counter_prefix is None or (attached and len(spare) > 1)):
                self.layout.replace([label, column], [whole])
                if other := self.layout.tried(whole, speaker):
                    two = _two_of_one(whole, label)
                    return [Finding(f"{two} are read as one word. If they are two, as with tones, add {other}.")]
                break
        return []


def _coarser(column: Column) -> list[Column]:
    """What is left of the values if some of each is a take: their halves, and each without its last number."""
    bare = Column([unmarked(value) for value in column.values])
    return [coarse for coarse in (*column.halves, bare) if 1 < len(coarse.distinct) < len(column.distinct)]


def _two_of_one(fine: Column, coarse: Column) -> str:
    """Two values of a column that a coarser one does not tell apart."""
    members: dict[str, set[str]] = {}
    for value, shared in zip(fine.values, coarse.values):
        members.setdefault(shared, set()).add(value)
    most = max(members.values(), key=len)
    return " and ".join(sorted(most)[:2])
