"""The steps of aligning a corpus, in order."""

from pathlib import Path
from typing import NamedTuple

from asrexp.aligning import fit
from asrexp.aligning.frames import frames_of, seconds_at
from asrexp.aligning.stories import Stories
from asrexp.aligning.texts import Texts
from asrexp.aligning.training import FIRST_ROUNDS, LAST_ROUNDS, Aligner, Piece
from asrexp.audio.segments import Segment, marked
from asrexp.base.errors import DataError, counted, listing
from asrexp.base.threads import one_blas_thread, progress
from asrexp.corpus.recordings import Corpus, Recording
from asrexp.decoding.alignment import POOR_FIT
from asrexp.frontend.encoders.base import EncoderFrontend

_LITTLE_SECONDS = 100


class AlignedSentence(NamedTuple):
    """A sentence and what was found of it. Times are seconds in its file."""

    recording: Recording
    sentence: Segment
    words: list[Segment]  # those that have a place
    sounds: list[Segment]
    fit: float
    likely_wrong: bool

    @property
    def tiers(self) -> dict[str, list[Segment]]:
        return {"sentences": [self.sentence], "words": self.words, "phones": self.sounds}


class AlignedCorpus(NamedTuple):
    sentences: list[AlignedSentence]
    warnings: list[str]


def align_corpus(corpus: Corpus, lexicon: Path | None, encoder: EncoderFrontend | None) -> AlignedCorpus:
    """Train on a corpus and align it. Raises DataError if none of its texts can be placed."""
    texts = Texts(corpus, lexicon)
    with one_blas_thread():
        frames = frames_of(corpus.recordings, corpus.rate, encoder)
        aligner, stories = Aligner(texts, frames), Stories(texts, frames)
        pieces = [*stories.short_pieces, *stories.rough_pieces()]
        aligner.use([p for p in pieces if not corpus.recordings[texts.sentences[p.sentence].recording].overfull])
        aligner.start()
        for how in progress(FIRST_ROUNDS, "Training"):
            aligner.train(how)
        aligner.learn_lengths()
        pieces = [*stories.short_pieces, *stories.pieces(aligner)]
        fits = fit.fits(aligner, pieces)
        if (fits == fit.NOT_ALIGNED).all():
            raise DataError(f"{corpus.source}: no text fits its recording. Check that each has its own text.")
        least = min(fit.threshold(fits), fits.max())
        aligner.use([piece for piece in pieces if fits[piece.sentence] >= least])
        for how in progress(LAST_ROUNDS, "Training"):
            aligner.train(how)
        if (fits < least).any():  # The wrong texts had blurred the model that judged them.
            fits = fit.fits(aligner, pieces)
        warnings = _on_words(texts, lexicon) + _on_learning(corpus, fit.usual(fits))
        warnings += fit.shifted_rows(aligner, corpus.recordings, stories.short_pieces, fits)
        timed = _timed(corpus, aligner, pieces)
    sentences: list[AlignedSentence] = []
    least, long = fit.threshold(fits), set(stories.long)
    for k, (sentence, (words, sounds)) in enumerate(zip(texts.sentences, timed)):
        r = corpus.recordings[sentence.recording]
        start, end = r.start or 0, round(r.end or (r.start or 0) + r.seconds, 4)
        if r.lines and sentence.recording in long:
            before = sentences[-1].sentence.end if sentences and sentences[-1].recording is r else start
            start, end = (words[0].start, words[-1].end) if words else (before, before)
        whole = marked(start, end, sentence.written)
        sentences.append(AlignedSentence(r, whole, words, sounds, float(fits[k]), bool(fits[k] < least)))
    return AlignedCorpus(sentences, warnings)


def _timed(corpus: Corpus, aligner: Aligner, pieces: list[Piece]) -> list[tuple[list[Segment], list[Segment]]]:
    """The words and the sounds of each sentence, in seconds."""
    timed: list[tuple[list[Segment], list[Segment]]] = [([], []) for _ in aligner.texts.sentences]
    for piece, found in zip(pieces, aligner.alignments(pieces)):
        if found:
            r = corpus.recordings[aligner.texts.sentences[piece.sentence].recording]
            words, sounds = timed[piece.sentence]
            words += (_in_seconds(word, piece, r) for word in found.words)
            sounds += (_in_seconds(sound, piece, r) for own in found.sounds for sound in own)
    return timed


def _in_seconds(segment: Segment, piece: Piece, r: Recording) -> Segment:
    first = r.start or 0
    last = min(first + r.seconds, r.end or float("inf"))
    start, end = (min(round(first + seconds_at(piece.start + t), 4), last) for t in (segment.start, segment.end))
    return segment._replace(start=start, end=end)


def _on_words(texts: Texts, lexicon: Path | None) -> list[str]:
    if not texts.unknown:
        return []
    named = f"{counted(len(texts.unknown), 'word')}: {listing(texts.unknown, 200)}."
    if lexicon:
        return [f"{lexicon} lacks {named} They have times, but no phones. Add them to it."]
    return [f"The sounds are unknown of {named} They have times, but no phones. Write them out as they were said."]


def _on_learning(corpus: Corpus, usual_fit: float) -> list[str]:
    if (seconds := sum(r.seconds for r in corpus.recordings)) < _LITTLE_SECONDS:
        return [f"The aligner had only {seconds:.0f} s to learn from, so its times are rough. Give it more recordings."]
    if usual_fit < POOR_FIT:
        return ["Most texts fit their sound poorly, so do not trust these times. Check that each has its own text."]
    return []
