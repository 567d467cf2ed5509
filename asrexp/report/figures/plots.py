"""Figures in one style. matplotlib loads when the first is drawn, and its global state is left alone."""

import io
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from asrexp.report.render import fonts

# Okabe and Ito's colours, which colour-blind readers can tell apart; the markers serve in greyscale.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
MARKERS = "os^DvP*X"
MOST_BANDS = 3
PAGE_INCHES = 6.25  # the width of the text on a chapter's page
_DPI = 150
_DRAWING = threading.Lock()
_CHARACTERS_PER_INCH = 15  # of the line that names the data
_DASHES = ["-", "--", ":", "-."]
_STYLE = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.family": fonts.FAMILY,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}


class Grid(NamedTuple):
    """A confusion matrix as data, from which a page makes an HTML table."""

    words: Sequence[str]
    counts: list[list[int]]
    shades: list[list[float]]  # from 0 to 1
    dark: float  # the shade above which a count is white


@dataclass(frozen=True)
class Figure:
    """A plot with its caption. It is drawn when its PNG or PDF is first asked for."""

    name: str  # of its files
    caption: str
    size: tuple[float, float]  # inches
    draw: Callable[[Any], None]  # given a matplotlib figure; equal only if it draws the same
    provenance: str = ""  # printed on the figure, so that it stays with it
    grid: Grid | None = None  # what a page shows in the picture's place
    file_only: bool = False  # saved as files, but left off the page
    # Adds what does not change the layout, and returns it. Figures that differ only in this share all the rest.
    fill: Callable[[Any], list[Any]] | None = None

    @property
    def width(self) -> int:
        """The width on a web page, in pixels."""
        return round(100 * self.size[0])

    @cached_property
    def png(self) -> bytes:
        return self._rendered("png")

    @cached_property
    def pdf(self) -> bytes:
        return self._rendered("pdf")

    @cached_property
    def printable(self) -> bytes:
        """A PNG that is fine enough for paper."""
        return self._rendered("png", 2 * _DPI)

    def _rendered(self, format: str, dpi: int = _DPI) -> bytes:
        import matplotlib.text

        with _DRAWING, _styled() as settings:
            figure = _laid_out(self.draw, self.size, self.provenance)
            added = self.fill(figure) if self.fill else []
            try:
                texts = figure.findobj(matplotlib.text.Text)
                _abridge_font(texts)
                families = {family for text in texts for family in text.get_fontfamily()}
                if not fonts.all_truetype(families):  # The others cannot be embedded as Type 42.
                    settings["pdf.fonttype"] = 3
                content = io.BytesIO()
                quick = {"pil_kwargs": {"compress_level": 3}} if format == "png" else {}
                figure.savefig(content, format=format, dpi=dpi, **quick)
            finally:
                for artist in added:
                    artist.remove()
        return content.getvalue()


@lru_cache(maxsize=2)
def _laid_out(draw: Callable[[Any], None], size: tuple[float, float], provenance: str) -> Any:
    """A matplotlib figure, drawn and laid out once for both formats and for all the points of a sweep."""
    import matplotlib.figure
    import matplotlib.text
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    layout = ConstrainedLayoutEngine()
    figure = matplotlib.figure.Figure(size, _DPI, layout=layout)
    FigureCanvasAgg(figure)
    draw(figure)
    if provenance:
        source = textwrap.fill(f"Data: {provenance}", round(_CHARACTERS_PER_INCH * size[0]))
        figure.supxlabel(source, x=0.99, ha="right", fontsize=8, color="0.4")
    for text in figure.findobj(matplotlib.text.Text):
        if not text.get_text().isascii():
            text.set(text=fonts.as_drawn(text.get_text()), fontfamily=fonts.families_for(text.get_text()))
    layout.execute(figure)
    figure.set_layout_engine(None)
    return figure


def _abridge_font(texts: Sequence[Any]) -> None:
    usual = list(filter(_has_usual_font, texts))
    with suppress(OSError):  # There may be no room for temporary files.
        font = fonts.abridged(frozenset(char for text in usual for char in text.get_text() if not char.isascii()))
        for text in usual:
            text.get_fontproperties().set_file(font)


def _has_usual_font(text: Any) -> bool:
    return (text.get_fontfamily(), text.get_fontweight(), text.get_fontstyle()) == ([fonts.FAMILY], "normal", "normal")


@contextmanager
def _styled() -> Iterator[Any]:
    import matplotlib

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # type: ignore[arg-type]
        yield matplotlib.rcParams


def draw_curves(
    axes: Any,
    curves: Mapping[str, Sequence[Sequence[float]]],
    xlabel: str,
    ylabel: str,
    bands: bool = True,
    legend: bool = True,
) -> None:
    """Plot named curves in percent, each given as rows (x, share, low, high), with their intervals as `bands`.

    More than MOST_BANDS bands would only smear, so the curves then get bars, and lie a little apart. A name of the
    form `kind, variant` then chooses the colour by its kind and the dashes by its variant.
    """
    crowded = len(curves) > MOST_BANDS or not bands
    parts = [name.partition(", ")[::2] if crowded else (name, "") for name in curves]
    kinds, variants = (list(dict.fromkeys(column)) for column in zip(*parts))
    ticks = sorted({point[0] for points in curves.values() for point in points})
    is_logarithmic = ticks[0] > 0 and ticks[-1] > 20 * ticks[0]
    for k, ((name, points), (kind, variant)) in enumerate(zip(curves.items(), parts)):
        x, y, low, high = np.array(sorted(map(tuple, points))).T * [[1], [100], [100], [100]]
        colour, marker = COLOURS[kinds.index(kind) % len(COLOURS)], MARKERS[kinds.index(kind) % len(MARKERS)]
        dashes = _DASHES[variants.index(variant) % len(_DASHES)]
        label = name.lstrip("_") if fonts.drawable(name) else f"curve {k + 1}"
        if crowded:
            shift = min(0.1, 0.45 / len(curves)) * (k - (len(curves) - 1) / 2)
            x = (
                x * np.exp(shift * np.diff(np.log(ticks)).min())
                if is_logarithmic
                else x + shift * np.diff(ticks).min(initial=np.ptp(ticks) or 1)
            )
            axes.vlines(x, low, high, color=colour, linewidth=0.8, alpha=0.7)
        axes.plot(x, y, marker=marker, color=colour, label=label, markersize=4, linewidth=1.3, linestyle=dashes)
        if not crowded:
            axes.fill_between(x, low, high, color=colour, alpha=0.13, linewidth=0)
    if is_logarithmic:
        axes.set_xscale("log")
        axes.minorticks_off()
    if len(ticks) <= 14:
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(alpha=0.25)
    if legend and any(curves):
        axes.legend(fontsize=8, handlelength=3.5, loc="upper left", bbox_to_anchor=(1, 1))
