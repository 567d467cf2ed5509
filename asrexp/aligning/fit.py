"""Which transcripts do not fit their sound, and whether rows have slipped."""

from collections.abc import Sequence

import numpy as np

from asrexp.aligning.training import Aligner, Piece
from asrexp.corpus.recordings import Recording
from asrexp.decoding.alignment import fit_of

NOT_ALIGNED = -1.0
_SHARE_OF_USUAL = 0.45
_FEWEST_SHIFTED = 3


def fits(aligner: Aligner, pieces: Sequence[Piece]) -> np.ndarray:
    """The fit of every sentence of the corpus. It is NOT_ALIGNED if any of its words has no place."""
    n_words = np.array([len(sentence.words) for sentence in aligner.texts.sentences])
    lags = np.zeros((len(n_words), 2))
    for piece, own in zip(pieces, aligner.lags(pieces)):
        lags[piece.sentence] += own
        n_words[piece.sentence] -= len(piece.words)
    return np.array([NOT_ALIGNED if n_left else _fit(own) for n_left, own in zip(n_words, lags)])


def _fit(lags: np.ndarray) -> float:
    return max(fit_of(*lags), NOT_ALIGNED + 0.01) if np.isfinite(lags).all() else NOT_ALIGNED


def usual(all_fits: np.ndarray) -> float:
    """The fit of a right text. Up to half of the texts may be wrong."""
    return float(np.quantile(all_fits, 0.6))


def threshold(all_fits: np.ndarray) -> float:
    """The fit below which a text is likely wrong."""
    return _SHARE_OF_USUAL * max(usual(all_fits), 0)


def shifted_rows(
    aligner: Aligner, recordings: Sequence[Recording], whole: Sequence[Piece], all_fits: np.ndarray
) -> list[str]:
    """A message for each speaker whose doubtful recordings fit the texts of the rows next to theirs.

    `whole` has a piece for each recording that is one sentence.
    """
    by_speaker: dict[str, list[Piece]] = {}
    for piece in whole:
        by_speaker.setdefault(recordings[aligner.texts.sentences[piece.sentence].recording].speaker, []).append(piece)
    messages, least = [], threshold(all_fits)
    for speaker, own in by_speaker.items():
        for step, direction in ((1, "next"), (-1, "previous")):
            pairs = [(a, b) for a, b in zip(own[::step], own[::step][1:]) if all_fits[a.sentence] < least][::step]
            if len(pairs) < _FEWEST_SHIFTED:
                continue
            lags = aligner.lags([sound for sound, _ in pairs], [text for _, text in pairs])
            mended = [sound for (sound, _), own_lags in zip(pairs, lags) if _fit(own_lags) >= least]
            if len(mended) >= max(_FEWEST_SHIFTED, len(pairs) / 4):
                first = recordings[aligner.texts.sentences[mended[0].sentence].recording]
                messages.append(
                    f"We guess that the rows{f' of {speaker}' if speaker else ''} are shifted by one: {len(mended)} "
                    f"recordings fit the text of the {direction} row, starting with {first}. Move those texts."
                )
    return messages
