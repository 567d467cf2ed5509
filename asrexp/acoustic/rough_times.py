"""Rough times for the words of long recordings, when there is no model yet to find them with."""

from collections.abc import Sequence

import numpy as np

from asrexp.acoustic.phone_training import PhoneTrainer
from asrexp.audio.segments import Segment
from asrexp.frontend.projection import Projection

_DIMENSIONS = 40
_PIECE = 750  # frames
_MOST_FRAMES = 100_000  # to train on. Half an hour is plenty for one Gaussian a unit.
Text = Sequence[tuple[int, ...]]  # each as its units


def rough_times(texts: Sequence[Text], X: Sequence[np.ndarray], wanted: Sequence[int]) -> dict[int, list[Segment]]:
    """The frames of the words of the `wanted` recordings, from a Gaussian for each unit that is trained on the spot."""
    shuffled = np.random.default_rng(0).permutation(len(X))
    used = shuffled[: 1 + np.searchsorted(np.cumsum([len(X[k]) for k in shuffled]), _MOST_FRAMES)].tolist()
    projection = Projection.fit([X[k][:_PIECE].astype(np.float32) for k in used], None, min(_DIMENSIONS, X[0].shape[1]))
    index = {word: k for k, word in enumerate(dict.fromkeys(word for text in texts for word in text))}
    numbered = [tuple(map(index.__getitem__, text)) for text in texts]
    lexicon = {str(k): [tuple(map(str, word))] for word, k in index.items()}
    trainer = PhoneTrainer(
        1, 1, smoothing=5, variance_floor=0.02, n_iter=4, tol=0.02, longest=_PIECE, find_silence=True
    )
    models = trainer.start(lexicon, [numbered[k] for k in used], [projection(X[k]) for k in used], lda=False)
    return {k: models.align(projection(X[k]), list(map(models.entry, numbered[k]))).words for k in wanted}
