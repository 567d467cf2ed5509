"""Figures in one style. matplotlib loads when the first is drawn, and its global state is left alone."""

import io
import unicodedata
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

# Okabe and Ito's colours, which colour-blind readers can tell apart; the markers serve in greyscale.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
MARKERS = "os^DvP*X"
MOST_BANDS = 5
_DASHES = ["-", "--", ":", "-."]
_STYLE = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,
}


@dataclass(frozen=True)
class Figure:
    name: str  # of its files
    caption: str
    size: tuple[float, float]  # inches
    draw: Callable[[Any], None]  # given a matplotlib figure
    provenance: str = ""  # printed on the figure, so that it stays with it

    @property
    def width(self) -> int:
        return round(100 * self.size[0])

    @cached_property
    def png(self) -> bytes:
        return self.rendered("png")

    def rendered(self, format: str) -> bytes:
        import matplotlib
        import matplotlib.figure

        with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # type: ignore[arg-type]
            figure = matplotlib.figure.Figure(self.size, layout="constrained")
            self.draw(figure)
            if self.provenance:
                note = (
                    self.provenance
                    if drawable(self.provenance)
                    else self.provenance.encode("ascii", "replace").decode()
                )
                figure.supxlabel(f"Data: {note}", x=0.99, ha="right", fontsize=7, color="0.4")
            content = io.BytesIO()
            figure.savefig(content, format=format, dpi=150)
        return content.getvalue()


def drawable(text: str) -> bool:
    """Whether the plot font has these letters, and they run left to right."""
    return text.isascii() or all(ord(c) in _glyphs() and unicodedata.bidirectional(c) not in ("R", "AL") for c in text)


@cache
def _glyphs() -> frozenset[int]:
    from matplotlib import font_manager

    return frozenset(font_manager.get_font(font_manager.findfont(str(_STYLE["font.family"]))).get_charmap())


def confusion_figure(name: str, title: str, words: Sequence[str], matrix: np.ndarray, provenance: str) -> Figure:
    """Words that cannot be drawn are numbered, and the caption is their key."""
    n, numbered = len(words), not all(drawable(word) and len(word) <= 30 for word in words)
    ticks = [str(k + 1) for k in range(n)] if numbered else list(words)
    font = float(np.clip(480 / n, 3, 9))
    side = min(2.2 + 0.3 * n, 10.5) + 0.05 * max(map(len, ticks))

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        shares = matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
        # The square root keeps a rare confusion visible.
        axes.imshow(np.sqrt(shares), cmap="Blues", vmin=0, vmax=1, interpolation="nearest")
        step, upright = 1 + n // 160, max(map(len, ticks)) <= 2 and n <= 30
        slant = {} if upright else {"rotation": 45 if n <= 30 else 90, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(
            range(0, n, step), ticks[::step], fontsize=font, **slant, **({"va": "center"} if n > 30 else {})
        )
        axes.set_yticks(range(0, n, step), ticks[::step], fontsize=font)
        key = " (number in the table of words)" if numbered else ""
        axes.set(xlabel=f"Recognised{key}", ylabel="Said", title=title)
        axes.tick_params(length=0)
        axes.spines[:].set(visible=True, color="0.8")
        for row, column in np.argwhere(matrix) if n <= 110 else ():
            count, colour = str(matrix[row, column]), "white" if shares[row, column] > 0.36 else "black"
            size = font * min(1, 3 / len(count)) * (0.8 if n > 30 else 1)
            axes.text(column, row, count, ha="center", va="center", fontsize=size, color=colour, in_layout=False)

    key = " Key: " + "; ".join(f"{k + 1} {word}" for k, word in enumerate(words)) + "." if numbered else ""
    return Figure(name, f"{title}: counts, shaded by their share of the row.{key}", (side, side), draw, provenance)


def draw_curves(axes: Any, curves: Mapping[str, Sequence[Sequence[float]]], xlabel: str, ylabel: str) -> None:
    """Each curve is rows of x, share, low and high.

    Many curves get no bands, which would only smear. Their names, `kind, variant`, then choose colour and dashes.
    """
    crowded = len(curves) > MOST_BANDS
    parts = [name.partition(", ")[::2] if crowded else (name, "") for name in curves]
    kinds, variants = (list(dict.fromkeys(column)) for column in zip(*parts))
    for k, ((name, points), (kind, variant)) in enumerate(zip(curves.items(), parts)):
        x, y, low, high = np.array(sorted(map(tuple, points))).T * [[1], [100], [100], [100]]
        colour, marker = COLOURS[kinds.index(kind) % len(COLOURS)], MARKERS[kinds.index(kind) % len(MARKERS)]
        dashes = _DASHES[variants.index(variant) % len(_DASHES)]
        label = name.lstrip("_") if drawable(name) else f"curve {k + 1}"
        axes.plot(x, y, marker=marker, markersize=4, color=colour, linestyle=dashes, linewidth=1.3, label=label)
        if not crowded:
            axes.fill_between(x, low, high, color=colour, alpha=0.13, linewidth=0)
    ticks = sorted({point[0] for points in curves.values() for point in points})
    if ticks[0] > 0 and ticks[-1] > 20 * ticks[0]:
        axes.set_xscale("log")
        axes.minorticks_off()
    if len(ticks) <= 14:
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(alpha=0.25)
    if any(curves):
        axes.legend(fontsize=8, handlelength=3.5, loc="upper left", bbox_to_anchor=(1, 1))
