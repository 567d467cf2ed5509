"""The confusion matrix: a figure, and a table that the browser draws."""

import itertools
import string
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from asrexp.base.errors import counted
from asrexp.report.blocks import Block, Notice
from asrexp.report.figures.plots import Figure, Grid
from asrexp.report.render import fonts
from asrexp.report.render.tables import Table

_LONGEST_WORD = 30  # characters
_MOST_SLANTED = 30  # words, whose labels fit below at 45 degrees
_MOST_COUNTED = 110  # words, whose cells have room for a count
_MOST_LABELLED = 160
_MOST_IN_HTML = 60
_DARK = 0.6  # the shade above which a count is white


class Confusion(NamedTuple):
    """A confusion matrix's figure, with the key to its marks and a notice of any font to install."""

    figure: Figure
    key: list[Table]  # the table that explains the marks, if any word was replaced by one
    remedy: list[Notice]

    @property
    def blocks(self) -> list[Block]:
        return [self.figure, *self.remedy, *self.key]


def confusion(
    name: str, title: str, words: Sequence[str], matrix: np.ndarray, provenance: str, caption: str = ""
) -> Confusion:
    """Make the figure of a matrix of counts (said, recognised).

    A word that is too long, or that no font can draw, is replaced by a mark such as ⟨A⟩. Numbers would not do as marks:
    among numerals, 1 could stand for four.
    """
    fontless = [word for word in words if not fonts.drawable(word)]
    letters = (mark for size in itertools.count(1) for mark in itertools.product(string.ascii_uppercase, repeat=size))
    marks = {word: f"⟨{''.join(next(letters))}⟩" for word in words if word in fontless or len(word) > _LONGEST_WORD}
    ticks = [marks.get(word, word) for word in words]
    # The square root keeps a rare confusion visible.
    shades = np.sqrt(matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1))
    side = min(2.2 + 0.3 * len(words), 10.5) + 0.05 * max(map(len, ticks))
    figure = Figure(
        name,
        caption or f"{title}: counts, shaded by their share of the row.",
        (side, side),
        _Frame(title, tuple(ticks)),
        provenance,
        Grid(words, matrix.tolist(), shades.tolist(), _DARK) if len(words) <= _MOST_IN_HTML else None,
        fill=lambda figure: _cells(figure.axes[0], matrix, shades),
    )
    rows = [[mark, word] for word, mark in marks.items()]
    key = Table(
        f"{name}_key", "The words that the confusion matrix shows as marks.", ["Mark", "Word"], rows, provenance
    )
    remedy = f"No installed font can draw {counted(len(fontless), 'word')}, so figures show marks such as ⟨A⟩."
    notices = [Notice(f"{remedy} {fonts.advice(fontless)}, and run this again.")] if fontless else []
    return Confusion(figure, [key] if marks else [], notices)


@dataclass(frozen=True)
class _Frame:
    """Draws a matrix's title, axes and words."""

    title: str
    ticks: tuple[str, ...]

    def __call__(self, figure: Any) -> None:
        axes, n = figure.subplots(), len(self.ticks)
        step = 1 + n // _MOST_LABELLED
        slant: dict[str, Any] = {}
        if n > _MOST_SLANTED:
            slant = {"rotation": 90, "ha": "right", "va": "center", "rotation_mode": "anchor"}
        elif max(map(len, self.ticks)) > 2:
            slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(range(0, n, step), self.ticks[::step], fontsize=_font_size(n), **slant)
        axes.set_yticks(range(0, n, step), self.ticks[::step], fontsize=_font_size(n))
        axes.set(aspect="equal", xlim=(-0.5, n - 0.5), ylim=(n - 0.5, -0.5), xlabel="Recognised", ylabel="Said")
        axes.set_title(self.title, y=1)
        axes.tick_params(bottom=False, left=False, length=0)
        axes.spines[:].set(visible=True, color="0.8")


def _cells(axes: Any, matrix: np.ndarray, shades: np.ndarray) -> list[Any]:
    """Draw the shaded cells and their counts, and return them."""
    n = len(matrix)
    edges = np.arange(n + 1) - 0.5
    drawn = [axes.pcolormesh(edges, edges, shades, cmap="Blues", vmin=0, vmax=1, rasterized=n > _MOST_COUNTED)]
    for row, column in np.argwhere(matrix) if n <= _MOST_COUNTED else []:
        count = str(matrix[row, column])
        colour = "white" if shades[row, column] > _DARK else "black"
        size = _font_size(n) * (0.8 * min(1, 3 / len(count)) if n > _MOST_SLANTED else min(1, 2.7 / len(count)))
        drawn.append(axes.text(column, row, count, ha="center", va="center", fontsize=size, color=colour))
    return drawn


def _font_size(n_words: int) -> float:
    return float(np.clip(480 / n_words, 3, 9))
