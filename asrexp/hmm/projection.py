"""A linear map of neighbouring frames under which states lie apart, and diagonal Gaussians fit them."""

import numpy as np

REACH = 3  # frames, on each side
_OFFSETS = (-REACH, 0, REACH)
_ROTATION_ROUNDS = 15


def spliced(frames: np.ndarray) -> np.ndarray:
    """Join each frame t with its neighbours t - 3 and t + 3, (frames, 3 * features)."""
    return frames[np.clip(np.arange(len(frames))[:, None] + _OFFSETS, 0, len(frames) - 1)].reshape(len(frames), -1)


def discriminant(sequences: list[np.ndarray], states: list[np.ndarray]) -> np.ndarray:
    """The projection (spliced features, features) that best separates the states, given the state of each frame.

    Linear discriminant analysis, then Gales's semi-tied covariance transform (MLLT).
    """
    from scipy.linalg import eigh

    frames, labels = np.concatenate([spliced(x) for x in sequences]), np.concatenate(states)
    classes, counts = np.unique(labels, return_counts=True)
    means, scatters = [], []
    for state in classes:
        state_frames = frames[labels == state].astype(float)
        means.append(state_frames.mean(axis=0))
        scatters.append((state_frames - means[-1]).T @ (state_frames - means[-1]))
    size = frames.shape[1]
    centred = means - np.average(means, axis=0, weights=counts)
    between, within = (counts * centred.T) @ centred, np.sum(scatters, axis=0)
    # The ridge is worth as many frames as there are dimensions, so that few frames or a constant feature do no harm.
    ridge = np.diag(between + within) / len(frames)
    within = (within + size * np.diag(np.where(ridge > 1e-20, ridge, 1))) / (len(frames) + size)
    lda = eigh(between, within)[1][:, ::-1][:, : sequences[0].shape[1]]
    n = lda.shape[1]
    covariances = (lda.T @ np.array(scatters) @ lda + n * np.eye(n)) / (counts + n)[:, None, None]
    return lda @ _rotation(covariances, counts).T


def _rotation(covariances: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The matrix under which diagonal Gaussians lose the least likelihood, improved one row at a time."""
    rotation = np.eye(covariances.shape[1])
    for _ in range(_ROTATION_ROUNDS):
        for d in range(len(rotation)):
            weighted = np.tensordot(counts / (covariances @ rotation[d] @ rotation[d]), covariances, 1)
            cofactors = np.linalg.inv(rotation)[:, d]
            row = np.linalg.solve(weighted, cofactors)
            rotation[d] = row * np.sqrt(counts.sum() / (cofactors @ row))
    return rotation
