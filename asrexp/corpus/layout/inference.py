"""Works out which part of the paths is the word and which the speaker, or refuses.

1. Paths are cut into parts at folders, separators, digits and capitals. Any run of parts in one name is a candidate,
   unless it is a time, follows a word such as `take`, or hardly recurs. A code such as `CC1M1` is never cut to make a
   speaker.
2. The word is the candidate that fits what is said best, and the voice least. A neighbouring part joins it if it
   changes what is said, or predicts the pitch as the tone of `ma1` does.
3. The speaker is the remaining candidate that fits the voice best. A last number that alone tells a word's files apart
   is a take.
4. The usual layouts stand unless the sound contradicts them. If it does not confirm them either, they get a caveat.
5. If nothing sounds like words, if two separate parts do, or if each word would have one voice, patterns are offered.
"""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

from asrexp.base.errors import DataError, counted, listing
from asrexp.base.findings import Finding
from asrexp.corpus.layout import conventions
from asrexp.corpus.layout.acoustics import CLEAR, FEWEST_HEARD, Sample
from asrexp.corpus.layout.candidates import SPEAKER_HINT, Layout, Span, Speaker
from asrexp.corpus.layout.columns import Column
from asrexp.corpus.layout.patterns import Reading, are_strings_of_words, read_names
from asrexp.corpus.recordings import Recording

_MOST_OFFERED = 4  # ways to read the word


class Inferred(NamedTuple):
    reading: Reading
    findings: list[Finding]
    confirmed: bool  # whether the words sound like words
    conventional: bool = False  # whether the pattern is one of the conventions
    speakers_guessed: bool = False


class _Doubt(Exception):
    """The words are in doubt. The message says why."""


def infer_layout(root: Path, files: list[Path], names: list[str], download: bool) -> Inferred:
    """Read `names`, which lack their train or test folder. Refuses, with patterns, if the words are in doubt."""
    layout = Layout(names)
    usual = conventions.conventional(layout.tidy_names)
    if usual and usual.pattern in conventions.UNMISTAKABLE and not conventions.miscut(usual):
        return Inferred(usual, [], confirmed=False, conventional=True)
    columns = [atom.column for atom in layout.atoms]
    judge = _Judge(layout, Sample([Recording(files[k], "") for k in layout.rows], columns, download))
    try:
        inferred = judge.decide(usual)
        if fault := conventions.miscut(inferred.reading):
            raise _Doubt(f"a name {fault}")
    except _Doubt as doubt:
        why = f"a name {fault}" if usual and (fault := conventions.miscut(usual)) else str(doubt)
        raise DataError(_refusal(root, names, why, judge.offers(usual))) from None
    return inferred


class _Judge:
    """Scores each candidate by how well its groups fit the sound: the content but not the voice for words, and
    the voice for speakers."""

    def __init__(self, layout: Layout, sample: Sample) -> None:
        self.layout, self.sample = layout, sample
        self.labels = sorted(layout.spans, key=lambda span: -self._wordiness(span.column))

    def _wordiness(self, column: Column) -> float:
        return self.sample.fit(self.sample.content, column) - max(self.sample.fit(self.sample.voice, column), 0)

    def speakers(self, label: Span) -> list[Speaker]:
        """The candidates that could be people, best first. Names and hints need less of the sound than numbers do."""
        layout, sample = self.layout, self.sample
        heard = []
        for speaker in layout.speakers(label):
            is_name = speaker.span.column.counter_prefix is None and speaker.span.first == speaker.span.last
            least = -1 if layout.hinted(speaker.span, SPEAKER_HINT) else 0 if is_name else CLEAR / 2
            of_words = self._adds_words(speaker.column, label, None) or self._is_tone(speaker.span, label)
            if sample.share(sample.voice, speaker.column) > least and not of_words:
                heard.append(speaker)
        return sorted(heard, key=lambda speaker: -sample.fit(sample.voice, speaker.column))

    def speaker(self, label: Span) -> Speaker | None:
        return next((s for s in self.speakers(label) if not self.layout.only_counts(s.span, label)), None)

    def _adds_words(self, column: Column, label: Span, speaker: Speaker | None) -> bool:
        """Whether the column tells apart what is said, among recordings that have one label and different speakers."""
        sample = self.sample
        among = sample.same(label.column) & ~sample.same(speaker.column if speaker else None)
        if (among & sample.same(column)).sum() < FEWEST_HEARD:
            return False
        # Speakers also say one word differently, but by far less than words differ.
        large = 2 * sample.gap(sample.content, column, among) > sample.gap(sample.content, label.column)
        return large and sample.share(sample.content, column, among) > sample.share(sample.voice, column, among)

    def _is_tone(self, atom: Span, label: Span) -> bool:
        """Whether a part is written onto the word and is heard in its pitch, as the 1 of `ma1` is."""
        follows = any(span[:2] == (label.first, atom.last) for span in self.labels)
        written_on = self.layout.attached(label, atom) or atom.column.counter_prefix is None
        return follows and written_on and self.sample.sounds_like_tones(atom.column, label.column)

    def _spare(self, label: Span, speaker: Speaker | None) -> list[Span]:
        """The parts that neither the word nor the speaker accounts for."""
        named = [label.column, *([speaker.column] if speaker else [])]
        return [a for a in self.layout.atoms if a.column.repeats and not any(c.determines(a.column) for c in named)]

    def words(self) -> Span | None:
        """The best candidate that sounds like words, joined with any other part that changes what is said."""
        if not (label := next((span for span in self.labels if self.sample.sounds_like_words(span.column)), None)):
            return None
        speaker = self.speaker(label)
        spare = self._spare(label, speaker)
        parts = [label, *(a for a in spare if self._adds_words(a.column, label, speaker) or self._is_tone(a, label))]
        ends = min(part.first for part in parts), max(part.last for part in parts)
        whole = next((span for span in self.labels if span[:2] == ends), None)
        if not whole or any(atom.overlaps(whole) and not any(map(atom.overlaps, parts)) for atom in self.layout.atoms):
            raise _Doubt("more than one part of the names changes with the word")
        return whole

    def decide(self, usual: Reading | None) -> Inferred:
        label, given = self.words(), self.layout.column_of(usual, "label")
        if label and usual and given and len(given.distinct) > 1 and self._are_its_speakers(label, usual):
            return self._unconfirmed(usual, given, None)
        if len(self.sample) < FEWEST_HEARD or not label:
            if not usual or not given:
                raise _Doubt("no part of the names clearly changes with the word")
            return self._unconfirmed(usual, given, label)
        named = next((span for span in self.labels if given and span.column.groups_like(given)), None)
        if usual and named and self._refines(named, label):
            return self._with_speakers(named, usual)
        if usual and given and not named and self._wordiness(given) > self._wordiness(label.column):
            return Inferred(
                usual, [], True, True, conventions.guesses_speakers(usual)
            )  # Some names have another habit.
        self._refuse_takes(label)
        return self._with_speakers(label, None)

    def _are_its_speakers(self, label: Span, usual: Reading) -> bool:
        """Whether what was heard as words are a convention's speakers, as happens if all its words sound alike."""
        speakers, sample = self.layout.column_of(usual, "speaker"), self.sample
        of_voices = sample.share(sample.voice, label.column) > sample.share(sample.content, label.column)
        return bool(speakers and len(speakers.distinct) > 1 and label.column.determines(speakers) and of_voices)

    def _refines(self, named: Span, label: Span) -> bool:
        """Whether a convention's words are those heard, or finer in a way that may be hard to hear, as tone is."""
        speaker = self.speaker(label)
        extra = [a for a in self.layout.atoms if a.overlaps(named) and not label.column.determines(a.column)]
        return named.column.determines(label.column) and all(
            (atom.column.counter_prefix is None or self.layout.attached(label, atom))
            and not (speaker and speaker.column.determines(atom.column))
            for atom in extra
        )

    def _refuse_takes(self, label: Span) -> None:
        """Refuse words that seem to be takes: numbers that sound like one another, or `1a` beside `1b`."""
        column, sample = label.column, self.sample
        parts = [*(atom.column for atom in self.layout.atoms), *column.outer_tokens()]
        if any(column.determines(part) and sample.sounds_like_voices(part) for part in parts):
            raise _Doubt("each word would be said by one speaker only, as when people name their files differently")
        if column.counter_prefix is not None and sample.splits_words(column):
            raise _Doubt(f"{listing(column.distinct[:2])} and so on seem to count recordings, not words")
        stems, endings = Column([value[:-1] for value in column.values]), Column([value[-1] for value in column.values])
        stems_fit = sample.fit(sample.content, stems) > sample.fit(sample.content, column)
        if stems_fit and sample.splits_words(column) and not sample.sounds_like_tones(endings, stems):
            raise _Doubt("names that differ in their last letter sound like takes of one word")

    def _unconfirmed(self, usual: Reading, given: Column, heard: Span | None) -> Inferred:
        """A convention whose words are not clearly heard: they may be very similar, or be no words at all."""
        sample, some = self.sample, listing(given.distinct[:3])
        if heard and given.repeats and not given.determines(heard.column) and sample.sounds_like_voices(given):
            raise _Doubt(f"{some} sound less like words than another part does")
        if len(sample) < FEWEST_HEARD or not given.repeats:
            return Inferred(usual, [], False, True, conventions.guesses_speakers(usual))
        rival = self.labels[0].column if self.labels else given
        heard_in_rival = sample.share(sample.content, rival) > max(sample.share(sample.voice, rival), CLEAR / 2)
        if heard_in_rival and not given.determines(rival):
            raise _Doubt(f"{some} sound less like words than another part does")
        if sample.sounds_like_voices(given) or (len(given.distinct) == 1 and "/" not in usual.pattern):
            raise _Doubt(f"{some} cannot be the words, to judge by the sound, and nothing else names them")
        named = next((span for span in self.labels if span.column.groups_like(given)), None)
        if not named:
            return Inferred(usual, [], False, True, conventions.guesses_speakers(usual))
        inferred = self._with_speakers(named, usual)
        text = f"The words ({some}) are a guess that the sound does not confirm. If they are right, add corpus.pattern="
        return inferred._replace(confirmed=False, findings=[Finding(f"{text}{inferred.reading.pattern}.", "caveat")])

    def _with_speakers(self, label: Span, usual: Reading | None) -> Inferred:
        """The reading with the speakers that are heard. A convention's own stand, unless others fit better."""
        layout, speaker = self.layout, self.speaker(label)
        given = layout.column_of(usual, "speaker")
        if usual and given and not self._other_voices(label, given):
            unheard = len(given.distinct) > 1 and self.sample.share(self.sample.voice, given) <= 0
            return Inferred(usual, [], True, True, conventions.guesses_speakers(usual) or unheard)
        alike = (layout.reading(span, speaker) for span in self.labels if span.column.groups_like(label.column))
        reading = usual if usual and not given and not speaker else next(filter(None, alike), None)
        if not reading:
            raise _Doubt("no pattern can cut the names where their parts meet")
        findings = self._other_readings(label, speaker) if not usual else []
        if not speaker and (voices := self.speakers(label)) and (other := layout.reading(label, voices[0])):
            findings.append(Finding(f"The voice changes with another part. If each is one person, add {other}."))
        return Inferred(reading, findings, True, reading is usual, bool(speaker))

    def _other_voices(self, label: Span, given: Column) -> bool:
        """Whether the voice changes with another part, and hardly with the given one."""
        if self.sample.share(self.sample.voice, given) > CLEAR / 2:
            return False
        return any(not speaker.column.groups_like(given) for speaker in self.speakers(label)[:1])

    def _other_readings(self, label: Span, speaker: Speaker | None) -> list[Finding]:
        """A warning if a part after the word may belong to it unheard, as the `H` of `ma_H` or the `3` of `ma3_1`."""
        spare = self._spare(label, speaker)
        for atom in spare:
            whole = next((span for span in self.labels if span[:2] == (label.first, atom.last)), None)
            may_be_tone = atom.column.counter_prefix is None or (self.layout.attached(label, atom) and spare[1:])
            if whole and may_be_tone and (other := self.layout.reading(whole, speaker)):
                return [Finding(f"What follows the word is read as a take. If it is a tone, add {other}.")]
        return []

    def offers(self, usual: Reading | None) -> list[Reading]:
        """Patterns that fit the names, with the likeliest words first."""
        layout, readings = self.layout, []
        for label in self.labels[:_MOST_OFFERED]:
            speakers = self.speakers(label) or layout.speakers(label)
            readings += [layout.reading(label, speaker) for speaker in speakers[:1]] or [layout.reading(label, None)]
        for reading in list(filter(None, readings))[:1]:
            shorter = read_names(reading.pattern.replace("{label}", "{label}?"), layout.names)
            if (
                reading.pattern.endswith("{label}")
                and all(shorter.fields)
                and 1 < len(set(shorter.column("label"))) < len(set(reading.column("label")))
            ):
                readings.insert(0, shorter)
        as_text = read_names("{speaker}/{text}", layout.names)
        if not all(as_text.fields) or len(set(as_text.column("speaker"))) < 2:
            as_text = read_names("{text}", layout.names)
        # So many parts are likelier to spell a sentence.
        if len(layout.atoms) > _MOST_OFFERED or are_strings_of_words(name.rpartition("/")[2] for name in layout.names):
            readings.insert(0, as_text)
        readings.append(usual)
        for reading in [reading for reading in readings if reading and conventions.miscut(reading)]:
            longer = read_names(reading.pattern.replace("{label}", "{label+}"), layout.names)
            n_speakers = Counter(word for word, _ in set(zip(longer.column("label"), longer.column("speaker"))) if word)
            if min(n_speakers.values(), default=0) > 1 and longer.column("label") != reading.column("label"):
                readings.insert(0, longer)
        return list({reading.pattern: reading for reading in readings if reading}.values())


def _refusal(root: Path, names: list[str], why: str, offers: list[Reading]) -> str:
    text = f"{root}: cannot tell how to read its {counted(len(names), 'recording')}, such as {names[len(names) // 2]}: "
    advice = "list the files in a manifest, or put a .txt transcript beside each."
    if not offers:
        return f"{text}{why}. No corpus.pattern was found for them, so {advice}"
    lines = "".join(f"\n  {reading}" for reading in offers)
    text += f"{why}. These patterns fit; if one is right, add it to the command, in quotes:"
    return f"{text}{lines}\nOtherwise, {advice}"
