"""The two worked HMMs of the Baoule paper."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from asrexp.hmm import HMM, GaussianMixtures, Graph
from asrexp.report.figures.plots import COLOURS, Figure
from asrexp.report.render.tables import Table

# Start, transitions, means and variances, as published.
WORKED: list[Any] = [
    ([0.5, 0.5], [[0.95, 0.05], [0.05, 0.95]], [-1, 1], [3, 3]),
    ([0.9, 0.1, 0], [[0.90, 0.05, 0.05], [0.10, 0.80, 0.10], [0.05, 0.15, 0.80]], [-5, 1, 10], [1, 5, 10]),
]
N_SEQUENCES, N_FRAMES = 300, 200
SOURCE = "sampled from the paper's worked models"


def gaussian_hmm(start: ArrayLike, transitions: ArrayLike, means: ArrayLike, variances: ArrayLike) -> HMM:
    """An HMM with a single one-dimensional Gaussian in each state."""
    centres, spreads = (np.asarray(values, float).reshape(-1, 1, 1) for values in (means, variances))
    return HMM(Graph.from_matrix(start, transitions), GaussianMixtures(np.ones((len(centres), 1)), centres, spreads))


def recovered(model: HMM, seed: int) -> list[np.ndarray]:
    """The start, transitions, means and variances that Baum-Welch estimates from the model's samples alone."""
    sequences = [model.sample(N_FRAMES, seed * N_SEQUENCES + k)[0] for k in range(N_SEQUENCES)]
    n = model.graph.n_states
    frames = np.concatenate(sequences)
    means = np.quantile(frames, (np.arange(n) + 0.5) / n)
    guess = gaussian_hmm(np.full(n, 1 / n), 0.5 * np.eye(n) + 0.5 / n, means, np.full(n, frames.var()))
    fit: Any = guess.trained(sequences, n_iter=500, tol=1e-8)
    return [
        np.exp(fit.graph.log_start),
        fit.graph.matrix(),
        fit.emissions.means.ravel(),
        fit.emissions.covariances.ravel(),
    ]


def recovery(seed: int) -> tuple[Table, float]:
    """A table of the worked models' true and recovered parameters, and the largest error in a transition."""
    rows, errors = [], []
    for true in WORKED:
        estimated = recovered(gaussian_hmm(*true), seed)
        errors.append(float(np.abs(estimated[1] - true[1]).max()))
        for name, published, estimate in zip(("start", "from state {}", "means", "variances"), true, estimated):
            for k, pair in enumerate(zip(np.atleast_2d(published), np.atleast_2d(estimate)), 1):
                cells = [", ".join(f"{value:.2f}" for value in row) for row in pair]
                rows.append([f"K = {len(true[0])}", name.format(k), *cells])
    caption = f"True parameters, and those that Baum-Welch recovers from {N_SEQUENCES} sequences of {N_FRAMES} frames."
    header = ["Model", "Parameter", "Published (true)", "Recovered"]
    return Table("worked_models", caption, header, rows, SOURCE), max(errors)


def figure_6(seed: int) -> Figure:
    """Plot a sample of the two-state model, with the filtered, smoothed and Viterbi estimates of its states."""
    model = gaussian_hmm(*WORKED[0])
    frames, states = model.sample(N_FRAMES, seed)
    estimates = {
        "Filtered": model.filtered(frames)[:, 1],
        "Smoothed": model.smoothed(frames)[:, 1],
        "Viterbi": model.viterbi(frames)[1],
    }

    def draw(figure: Any) -> None:
        top, *panels = figure.subplots(4, sharex=True, height_ratios=[2, 1, 1, 1])
        top.plot(frames, ".", color=COLOURS[0], markersize=3, label="observation")
        top.plot(np.take(WORKED[0][2], states), color="black", linewidth=1, drawstyle="steps-mid", label="state's mean")
        top.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
        for axes, (name, estimate) in zip(panels, estimates.items()):
            axes.fill_between(range(N_FRAMES), states, step="mid", color="0.87", linewidth=0)
            axes.plot(
                estimate, color=COLOURS[1], linewidth=1, drawstyle="steps-mid" if name == "Viterbi" else "default"
            )
            axes.set_ylabel(f"{name}\n{np.mean(estimate.round() == states):.0%} right")
        panels[-1].set_xlabel("Time")

    caption = (
        "Figure 6: a path of the two-state model, and three estimates of being in its second state (grey is the truth)."
    )
    return Figure("figure6", caption, (7, 5), draw, SOURCE)
