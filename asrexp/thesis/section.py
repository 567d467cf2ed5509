"""A section of a chapter's results."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from asrexp.base.prose import Sentence, say
from asrexp.evaluation.results import Run
from asrexp.report.blocks import Block, Result
from asrexp.report.figures.plots import Figure
from asrexp.report.render.tables import Table
from asrexp.report.study import System, systems_of, told_apart

Shown = tuple[Table | Figure, str]  # with what the text says that it shows


@dataclass
class Section:
    """One question, the runs that answer it, and what the chapter says and shows of them."""

    name: str  # short, for a table
    question: str
    runs: list[Run]
    answer: list[Sentence] = field(default_factory=list)
    shown: list[Shown] = field(default_factory=list)
    in_appendix: list[Shown] = field(default_factory=list)
    findings: list[Sentence] = field(default_factory=list)  # for the chapter's opening, without figures
    to_discuss: list[str] = field(default_factory=list)  # questions that only the author can answer
    is_sweep: bool = True

    @cached_property
    def systems(self) -> list[System]:
        return systems_of(self.runs)


def said(blocks: Sequence[Block]) -> list[Sentence]:
    """The text of a report's sentences and results, as a chapter's sentences."""
    texts = [
        block if isinstance(block, str) else block.prose or block.text
        for block in blocks
        if isinstance(block, str | Result)
    ]
    return [say(text.removesuffix(".")) for text in texts]


def in_plain_words(runs: Sequence[Run]) -> list[Run]:
    """The runs, each with the values that tell it apart. One that only its folder tells apart gets a number."""
    return [
        replace(run, values=run.values | {"run": f"run {k}"}) if "run" in run.values else run
        for k, run in enumerate(told_apart(runs), 1)
    ]
