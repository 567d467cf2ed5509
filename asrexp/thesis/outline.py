"""The order of a chapter: methods, results, limitations, references and the appendix."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

from asrexp import __version__
from asrexp.base.errors import counted
from asrexp.base.prose import Sentence, alternatives, distinct, say
from asrexp.evaluation.results import Run
from asrexp.report.blocks import Block, Citation, Command, Gap, Heading, Paragraph, References
from asrexp.report.figures.plots import PAGE_INCHES, Figure
from asrexp.report.pages.details import details_of
from asrexp.report.pages.methods import cautions, protocol_of, shared_methods, swept_keys, values_of
from asrexp.report.pages.provenance import speakers_of
from asrexp.report.render.citations import in_paragraphs, reference
from asrexp.report.render.tables import Table
from asrexp.report.study import System, frontend_name, told_apart
from asrexp.report.wording import GAUSSIANS, PER, STATES, capitalised, phrase_of, topic_of, value_in_words
from asrexp.thesis.commands import commands_for
from asrexp.thesis.limitations import has_other_cautions, limitations
from asrexp.thesis.results import Section, Shown

_TALLEST_INCHES = 7.5
_MOST_COLUMNS = 5
_MOST_LISTED = 30  # words
_IN_COLUMNS = ("classifier", "frontend", STATES, GAUSSIANS, "corpus", "corpus.path", "row", "run")


def chapter_blocks(sections: Sequence[Section]) -> tuple[list[Block], list[Block]]:
    """The blocks of the chapter, and those of its appendix."""
    runs = [run for section in sections for run in section.runs]
    methods = shared_methods([section.runs for section in sections])
    blocks: list[Block] = [Heading("Data"), *_written(methods.pop("Data")), *_words(runs), _gaps(runs)]
    for heading, sentences in methods.items():
        blocks += [Heading(heading), *_written(sentences)]
    blocks += _differences(sections)
    appended: list[Block] = []
    for k, section in enumerate(sections, 1):
        shown, later = (
            [(_for_the_page(item, f"{k}-{item.name}", section.runs, runs), what) for item, what in items]
            for items in (section.shown, section.in_appendix)
        )
        blocks += [Heading(section.question), *_written(section.answer), *_pointers(shown, later)]
        blocks += [item for item, _ in shown]
        appended += [item for item, _ in later]
    blocks += [Heading("Limitations"), *_written(limitations(runs))]
    appendix = [Heading("Appendix", new_page=True), *_repeating(sections, runs), *_details(sections, runs)]
    appendix += [Heading("Further results", 2), *appended] if appended else []
    parts = (part for block in blocks + appendix if isinstance(block, Paragraph) for part in block.parts)
    cites = {cite for part in parts if isinstance(part, Citation) for cite in part.cites}
    return [*blocks, Heading("References"), References(sorted(cites, key=reference))], appendix


def _written(sentences: Sequence[Sentence], title: str = "") -> list[Block]:
    """The sentences in paragraphs, of which the first has the title."""
    blocks: list[Block] = []
    for paragraph in in_paragraphs(sentences):
        parts: list[str | Citation] = []
        for sentence in paragraph:
            parts.append(" " * bool(parts) + str(sentence))
            parts += [" ", Citation(sentence.cites), "."] if sentence.cites else ["."]
        blocks.append(Paragraph(parts, "" if blocks else title))
    return blocks


def _words(runs: Sequence[Run]) -> list[Block]:
    """The words of a corpus that has few, unless the chapter has several."""
    words, *others = {tuple(run.record["corpus"]["words"]) for run in runs}
    is_short = len(" ".join(words).split()) <= _MOST_LISTED and not others and not "".join(words).isdecimal()
    return [Paragraph([f"The words are labelled {', '.join(words)}."])] if is_short else []


def _gaps(runs: Sequence[Run]) -> Paragraph:
    gaps = [
        "Name the language, and say what the words are and why they were chosen.",
        "Say who the speakers are, and how they consented.",
        "Say where, and with what, they were recorded.",
    ]
    if any(run.record["corpus"].get("labels_from") != "proposals" for run in runs):
        gaps.append("Say who cut and labelled the recordings, and how.")
    return Paragraph([part for gap in gaps for part in (" ", Gap(gap))][1:])


def _differences(sections: Sequence[Section]) -> list[Block]:
    """A table of what the experiments do not share."""
    facts = [_facts(section.runs) for section in sections]
    varied = {title for row in facts for title, values in row.items() if values != facts[0][title] or len(values) > 1}
    if not (titles := [title for title in facts[0] if title in varied]):
        return []
    if len(titles) > _MOST_COLUMNS:  # More would not fit the page.
        merged = [title for title in titles if title in ("Corpus", "States", "Gaussians")]
        titles = [title for title in titles if title not in (*merged, "Other")] + ["Other"]
        for row in facts:
            row["Other"] = [f"{title}: {alternatives(row[title])}" for title in merged if row[title]] + row["Other"]
    cells = [[capitalised(_listed(title, row[title])) for title in titles] for row in facts]
    rows = [[section.name, *row] for section, row in zip(sections, cells)]
    table = Table("experiments", "The settings in which the experiments differ.", ["Experiment", *titles], rows)
    return [Paragraph([table, " gives what differs between the experiments."]), table]


def _listed(title: str, values: list[str]) -> str:
    return "–" if not values else "; ".join(values) if title == "Other" else alternatives(values)


def _facts(runs: Sequence[Run]) -> dict[str, list[str]]:
    """For each column of that table, the values that these runs have."""
    sizes = [System({}, [run]).settings for run in runs]
    protocols = distinct(run.record["protocol"] for run in runs)
    kinds = distinct(value_in_words("protocol", protocol_of(run)) for run in runs)
    swept = [key for key in swept_keys(runs) if key not in _IN_COLUMNS]
    steps = {key: runs[0].config.get(key) for key in ("tone", "perturb_speed", "calibrate", "reject", "adapt")}
    steps |= {f"noise.{key}": runs[0].config["noise"][key] for key in ("train", "test_snr")}
    unused = (None, False, "none")
    taken = [key for key, value in steps.items() if key not in swept and repr(value) not in map(repr, unused)]
    return {
        "Corpus": distinct(run.record["corpus"]["name"] for run in runs),
        "Features": distinct(value_in_words("frontend", frontend_name(run)) for run in runs),
        "Model": distinct(value_in_words("classifier", run.record["classifier"]) for run in runs),
        "States": list(map(str, distinct(size[STATES] for size in sizes if STATES in size))),
        "Gaussians": list(map(str, distinct(size[GAUSSIANS] for size in sizes if GAUSSIANS in size))),
        "Test": protocols if len(protocols) == 1 else kinds,
        "Other": [f"{topic_of(key)}{':' * (key != PER)} {values_of(key, runs)}" for key in swept]
        + [phrase_of({key: steps[key]}) for key in taken],
    }


def _for_the_page(item: Table | Figure, name: str, own: Sequence[Run], every: Sequence[Run]) -> Table | Figure:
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
        side = min(0.9 + 0.19 * len(item.grid.words) + 0.06 * max(map(len, item.grid.words)), PAGE_INCHES)
        size = (max(side, 3),) * 2
    return replace(item, name=f"figure-{name}", caption=caption, size=size, provenance="")


def _source(run: Run, named: bool) -> str:
    corpus = run.record["corpus"]
    speakers = f" from {speakers_of(run)}" if corpus["n_speakers"] else ""
    size = counted(len(corpus["words"]), "word") + speakers + " (synthetic speech)" * corpus["synthetic"]
    return f"{corpus['name']}, {size}" if named else size


def _pointers(shown: Sequence[Shown], in_appendix: Sequence[Shown]) -> list[Block]:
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


def _repeating(sections: Sequence[Section], runs: Sequence[Run]) -> list[Block]:
    corpora = {run.record["corpus"]["fingerprint"]: run.record["corpus"]["name"] for run in runs}
    prints = "; ".join(
        f"{name}, {fingerprint}" if len(corpora) > 1 else fingerprint for fingerprint, name in corpora.items()
    )
    opening = [
        say("Each command is one line, and runs in the folder that holds the files it names"),
        say("A setting that it leaves out has its default in asrexp {version}", version=__version__),
        say(f"With the same recordings and labels, a run's run.json has the same corpus fingerprint: {prints}"),
    ]
    blocks: list[Block] = [Heading("Repeating the experiments", 2), *_written(opening)]
    for section in sections:
        blocks += [Paragraph([], section.name), *map(Command, commands_for(section.runs))]
    return blocks


def _details(sections: Sequence[Section], runs: Sequence[Run]) -> list[Block]:
    # The titles name keys as they are typed.
    typed = [
        replace(run, values=run.values | {"frontend": "default"}) if run.values.get("frontend") == "mfcc" else run
        for run in told_apart(runs)
    ]
    details = details_of(typed, [section.runs for section in sections])
    details["Cautions"] = cautions([run for run in runs if has_other_cautions(run)], opening="")
    paragraphs = (block for title, sentences in details.items() for block in _written(sentences, title))
    return [Heading("Details of the methods", 2), *paragraphs]
