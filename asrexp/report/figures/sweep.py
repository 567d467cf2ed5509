"""A sweep's heat maps and curves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from asrexp.report.figures.plots import MOST_BANDS, Figure, draw_curves
from asrexp.report.pages.provenance import source_of
from asrexp.report.render.fonts import drawable
from asrexp.report.study import System, lines_along
from asrexp.report.wording import GAUSSIANS, STATES, plain_title, topic_of

_DARK_RED = 0.35  # A blue with less red than this needs white text.


def sweep_figures(systems: Sequence[System]) -> list[Figure]:
    """Heat maps if both states and Gaussians were swept, and curves for each other numeric key but the seed."""
    keys = [key for key in dict.fromkeys(key for system in systems for key in system.values) if key != "seed"]
    figures = []
    if panels := lines_along(systems, (STATES, GAUSSIANS)):
        figures.append(_heat_maps(panels))
        keys = [key for key in keys if key not in (STATES, GAUSSIANS)]
    return figures + [curve_figure(key, lines) for key in keys if (lines := lines_along(systems, (key,)))]


def _heat_maps(panels: Mapping[str, Sequence[System]]) -> Figure:
    systems = [system for panel in panels.values() for system in panel]
    measure = systems[0].run.measure
    scores = [100 * system.score[0] for system in systems]
    # The colours span at least the best point's interval, or differences within chance would look large.
    _, low, high = min(systems, key=lambda system: system.tally.rate).score
    least, most = min(*scores, 100 * low), max(*scores, 100 * high)
    states, sizes = (sorted({system.values[key] for system in systems}) for key in (STATES, GAUSSIANS))
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)

    def draw(figure: Any) -> None:
        grid = figure.subplots(rows, columns, squeeze=False).ravel()
        for k, (axes, (name, panel)) in enumerate(zip(grid, panels.items())):
            places = {(states.index(s.values[STATES]), sizes.index(s.values[GAUSSIANS])): s for s in panel}
            cells = np.full((len(states), len(sizes)), np.nan)
            for place, system in places.items():
                cells[place] = 100 * system.score[0]
            shades = "Blues_r" if measure.sign > 0 else "Blues"
            image = axes.imshow(cells, cmap=shades, vmin=least, vmax=most, aspect="auto")
            for (row, column), system in places.items():
                colour = "white" if image.to_rgba(cells[row, column])[0] < _DARK_RED else "black"
                used = system.used(GAUSSIANS)
                low, high = (100 * end for end in system.score[1:])
                text = f"{cells[row, column]:.1f}\n({low:.0f}–{high:.0f})" + (
                    "" if used == sizes[column] else f"\n({used} used)"
                )
                axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=8)
            axes.set_xticks(range(len(sizes)), map(str, sizes))
            axes.set_yticks(range(len(states)), map(str, states))
            axes.set(xlabel="Gaussians per state", ylabel="States", title=name if drawable(name) else f"panel {k + 1}")
            axes.spines[:].set_visible(False)
            axes.tick_params(length=0)
        for axes in grid[len(panels) :]:
            axes.set_visible(False)
        figure.colorbar(image, ax=list(grid), label=f"{measure.title} (%)")

    size = (1.2 + columns * (1.1 + 0.7 * len(sizes)), 0.3 + rows * (1.1 + 0.45 * len(states)))
    caption = f"{measure.title} (%) by the number of states in a model, and of Gaussians allowed in a state."
    caption += " In brackets are 95% intervals."
    return Figure("states_gaussians", caption, size, draw, source_of([system.run for system in systems]))


def curve_figure(key: str, lines: Mapping[str, Sequence[System]]) -> Figure:
    """Plot the accuracy or word error rate against `key`, with a curve for each named list of systems."""
    runs = [system.run for line in lines.values() for system in line]
    measure = runs[0].measure.title
    title = plain_title(key)
    curves = {label: [(system.used(key), *system.score) for system in line] for label, line in lines.items()}
    bands = "Bands are 95% intervals." if len(lines) <= MOST_BANDS else "Bars are 95% intervals."
    size = (5.2 + 0.065 * max(map(len, lines)), max(3.6, 0.8 + 0.19 * len(lines)))

    def draw(figure: Any) -> None:
        draw_curves(figure.subplots(), curves, title, f"{measure} (%)")

    caption = f"{measure} against {topic_of(key)}. {bands}"
    return Figure(f"curve_{key.replace('.', '_')}", caption, size, draw, source_of(runs))
