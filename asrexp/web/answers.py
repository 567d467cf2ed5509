"""What the demo answers to a sound, whether that was spoken to the page or dropped on it."""

import base64
import logging
from typing import Any

from asrexp.audio.reading import Audio, wav_bytes
from asrexp.audio.words import find_words, is_background, lacks_pauses
from asrexp.corpus.recordings import UNKNOWN
from asrexp.drafting.drafts import sentences_of
from asrexp.language.orthography import Orthography
from asrexp.recognizer import Recognizer
from asrexp.recognizer.model import Recognition

_LONGEST_SENTENCE = 20  # seconds

logger = logging.getLogger(__name__)


def answers_to(recognizer: Recognizer, audio: Audio) -> list[dict[str, Any]]:
    """An answer for each word or sentence, in order, with its times and its sound. A room's silence gets none."""
    if is_background(audio):
        return []
    if not recognizer.classifier.abilities.decodes:
        return [_answer(_ranked(recognizer, audio.cut(*span)), audio, *span) for span in _words_in(audio)]
    if audio.seconds <= _LONGEST_SENTENCE:
        heard = recognizer.recognize(audio)
        return [_answer([heard], audio, 0, audio.seconds)] if heard.label else []
    orthography = recognizer.classifier.orthography or Orthography()
    sentences = [draft.sentence for draft in sentences_of(recognizer.words(audio), 0, audio.seconds, orthography)]
    return [_answer([Recognition(s.label, s.confidence)], audio, s.start, s.end) for s in sentences]


def _words_in(audio: Audio) -> list[tuple[float, float]]:
    """The times of the words, as `recognize --words` cuts them. A lone word is heard whole, as `recognize` hears it."""
    spans = find_words(audio)
    if warning := lacks_pauses(audio.name, spans):
        logger.warning(warning)
    return spans if len(spans) > 1 else [(0, audio.seconds)]


def _ranked(recognizer: Recognizer, clip: Audio) -> list[Recognition]:
    return recognizer.best(clip, 3) if recognizer.classifier.abilities.weighs else [recognizer.recognize(clip)]


def _answer(ranked: list[Recognition], audio: Audio, start: float, end: float) -> dict[str, Any]:
    best = [{"label": None if label == UNKNOWN else label, "confidence": confidence} for label, confidence in ranked]
    sound = base64.b64encode(wav_bytes(audio.cut(start, end))).decode()
    return {"best": best, "start": start, "end": end, "sound": sound}
