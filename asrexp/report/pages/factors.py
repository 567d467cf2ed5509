"""Do belief functions help? The answer of a sweep of both HMMs, each with a model per word and per recording."""

import itertools
from collections.abc import Sequence
from typing import Any

from asrexp.base.errors import counted
from asrexp.evaluation import comparison
from asrexp.evaluation.comparison import Contrast
from asrexp.evaluation.tally import Tally
from asrexp.report.blocks import Block, Result
from asrexp.report.figures.plots import Figure, draw_curves
from asrexp.report.pages.answers import difference_text, signed
from asrexp.report.pages.provenance import source_of
from asrexp.report.render.tables import Table, interval, percent
from asrexp.report.study import System
from asrexp.report.wording import PER, SHOTS, capitalised, phrase_of
from asrexp.tasks import ACCURACY

_KINDS = {"hmm": "HMM", "belief": "Belief HMM"}
_CELLS = list(itertools.product(_KINDS, ("word", "recording")))
Square = dict[tuple[str, str], System]  # by classifier, and by what gets a model


def factor_blocks(systems: Sequence[System]) -> list[Block]:
    """Three sentences, a figure and a table for each setting under which all four combinations were run."""
    designs: dict[str, dict[int, Square]] = {}
    for system in systems:
        rest = phrase_of({key: value for key, value in system.values.items() if key not in ("classifier", PER, SHOTS)})
        designs.setdefault(rest, {}).setdefault(system.values.get(SHOTS, 0), {})[system.kind, system.per] = system
    blocks: list[Block] = []
    for k, (name, by_size) in enumerate(designs.items(), 1):
        squares = {n: square for n, square in sorted(by_size.items()) if _is_whole(square)}
        if squares:
            where, suffix = (f" ({name})", f"_{k}") if name else ("", "")
            blocks += [
                Result(f"{capitalised(name)}: {sentence}" if name else sentence) for sentence in _sentences(squares)
            ]
            blocks += [_figure(squares, where, suffix)] if len(squares) > 1 else []
            blocks.append(_table(squares, where, suffix))
    return blocks


def _is_whole(square: Square) -> bool:
    return square.keys() >= set(_CELLS) and len({square[cell].tests for cell in _CELLS}) == 1


def _effect(square: Square, value: str) -> tuple[Tally, Tally]:
    """The tests with and without one value of a factor, each pooled over the other factor."""
    having = Tally.joined([square[cell].tally for cell in _CELLS if value in cell])
    return having, Tally.joined([square[cell].tally for cell in _CELLS if value not in cell])


def _sentences(squares: dict[int, Square]) -> list[str]:
    fewest, most = min(squares), max(squares)
    tallies = [*_effect(squares[most], "belief"), *_effect(squares[most], "recording")]
    paired = fewest < most and squares[fewest][_CELLS[0]].tests == squares[most][_CELLS[0]].tests
    if paired:
        tallies += [Tally.minus(*_effect(squares[n], "belief")) for n in (most, fewest)]
    belief, per, *growth = comparison.contrasts(tallies, [(k, k + 1) for k in range(0, len(tallies), 2)])
    opening = f"With {counted(most, 'example')} per word, " if most else ""

    def figures(contrast: Contrast) -> str:
        # With draws, a p-value is that of the interval's own test, and only Holm's method raises it.
        if comparison.vary_by_draw(tallies[:1]):
            return difference_text(contrast, ACCURACY, "after allowing for the other comparisons")
        return difference_text(contrast, ACCURACY)

    sentences = [
        f"{opening}using belief functions {_verdict(belief)}: the belief HMM differed from the HMM by "
        f"{figures(belief)}, with models per word and per recording pooled.",
        f"{opening}keeping a model per recording {_verdict(per)}: it differed from a model per word by {figures(per)}, "
        "with both kinds of HMM pooled.",
    ]
    for change in growth:
        with_belief, without = _effect(squares[fewest], "belief")
        sentences.append(
            f"The effect of belief functions {'depended' if change.significant else 'did not depend significantly'} on "
            f"the number of examples: it was {signed(without.rate - with_belief.rate)} points with "
            f"{counted(fewest, 'example')}, and going to {most} examples changed it by {figures(change)}."
        )
    return list(map(capitalised, sentences))


def _verdict(contrast: Contrast) -> str:
    if contrast.significant:
        return "lowered the accuracy" if contrast.difference > 0 else "raised the accuracy"
    return "had no significant effect"


def _name(cell: tuple[str, str]) -> str:
    return f"{_KINDS[cell[0]]}, per {cell[1]}"


def _figure(squares: dict[int, Square], where: str, suffix: str) -> Figure:
    curves = {_name(cell): [(n, *square[cell].score) for n, square in squares.items()] for cell in _CELLS}

    def draw(figure: Any) -> None:
        draw_curves(figure.subplots(), curves, "Examples per word", "Accuracy (%)", bands=False)

    caption = (
        f"Accuracy of the HMM and the belief HMM, with a model per word or per recording{where}. The gap between the "
        "colours is the effect of belief functions, and that between solid and dashed lines the effect of a model per "
        "recording."
    )
    return Figure(f"factors{suffix}", caption, (6, 3.3), draw, _source(squares))


def _table(squares: dict[int, Square], where: str, suffix: str) -> Table:
    def cell_of(system: System) -> str:
        return f"{percent(system.score[0])} ({interval(*system.score[1:])})"

    header = ["System", *(counted(n, "example") if n else "Accuracy" for n in squares)]
    rows = [[_name(cell), *(cell_of(square[cell]) for square in squares.values())] for cell in _CELLS]
    caption = f"Accuracy and its 95% interval for both kinds of HMM, with a model per word or per recording{where}."
    caption += " With one example, a model per word is a model per recording." * (1 in squares)
    return Table(f"factors{suffix}", caption, header, rows, _source(squares))


def _source(squares: dict[int, Square]) -> str:
    return source_of([system.run for square in squares.values() for system in square.values()])
