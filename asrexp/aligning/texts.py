"""A corpus's transcripts as sentences, words and sounds."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from asrexp.acoustic.aligner import FIRST_UNIT, OTHER_SPEECH
from asrexp.base.errors import DataError
from asrexp.corpus.recordings import Corpus
from asrexp.decoding.alignment import UNKNOWN_SOUND, Entry, Sound
from asrexp.language.lexicon import Lexicon, read_lexicon, without_pauses
from asrexp.language.orthography import Orthography
from asrexp.language.scripts import ends_a_sentence
from asrexp.language.vocabulary import respelling


class Sentence(NamedTuple):
    """A transcript, or one line of it."""

    recording: int  # its index in the corpus
    written: str
    words: list[str]  # as they were written


class Texts:
    """The sentences of a corpus, and the units of their words: letters, or the phones of a lexicon."""

    def __init__(self, corpus: Corpus, lexicon: Path | None) -> None:
        self._orthography = orthography = corpus.orthography or Orthography().fit([r.label for r in corpus.recordings])
        self.sentences = [
            Sentence(k, line, words)
            for k, r in enumerate(corpus.recordings)
            for line in r.lines or [r.written or r.label]
            if (words := [word.written for word in orthography.words(line)])
        ]
        said = [word for sentence in self.sentences for word in sentence.words]
        words = list(dict.fromkeys(said))
        if lexicon:
            self._ways = self._looked_up(words, lexicon)
        else:
            numerals = orthography.unspelt_numerals(said)
            self._ways = {w: [orthography.sounds_of(orthography.plain_form(w))] for w in words if w not in numerals}
        self.unknown = sorted({orthography.plain_form(word) for word in words if word not in self._ways})
        units = sorted({unit for ways in self._ways.values() for way in ways for unit in way})
        self._index = {unit: k for k, unit in enumerate(units)}

    def _looked_up(self, words: list[str], path: Path) -> Lexicon:
        entries = without_pauses(read_lexicon(path))
        forms = {word: (word, self._orthography.plain_form(word)) for word in words}
        entry = respelling([form for pair in forms.values() for form in pair], list(entries))
        found = {word: [entry[form] for form in pair if entry[form] in entries] for word, pair in forms.items()}
        if not any(found.values()):
            raise DataError(f"{path}: has none of the corpus's words. Give its lexicon, or leave out --lexicon.")
        return {word: entries[keys[0]] for word, keys in found.items() if keys}

    def n_emissions(self, n_states: int) -> int:
        return FIRST_UNIT + n_states * len(self._index)

    def entries(self, words: Sequence[str], n_states: int) -> list[Entry]:
        """The words of one sentence, with `n_states` states for each of their units."""

        def sound(unit: str) -> Sound:
            first = FIRST_UNIT + n_states * self._index[unit]
            return Sound(unit, tuple(range(first, first + n_states)))

        entries = []
        for k, word in enumerate(words):
            if word in self._ways:
                ways = [list(map(sound, way)) for way in self._ways[word]]
            else:
                ways = [[Sound(UNKNOWN_SOUND, (OTHER_SPEECH,) * n_states * self._orthography.fewest_sounds(word))]]
            entries.append(Entry(word, ways, k == len(words) - 1 or ends_a_sentence(word)))
        return entries
