"""Do belief functions help? The answer of a sweep of both HMMs, each with a model per word and per recording."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from asrexp.base.errors import counted
from asrexp.base.prose import alternatives, distinct
from asrexp.evaluation import comparison
from asrexp.evaluation.comparison import Contrast
from asrexp.evaluation.tally import Tally
from asrexp.report.blocks import Block, Qualifier, Result
from asrexp.report.figures.plots import Figure, draw_curves
from asrexp.report.pages.answers import difference_text, signed, still_possible
from asrexp.report.pages.provenance import source_of
from asrexp.report.render.tables import Table, with_interval
from asrexp.report.study import System
from asrexp.report.wording import AUTO, GAUSSIANS, PER, SHOTS, STATES, any_of, capitalised, phrase_of
from asrexp.tasks import ACCURACY

_KINDS = {"hmm": "HMM", "belief": "Belief HMM"}
_CELLS = list(itertools.product(_KINDS, ("word", "recording")))
_PAPERS_SIZE = {STATES: 3, GAUSSIANS: 2}
Square = dict[tuple[str, str], System]  # by classifier, and by what gets a model
Effect = Literal["belief", "recording", "growth"]  # The last is how the first changes with the number of examples.


@dataclass
class Design:
    """One setting under which all four combinations were run."""

    name: str  # what sets it apart from the others; empty if there are none
    suffix: str  # of its files
    squares: dict[int, Square]  # by the number of examples per word; 0 if that was not swept
    effects: dict[Effect, Contrast] = field(default_factory=dict)

    @property
    def systems(self) -> list[System]:
        return [system for square in self.squares.values() for system in square.values()]

    @property
    def is_for_these_speakers(self) -> bool:
        """Whether too few speakers were tested for a claim about new ones, so that its effects are for these alone."""
        return not comparison.can_test(self.systems[0].tally)

    @property
    def size(self) -> str:
        """Its models' size, as in "5 or 8 states of 2 Gaussians"."""
        runs = [run for system in self.systems for run in system.runs]
        states, gaussians = (
            distinct(n for run in runs for n in run.record.get("sizes", {}).get(key, [self.systems[0].settings[key]]))
            for key in (STATES, GAUSSIANS)
        )
        return f"{any_of(STATES, states)} of {any_of(GAUSSIANS, gaussians)}"


def designs_of(systems: Sequence[System]) -> list[Design]:
    """Each setting under which all four combinations were run. The effects of all are one family of comparisons."""
    has_both_sizes = len({system.settings.get(STATES) == AUTO for system in systems}) > 1
    apart = ("classifier", PER, SHOTS, *[STATES] * has_both_sizes)
    found: dict[tuple[str, object], dict[int, Square]] = {}
    for system in systems:
        rest = phrase_of({key: value for key, value in system.values.items() if key not in apart})
        by_shots = found.setdefault((rest, system.settings.get(STATES) if has_both_sizes else None), {})
        by_shots.setdefault(system.values.get(SHOTS, 0), {})[system.kind, system.per] = system
    designs, rests = [], list(dict.fromkeys(rest for rest, _ in found))
    for (rest, n_states), by_shots in found.items():
        if squares := {n: square for n, square in sorted(by_shots.items()) if _is_whole(square)}:
            design = Design(rest, f"_{rests.index(rest) + 1}" if rest else "", squares)
            if has_both_sizes:
                is_papers = design.systems[0].settings.items() >= _PAPERS_SIZE.items()
                size = "the chosen size" if n_states == AUTO else "the paper's size" if is_papers else design.size
                design.name = ", ".join(filter(None, [rest, size]))
                design.suffix += "" if n_states == _PAPERS_SIZE[STATES] else f"_{n_states}"
            designs.append(design)
    compared = [(design, effect, pair) for design in designs for effect, pair in _compared(design).items()]
    tallies = [tally for *_, pair in compared for tally in pair]
    pairs = [(k, k + 1) for k in range(0, len(tallies), 2)]
    for (design, effect, _), contrast in zip(compared, comparison.contrasts(tallies, pairs)):
        design.effects[effect] = contrast
    return designs


def factor_blocks(systems: Sequence[System]) -> list[Block]:
    """Three sentences, a figure and a table for each setting under which all four combinations were run."""
    blocks: list[Block] = []
    for design in (designs := designs_of(systems)):
        where = f" ({design.name})" if design.name else ""
        blocks += [Result(f"{capitalised(design.name)}: {text}" if where else text) for text in _sentences(design)]
        blocks += [curves_of([design], f"factors{design.suffix}", where)] if len(design.squares) > 1 else []
        blocks.append(scores_of([design], f"factors{design.suffix}", where))
    if sizes := distinct(design.size for design in designs if design.systems[0].settings[STATES] == AUTO):
        text = (
            "The paper's size is 3 states of 2 Gaussians. The other was chosen for each draw, without its test speakers"
        )
        blocks.append(Qualifier(f"{text}, and came to {alternatives(sizes)}."))
    return blocks


def _is_whole(square: Square) -> bool:
    return square.keys() >= set(_CELLS) and len({square[cell].tests for cell in _CELLS}) == 1


def _effect(square: Square, value: str) -> tuple[Tally, Tally]:
    """The tests with and without one value of a factor, each pooled over the other factor."""
    having = Tally.joined([square[cell].tally for cell in _CELLS if value in cell])
    return having, Tally.joined([square[cell].tally for cell in _CELLS if value not in cell])


def _compared(design: Design) -> dict[Effect, list[Tally]]:
    """The two tallies whose difference is each effect, at the most examples."""
    fewest, most = design.squares[min(design.squares)], design.squares[max(design.squares)]
    pairs: dict[Effect, Sequence[Tally]] = {"belief": _effect(most, "belief"), "recording": _effect(most, "recording")}
    if fewest is not most and fewest[_CELLS[0]].tests == most[_CELLS[0]].tests:
        pairs["growth"] = [Tally.minus(*_effect(square, "belief")) for square in (most, fewest)]
    narrow = design.is_for_these_speakers
    return {
        effect: [tally.for_these_speakers() if narrow else tally for tally in pair] for effect, pair in pairs.items()
    }


def _sentences(design: Design) -> list[str]:
    fewest, most = min(design.squares), max(design.squares)
    belief, per = design.effects["belief"], design.effects["recording"]
    alone = "for these speakers alone, " * design.is_for_these_speakers
    opening = alone + (f"with {counted(most, 'example')} per word, " if most else "")
    sentences = [
        f"{opening}using belief functions {_verdict(belief)}: the belief HMM differed from the HMM by "
        f"{difference_text(belief, ACCURACY)}, with models per word and per recording pooled.{still_possible(belief)}",
        f"{opening}keeping a model per recording {_verdict(per)}: it differed from a model per word by "
        f"{difference_text(per, ACCURACY)}, with both kinds of HMM pooled.{still_possible(per)}",
    ]
    if change := design.effects.get("growth"):
        with_belief, without = _effect(design.squares[fewest], "belief")
        verb = "depended" if change.significant else "did not depend significantly"
        sentences.append(
            f"{alone}the effect of belief functions {verb} on the number of examples: it was "
            f"{signed(without.rate - with_belief.rate)} points with {counted(fewest, 'example')}, and going to {most} "
            f"examples changed it by {difference_text(change, ACCURACY)}."
        )
    return list(map(capitalised, sentences))


def _verdict(contrast: Contrast) -> str:
    if contrast.significant:
        return "lowered the accuracy" if contrast.difference > 0 else "raised the accuracy"
    return "had no significant effect" if contrast.interval else "could not be tested"


def _name(cell: tuple[str, str]) -> str:
    return f"{_KINDS[cell[0]]}, per {cell[1]}"


def curves_of(designs: Sequence[Design], name: str, where: str = "") -> Figure:
    """Accuracy against the number of examples, with a panel for each design."""

    def draw(figure: Any) -> None:
        for axes, design in zip(figure.subplots(1, len(designs), sharey=True, squeeze=False)[0], designs):
            curves = {
                _name(cell): [(n, *square[cell].score) for n, square in design.squares.items()] for cell in _CELLS
            }
            ylabel = "Accuracy (%)" if design is designs[0] else ""
            draw_curves(axes, curves, "Examples per word", ylabel, bands=False, legend=design is designs[-1])
            axes.set_title(capitalised(design.name) if len(designs) > 1 else "")

    caption = (
        f"Accuracy of the HMM and the belief HMM, with a model per word or per recording{where}. The gap between the "
        "colours is the effect of belief functions, and that between solid and dashed lines the effect of a model per "
        "recording. Bars are 95% intervals."
    )
    return Figure(name, caption, (5 + len(designs), 3.3), draw, _source(designs))


def scores_of(designs: Sequence[Design], name: str, where: str = "") -> Table:
    """Each combination's accuracy with its interval, for designs that have the same numbers of examples."""

    header = ["System", *(counted(n, "example") if n else "Accuracy" for n in designs[0].squares)]
    rows = [
        [
            _name(cell) + f", at {design.name}" * (len(designs) > 1),
            *(with_interval(*square[cell].score) for square in design.squares.values()),
        ]
        for design in designs
        for cell in _CELLS
    ]
    caption = f"Accuracy and its 95% interval for both kinds of HMM, with a model per word or per recording{where}."
    caption += " With one example, a model per word is a model per recording." * (1 in designs[0].squares)
    return Table(name, caption, header, rows, _source(designs))


def _source(designs: Sequence[Design]) -> str:
    return source_of([system.run for design in designs for system in design.systems])
