"""Small drawings that explain the models."""

from typing import Any

from asrexp.report.figures.plots import COLOURS

_STATES = ("first\nsound", "second\nsound", "third\nsound")


def draw_chain(figure: Any) -> None:
    from matplotlib.patches import Circle

    axes = figure.subplots()
    for k, name in enumerate(_STATES):
        x = 2.0 * k
        axes.add_patch(Circle((x, 0), 0.5, facecolor="#e3f0fa", edgecolor=COLOURS[0]))
        axes.text(x, 0, name, ha="center", va="center", fontsize=8)
        axes.annotate(
            "",
            (x + 0.25, 0.44),
            (x - 0.25, 0.44),
            arrowprops={"arrowstyle": "->", "connectionstyle": "arc3,rad=-1.6", "shrinkA": 0, "shrinkB": 0},
        )
        axes.text(x, 0.93, "stay", ha="center", fontsize=8)
    for x in (-2, 0, 2, 4):
        axes.annotate("", (x + 1.5, 0), (max(x + 0.5, -1.1), 0), arrowprops={"arrowstyle": "->"})
        axes.text(x + 1, 0.1, "move on" if 0 <= x < 4 else "", ha="center", fontsize=8)
    axes.set(xlim=(-1.2, 5.6), ylim=(-0.55, 1.2), aspect="equal")
    axes.axis("off")


def draw_masses(figure: Any) -> None:
    plausibility = 0.8  # of each state
    fits, misses = plausibility, 1 - plausibility
    masses = {"A": fits * misses, "B": fits * misses, "A or B": fits**2, "neither": misses**2}
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[1, 2])
    left.bar(["A", "B"], [0.5, 0.5], width=0.6, color=COLOURS[0])
    right.bar(list(masses), list(masses.values()), width=0.6, color=COLOURS[1])
    left.set(title="HMM", ylabel="Probability")
    right.set(title="Belief HMM", ylabel="Belief")
