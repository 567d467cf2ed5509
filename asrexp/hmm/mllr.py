"""Maximum-likelihood linear regression (Leggetter and Woodland): one affine map moves all means toward a speaker."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from asrexp.base.prose import Sentence, say
from asrexp.hmm.emissions import GaussianMixtures
from asrexp.hmm.graph import Graph
from asrexp.hmm.training import BaumWelch

PRIOR_FRAMES = 300.0  # The map is drawn toward the identity as if by this many frames, so a few files do no harm.
ROUNDS = 4
Hypotheses = tuple[list[Graph], Sequence[Sequence[np.ndarray]]]


def adapted(mixtures: GaussianMixtures, recognise: Callable[[GaussianMixtures], Hypotheses]) -> GaussianMixtures:
    """Adapt the means without labels, by recognising and transforming in turn.

    `recognise` gives graphs, and for each graph the sequences that it takes that graph to have made.
    """
    current = mixtures
    for _ in range(ROUNDS):
        graphs, data = recognise(current)
        statistics = BaumWelch(graphs, current, data).expect().statistics
        counts = statistics[..., -1]
        current = transformed(
            mixtures, counts, statistics[..., : len(current.centre)] + counts[..., None] * current.centre
        )
    return current


def describe() -> Sentence:
    text = (
        f"The adaptation was maximum likelihood linear regression: one affine map of all means, estimated in {ROUNDS} "
        f"rounds of recognition and drawn toward the identity as if by {PRIOR_FRAMES:g} frames"
    )
    return say(text, "leggetter1995")


def transformed(
    mixtures: GaussianMixtures, counts: np.ndarray, sums: np.ndarray, prior: float = PRIOR_FRAMES
) -> GaussianMixtures:
    """The mixtures with their means moved by the best affine map, given each Gaussian's occupancy and sum of frames.

    Of a full covariance only the diagonal is used.
    """
    n = len(mixtures.centre)
    means, precisions = mixtures.means.reshape(-1, n), 1 / mixtures.variances.reshape(-1, n)
    prior_counts = prior * mixtures.weights.ravel() / mixtures.weights.sum()
    counts = counts.ravel() + prior_counts
    shifts = sums.reshape(-1, n) - (counts - prior_counts)[:, None] * means
    extended = np.c_[means - mixtures.centre, np.ones(len(means))]
    moved = means.copy()
    for d in range(n):
        gram = extended.T @ (extended * (counts * precisions[:, d])[:, None])
        moved[:, d] += extended @ np.linalg.lstsq(gram, extended.T @ (shifts[:, d] * precisions[:, d]))[0]
    return replace(mixtures, means=moved.reshape(mixtures.means.shape))
