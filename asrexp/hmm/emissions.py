"""What states emit: Gaussian mixtures or symbols.

Both are exponential families: a component's log density is `coefficients @ expand(frame)`. So the likelihoods of a
batch are one matrix product, and Baum-Welch's statistics are another.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self, TypeVar

import numpy as np

from asrexp.base.prose import Sentence, say
from asrexp.hmm import kernels

Covariance = Literal["diag", "full"]

_EMPTY = 1e-6  # A component with less occupancy than this keeps its parameters.
MIN_FRAMES_PER_GAUSSIAN = 4


@dataclass(frozen=True, eq=False)
class Smoothing:
    """Keeps models from few frames sane, by drawing each variance toward one that is typical of the corpus."""

    variance: np.ndarray | float = 1.0  # (features,)
    frames: float = 0.0  # the weight of that variance, in frames
    floor: float = 1e-10  # the least variance, as a share of that one
    pseudocount: float = 0.0  # added to the count of each arc and symbol

    def describe(self, typical: str) -> Sentence:
        """A sentence on this smoothing. `typical` says what its variance is."""
        text = (
            "Each variance was shrunk toward a prior variance that weighed as much as {frames:frame}, and was at "
            f"least {{floor}} times the prior. The prior was {typical}"
        )
        return say(text, frames=self.frames, floor=self.floor)


def corpus_moments(sequences: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of all frames."""
    count = sum(map(len, sequences))
    chunks = range(0, len(sequences), 64)
    mean: Any = sum(np.concatenate(sequences[k : k + 64]).sum(axis=0, dtype=float) for k in chunks) / count
    variance = sum(np.square(np.concatenate(sequences[k : k + 64]) - mean).sum(axis=0) for k in chunks) / count
    # A constant feature says nothing. Unit variance keeps it from deciding anything.
    return mean, np.where(variance > 1e-20 * (1 + mean**2), variance, 1.0)


def evaluated(logs: np.ndarray, n_emissions: int) -> tuple[np.ndarray, np.ndarray | None]:
    """Reduce the log densities of all components, (emissions * mix, frames), to what `evaluate` returns.

    For mixtures, `logs` is overwritten with the shares.
    """
    if len(logs) == n_emissions:
        return logs, None
    shares = logs.reshape(n_emissions, -1, logs.shape[1])
    return kernels.softmax(shares), shares


class _Emissions:
    coefficients: np.ndarray  # (emissions, components, terms); the last term of `expand` is 1

    def expand(self, frames: np.ndarray) -> np.ndarray:
        """The terms of each frame in which a log density is linear, (frames, terms)."""
        raise NotImplementedError

    def __len__(self) -> int:
        return len(self.coefficients)

    def evaluate(self, terms: np.ndarray, which: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray | None]:
        """Log-likelihoods (emissions, frames), and for mixtures each component's share (emissions, mix, frames)."""
        coefficients = self.coefficients[which]
        return evaluated(coefficients.reshape(-1, terms.shape[1]) @ terms.T, len(coefficients))

    def log_likelihood(self, frames: np.ndarray) -> np.ndarray:
        """The log-likelihood of each frame under each emission, (emissions, frames)."""
        return self.evaluate(self.expand(frames), slice(None))[0]


@dataclass(frozen=True, eq=False)
class GaussianMixtures(_Emissions):
    """One mixture per emission. A component of weight 0 is an unused place."""

    weights: np.ndarray  # (emissions, mix)
    means: np.ndarray  # (emissions, mix, features)
    covariances: np.ndarray  # (emissions, mix, features) or (emissions, mix, features, features)

    @classmethod
    def flat(cls, n: int, mean: np.ndarray, variance: np.ndarray | float, covariance: Covariance = "diag") -> Self:
        """`n` equal single Gaussians."""
        spread = np.ones_like(mean) * variance
        spread = np.diag(spread) if covariance == "full" else spread
        return cls(np.ones((n, 1)), np.tile(mean, (n, 1, 1)), np.broadcast_to(spread, (n, 1, *spread.shape)).copy())

    @property
    def full(self) -> bool:
        return self.covariances.ndim == 4

    @property
    def variances(self) -> np.ndarray:
        return np.einsum("emdd->emd", self.covariances) if self.full else self.covariances

    @cached_property
    def centre(self) -> np.ndarray:
        """The mean of the means. Frames are expanded about it, or a large offset would cost the squares precision."""
        return np.einsum("em,emd->d", self.weights, self.means) / self.weights.sum()

    def expand(self, frames: np.ndarray) -> np.ndarray:
        if frames.ndim != 2 or frames.shape[1] != len(self.centre):
            raise ValueError(f"Expected frames of {len(self.centre)} features, got an array of shape {frames.shape}.")
        if not self.full:
            dtype = np.float32 if frames.dtype == np.float32 else float
            return kernels.moments(np.ascontiguousarray(frames, dtype), self.centre)
        x = frames - self.centre
        return np.hstack([x, *(x[:, [d]] * x[:, d:] for d in range(x.shape[1])), np.ones((len(x), 1))])

    @cached_property
    def coefficients(self) -> np.ndarray:  # type: ignore[override]
        means = self.means - self.centre
        n = means.shape[-1]
        if self.full:
            precision = np.linalg.inv(self.covariances)
            linear = np.einsum("emij,emj->emi", precision, means)
            i, j = np.triu_indices(n)
            quadratic = precision[..., i, j] * np.where(i == j, -0.5, -1.0)
        else:
            linear, quadratic = means / self.covariances, -0.5 / self.covariances
        log_weights = np.log(self.weights, out=np.full_like(self.weights, -1e30), where=self.weights > 0)
        constant = log_weights - 0.5 * (n * np.log(2 * np.pi) + self._log_det + (linear * means).sum(axis=-1))
        return np.concatenate([linear, quadratic, constant[..., None]], axis=-1)

    @cached_property
    def _log_det(self) -> np.ndarray:
        return np.linalg.slogdet(self.covariances)[1] if self.full else np.log(self.covariances).sum(axis=-1)

    def reestimated(self, statistics: np.ndarray, smoothing: Smoothing) -> "GaussianMixtures":
        """The M step: new mixtures from the posterior-weighted sums of `expand`, (emissions, mix, terms)."""
        n = self.means.shape[-1]
        seen = statistics[..., -1] > _EMPTY
        sums = statistics[seen]
        count = sums[:, -1:]
        mean = sums[:, :n] / count
        prior = np.ones(n) * smoothing.variance
        if self.full:
            i, j = np.triu_indices(n)
            second = np.empty((len(sums), n, n))
            second[:, i, j] = second[:, j, i] = sums[:, n:-1]
            scatter = second - count[..., None] * mean[:, :, None] * mean[:, None, :]
            spread = (scatter + smoothing.frames * np.diag(prior)) / (count[..., None] + smoothing.frames)
            spread = _floor_eigenvalues(spread, prior, smoothing.floor)
        else:
            spread = (sums[:, n:-1] - count * mean**2 + smoothing.frames * prior) / (count + smoothing.frames)
            spread = np.maximum(spread, smoothing.floor * prior)
        means, covariances = self.means.copy(), self.covariances.copy()
        means[seen], covariances[seen] = mean + self.centre, spread
        counts = np.maximum(statistics[..., -1], _EMPTY) * (self.weights > 0)
        weights = np.where(seen.any(axis=1, keepdims=True), counts / counts.sum(axis=1, keepdims=True), self.weights)
        return GaussianMixtures(weights, means, covariances)

    def log_prior(self, smoothing: Smoothing) -> float:
        """What smoothing adds to the log-likelihood to make the quantity that Baum-Welch raises."""
        precision = np.einsum("emdd->emd", np.linalg.inv(self.covariances)) if self.full else 1 / self.covariances
        penalty = self._log_det + (precision * smoothing.variance).sum(axis=-1)
        return -0.5 * smoothing.frames * float(penalty[self.weights > 0].sum())

    def split(self, n_mix: int, occupancy: np.ndarray) -> "GaussianMixtures":
        """Grow toward `n_mix` components by halving the heaviest, where both halves would have frames enough."""
        extra = n_mix - self.weights.shape[1]
        weights, means, covariances = (
            np.pad(array, [(0, 0), (0, extra)] + [(0, 0)] * (array.ndim - 2), mode="edge")
            for array in (self.weights, self.means, self.covariances)
        )
        weights[:, n_mix - extra :] = 0
        grown = GaussianMixtures(weights, means, covariances)
        for _ in range(n_mix - 1):
            enough = weights.max(axis=1) * occupancy >= 2 * MIN_FRAMES_PER_GAUSSIAN
            e = np.flatnonzero(enough & (weights.min(axis=1) == 0))
            old, new = weights[e].argmax(axis=1), weights[e].argmin(axis=1)
            shift = 0.5 * np.sqrt(grown.variances[e, old])
            weights[e, new] = weights[e, old] = weights[e, old] / 2
            means[e, new], means[e, old] = means[e, old] + shift, means[e, old] - shift
            covariances[e, new] = covariances[e, old]
        return grown

    def sample(self, emissions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        chosen = emissions, _draw(self.weights[emissions], rng)
        noise = rng.standard_normal(self.means[chosen].shape)
        if self.full:
            return self.means[chosen] + np.einsum("tij,tj->ti", np.linalg.cholesky(self.covariances)[chosen], noise)
        return self.means[chosen] + noise * np.sqrt(self.covariances[chosen])


@dataclass(frozen=True, eq=False)
class Categorical(_Emissions):
    """A distribution over symbols per emission. A frame is `[symbol]`."""

    probabilities: np.ndarray  # (emissions, symbols)

    def expand(self, frames: np.ndarray) -> np.ndarray:
        terms = np.zeros((len(frames), self.probabilities.shape[1] + 1))
        terms[np.arange(len(frames)), frames[:, 0].astype(int)] = terms[:, -1] = 1
        return terms

    @cached_property
    def coefficients(self) -> np.ndarray:  # type: ignore[override]
        logs = np.log(np.maximum(self.probabilities, np.finfo(float).tiny))
        return np.pad(logs, [(0, 0), (0, 1)])[:, None, :]

    def reestimated(self, statistics: np.ndarray, smoothing: Smoothing) -> "Categorical":
        counts = statistics[:, 0, :-1] + smoothing.pseudocount
        total = counts.sum(axis=1, keepdims=True)
        return replace(self, probabilities=np.divide(counts, total, out=self.probabilities.copy(), where=total > 0))

    def log_prior(self, smoothing: Smoothing) -> float:
        return smoothing.pseudocount * float(self.coefficients.sum())

    def sample(self, emissions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return _draw(self.probabilities[emissions], rng)[:, None]


Emissions = GaussianMixtures | Categorical
E = TypeVar("E", GaussianMixtures, Categorical)


def _floor_eigenvalues(covariances: np.ndarray, variance: np.ndarray, floor: float) -> np.ndarray:
    scale = np.sqrt(np.outer(variance, variance))
    values, vectors = np.linalg.eigh(covariances / scale)
    return (vectors * np.maximum(values, floor)[:, None, :]) @ vectors.transpose(0, 2, 1) * scale


def _draw(probabilities: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw one index from each row of probabilities."""
    return (probabilities.cumsum(axis=1)[:, :-1] <= rng.random((len(probabilities), 1))).sum(axis=1)
