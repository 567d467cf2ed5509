"""A section of a chapter's results, and how its sentences, tables and figures are set on the page."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from asrexp.base.prose import Sentence, alternatives, distinct, say
from asrexp.evaluation.results import Run
from asrexp.report.blocks import Block, Citation, Paragraph, Result
from asrexp.report.figures.plots import PAGE_INCHES, Figure
from asrexp.report.pages.methods import protocol_of
from asrexp.report.pages.provenance import speakers_of
from asrexp.report.render.citations import in_paragraphs
from asrexp.report.render.tables import Table
from asrexp.report.study import System, systems_of, told_apart
from asrexp.report.wording import value_in_words

_TALLEST_INCHES = 7.5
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


def written(sentences: Sequence[Sentence], title: str = "") -> list[Block]:
    """The sentences in paragraphs, of which the first has the title."""
    blocks: list[Block] = []
    for paragraph in in_paragraphs(sentences):
        parts: list[str | Citation] = []
        for sentence in paragraph:
            parts.append(" " * bool(parts) + str(sentence))
            parts += [" ", Citation(sentence.cites), "."] if sentence.cites else ["."]
        blocks.append(Paragraph(parts, "" if blocks else title))
    return blocks


def for_the_page(item: Table | Figure, name: str, own: Sequence[Run], every: Sequence[Run]) -> Table | Figure:
    """A table or figure whose caption names its data. A figure is drawn anew to fit, so that its letters stay large."""
    several = len({run.record["corpus"]["fingerprint"] for run in every}) > 1
    sources = distinct(_source(run, named=several) for run in own)
    tests = distinct(value_in_words("protocol", protocol_of(run)) for run in own)
    caption = f"{item.caption} Data: {'; '.join(sources)}. Tests: {alternatives(tests)}."
    if any(adapted := [run.config["adapt"] != "none" for run in own]):
        caption += f" {'The' if all(adapted) else 'Some'} systems were adapted to the test speakers."
    if isinstance(item, Table):
        return replace(item.shown(), name=f"table-{name}", caption=caption)
    size = min(item.size[0], PAGE_INCHES), min(item.size[1], _TALLEST_INCHES)
    if item.grid:  # A cell needs no more room than its count.
        cell = 0.19 if max(map(max, item.grid.counts)) < 100 else 0.25
        side = min(0.9 + cell * len(item.grid.words) + 0.06 * max(map(len, item.grid.words)), PAGE_INCHES)
        size = (max(side, 3),) * 2
    return replace(item, name=f"figure-{name}", caption=caption, size=size, provenance="")


def _source(run: Run, named: bool) -> str:
    corpus = run.record["corpus"]
    speakers = f" from {speakers_of(run)}" if corpus["n_speakers"] else ""
    n_tested = len({p.id for p in run.predictions})
    share = f"{n_tested:,} tested of " if n_tested < corpus["n_recordings"] else ""
    size = f"{share}{corpus['n_recordings']:,} recordings{speakers}" + " (synthetic speech)" * corpus["synthetic"]
    return f"{corpus['name']}, {size}" if named else size


def pointers(shown: Sequence[Shown], in_appendix: Sequence[Shown]) -> list[Block]:
    """A paragraph that refers to each table and figure."""
    parts: list[str | Table | Figure] = []
    for items, where in ((shown, ""), (in_appendix, ", in the appendix,")):
        for what, group in itertools.groupby(items, key=lambda item: item[1]):
            first, *others = (item for item, _ in group)
            parts += [" " * bool(parts), first]
            for other in others:
                parts += [" and " if other is others[-1] else ", ", other]
            parts.append(f"{where} {'give' if isinstance(first, Table) else 'show'}{'s' * (not others)} {what}.")
    return [Paragraph(parts)] if parts else []
