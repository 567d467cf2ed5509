"""Training and scoring of whole-word HMMs, shared by the classifiers that are built from them."""

from typing import Annotated

import numpy as np

from asrexp.base.errors import counted
from asrexp.base.findings import Finding
from asrexp.base.prose import Sentence, say
from asrexp.base.settings import Range
from asrexp.base.threads import thread_map
from asrexp.hmm import inference
from asrexp.hmm.batches import BATCH_FRAMES, Batch, batches, stretched
from asrexp.hmm.emissions import (
    MIN_FRAMES_PER_GAUSSIAN,
    Covariance,
    E,
    Emissions,
    GaussianMixtures,
    Smoothing,
    corpus_moments,
)
from asrexp.hmm.graph import Graph, Topology, word_graph
from asrexp.hmm.training import BaumWelch, Counts, untied

States = Annotated[int, Range(1, 200)]
Mixtures = Annotated[int, Range(1, 256)]
Floor = Annotated[float, Range(1e-6, 10)]

ITERATIONS_PER_SPLIT = 2
PSEUDOCOUNT = 0.1
_MOST_LIKELIHOODS = 5_000_000  # of emissions, in one batch
TOPOLOGIES = {"left_right": "left-to-right", "skip": "left-to-right, state-skipping", "ergodic": "ergodic"}
COVARIANCES = {"diag": "diagonal", "full": "full"}
TYPICAL_VARIANCE = (
    "the geometric mean of the feature's variance over all frames and its variance within each quarter of a word"
)


def shortest(n_states: int, topology: Topology) -> int:
    """The fewest frames in which a path can pass through a word's model."""
    return {"left_right": n_states, "skip": n_states // 2 + 1, "ergodic": 1}[topology]


def typical_variance(words: list[list[np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """The corpus's mean, and the variance to expect of a state.

    That is the geometric mean of the variance of all frames and the variance within a quarter of a word. The first
    alone would blunt the features that tell sounds apart; the second alone is too narrow with few recordings.
    """
    mean, total = corpus_moments([x for word in words for x in word])
    between = np.zeros_like(total)
    count = 0
    for word in words:
        frames = np.concatenate(word)
        quarter = np.concatenate([np.arange(len(x)) * 4 // len(x) for x in word])
        for k in np.unique(quarter):
            part = frames[quarter == k]
            between += len(part) * (part.mean(axis=0, dtype=float) - mean) ** 2
        count += len(frames)
    return mean, np.sqrt(total * np.maximum(total - between / count, 0.01 * total))


def flat_start(
    words: list[list[np.ndarray]], n: int, covariance: Covariance, smoothing: float, floor: float
) -> tuple[GaussianMixtures, Smoothing]:
    """`n` equal Gaussians at the corpus's mean, and the smoothing toward its typical variance."""
    mean, variance = typical_variance(words)
    return GaussianMixtures.flat(n, mean, variance, covariance), Smoothing(variance, smoothing, floor, PSEUDOCOUNT)


def even_start(
    words: list[list[np.ndarray]], emissions: E, prior: Smoothing, n_states: int, topology: Topology
) -> BaumWelch[E]:
    """Set up Baum-Welch for one model per word, with emissions estimated by cutting each recording into equal parts.

    If `emissions` has one more than the words' states need, it is the background that all words share.
    """
    background = len(words) * n_states if len(emissions) > len(words) * n_states else None
    graphs = [word_graph(n_states, topology, k * n_states, background) for k in range(len(words))]
    data = [[stretched(x, shortest(n_states, topology)) for x in word] for word in words]
    training = BaumWelch(graphs, emissions, data, prior, untied if background is None else _tied_background)
    guesses = [[even_cut(len(x), n_states, k * n_states, background) for x in word] for k, word in enumerate(data)]
    training.start_from(guesses)
    return training


def even_cut(n_frames: int, n_states: int, first: int, background: int | None) -> np.ndarray:
    """A first guess at each frame's emission: `n_states` equal parts, numbered from `first`.

    The `background`, if there is one, gets up to two frames at each end.
    """
    edge = min(2, (n_frames - n_states) // 2) if background is not None and n_frames > n_states else 0
    guess = np.full(n_frames, background or 0)
    inner = n_frames - 2 * edge
    guess[edge : edge + inner] = first + np.arange(inner) * n_states // inner
    return guess


def _tied_background(graphs: list[Graph], counts: Counts, smoothing: Smoothing) -> list[Graph]:
    """Re-estimate the transitions, with those out of the leading background state pooled over all words.

    Otherwise a long silence would count for the word that was trained with one.
    """
    leading = graphs[0].source == 0
    pooled = np.sum(counts.arcs, axis=0)
    return untied(graphs, counts._replace(arcs=[np.where(leading, pooled, arcs) for arcs in counts.arcs]), smoothing)


def score_words(graphs: list[Graph], emissions: Emissions, X: list[np.ndarray]) -> np.ndarray:
    """The log-likelihood per frame of each sequence under each graph, (sequences, graphs)."""

    def score(batch: Batch) -> np.ndarray:
        return _per_frame(graphs, emissions.log_likelihood(batch.frames), batch.bounds)

    return np.concatenate(thread_map(score, _batches(X, emissions), "Scoring"))


def misfit(emissions: Emissions, X: list[np.ndarray], scores: np.ndarray) -> np.ndarray:
    """How far the best word falls below a path that may take any state of any word at each frame."""

    def free_path(batch: Batch) -> np.ndarray:
        return _free_path(emissions.log_likelihood(batch.frames), batch.bounds)

    return np.concatenate(thread_map(free_path, _batches(X, emissions))) - scores.max(axis=1)


def scores_and_misfit(graphs: list[Graph], emissions: Emissions, X: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The results of `score_words` and `misfit`, from a single evaluation of the emissions."""

    def score(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        log_b = emissions.log_likelihood(batch.frames)
        return _per_frame(graphs, log_b, batch.bounds), _free_path(log_b, batch.bounds)

    scores, free_scores = map(np.concatenate, zip(*thread_map(score, _batches(X, emissions), "Scoring")))
    return scores, free_scores - scores.max(axis=1)


def _batches(X: list[np.ndarray], emissions: Emissions) -> list[Batch]:
    """The sequences in batches, which are smaller if there are so many emissions that memory would run short."""
    return batches(X, int(np.clip(_MOST_LIKELIHOODS // len(emissions), 1, BATCH_FRAMES)))


def _per_frame(graphs: list[Graph], log_b: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    return inference.log_likelihoods(graphs, log_b, bounds) / np.diff(bounds)[:, None]


def _free_path(log_b: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Each sequence's log-likelihood per frame if every frame may take its best emission."""
    return np.add.reduceat(log_b.max(axis=0), bounds[:-1]) / np.diff(bounds)


def reduced_mixtures(mixtures: GaussianMixtures, states: slice = slice(None)) -> dict[str, int]:
    """The entry for `reduced_`: the most Gaussians that any of `states` got, if that is fewer than were asked for."""
    most = int(np.count_nonzero(mixtures.weights[states], axis=1).max())
    return {"n_mix": most} if most < mixtures.weights.shape[1] else {}


def mixture_notes(mixtures: GaussianMixtures, owner: str = "state") -> list[str]:
    """A note of how many mixtures got fewer Gaussians than were asked for, if any. `owner` names what each models."""
    n_mix = mixtures.weights.shape[1]
    fewer = int((mixtures.weights.min(axis=1) == 0).sum())
    note = (
        f"{counted(fewer, owner)} of {len(mixtures):,} had too few frames for {n_mix} Gaussians, and simply got fewer."
    )
    return [Finding(note, "detail", "fewer Gaussians")] if fewer else []


def mean_gaussians(weights: np.ndarray) -> float:
    """The mean number of Gaussians in the mixtures that have these weights, (mixtures, places)."""
    return round(float(np.count_nonzero(weights) / len(weights)), 2)


def describe_mixtures(weights: np.ndarray, n_mix: int, covariance: Covariance, owner: str = "state") -> list[Sentence]:
    """Sentences on the Gaussians that were asked for, and those that the mixtures with these weights got."""
    kind = COVARIANCES[covariance]
    if n_mix == 1:
        return [say(f"Each {owner} had one Gaussian with {{kind}} covariance", kind=kind)]
    asked = say(f"Each {owner} was allowed {{n:Gaussian}} with {{kind}} covariance", n=n_mix, kind=kind)
    fitted = f"A {owner} with few frames got fewer, and the mean number was {{mean:~}}"
    return [asked, say(fitted, mean=mean_gaussians(weights))]


def describe_splitting(n_mix: int) -> list[Sentence]:
    text = f"Mixtures grew by splitting Gaussians that had {2 * MIN_FRAMES_PER_GAUSSIAN} frames or more"
    return [say(text)] if n_mix > 1 else []


def describe_background(background: bool) -> Sentence:
    if background:
        return say("A background state, shared by all models, could come before and after the word")
    return say("There was no background state")


def describe_training(n_iter: int, tol: float) -> Sentence:
    text = (
        "Training started by dividing each recording equally among the states. It ended with at most "
        "{n:Baum-Welch iteration}, stopping when the log-likelihood per frame gained less than {tol}"
    )
    return say(text, n=n_iter, tol=tol)


def describe_smoothing(frames: float, floor: float, typical: str = TYPICAL_VARIANCE) -> Sentence:
    return Smoothing(frames=frames, floor=floor).describe(typical)
