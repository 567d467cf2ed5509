"""A chapter's appendix: the settings of its experiments, the commands that repeat them, and all their methods."""

import re
from collections.abc import Callable, Sequence

from asrexp import __version__
from asrexp.base.prose import alternatives, distinct, say
from asrexp.evaluation.results import Run
from asrexp.report.blocks import Block, Command, Heading, Paragraph
from asrexp.report.pages.details import details_of
from asrexp.report.pages.methods import cautions, protocol_of, swept_keys, values_of
from asrexp.report.render.tables import Table
from asrexp.report.study import System, frontend_name
from asrexp.report.wording import GAUSSIANS, PER, STATES, capitalised, phrase_of, topic_of, value_in_words
from asrexp.thesis.commands import commands_for
from asrexp.thesis.limitations import has_other_cautions
from asrexp.thesis.section import Section, in_plain_words, written

_MOST_COLUMNS = 5
_IN_COLUMNS = ("classifier", "frontend", STATES, GAUSSIANS, "corpus", "corpus.path", "row", "run")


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
        "States": [value_in_words(STATES, n) for n in distinct(size[STATES] for size in sizes if STATES in size)],
        "Gaussians": [
            value_in_words(GAUSSIANS, n) for n in distinct(size[GAUSSIANS] for size in sizes if GAUSSIANS in size)
        ],
        "Test": protocols if len(protocols) == 1 else kinds,
        "Other": [f"{topic_of(key)}{':' * (key != PER)} {values_of(key, runs)}" for key in swept]
        + [phrase_of({key: steps[key]}) for key in taken],
    }


def repeating(sections: Sequence[Section], runs: Sequence[Run], hidden: Callable[[str], str]) -> list[Block]:
    corpora = {run.record["corpus"]["fingerprint"]: run.record["corpus"]["name"] for run in runs}
    prints = "; ".join(
        f"{name}, {fingerprint}" if len(corpora) > 1 else fingerprint for fingerprint, name in corpora.items()
    )
    opening = [
        say("Each command is one line, and runs in the folder that holds the files it names"),
        say("A setting that it leaves out has its default in asrexp {version}", version=__version__),
        say(f"With the same recordings and labels, a run's run.json has the same corpus fingerprint: {prints}"),
    ]
    commands = [commands_for(section.runs, hidden) for section in sections]
    if any(re.search(r"(?<![^\W_])S\d", command) for own in commands for command in own):
        opening.append(say("Where it has a speaker's code, type that speaker's name"))
    blocks: list[Block] = [Heading("Repeating the experiments", 2), *_differences(sections), *written(opening)]
    for section, own in zip(sections, commands):
        blocks += [Paragraph([], section.name), *map(Command, own)]
    return blocks


def details(sections: Sequence[Section], runs: Sequence[Run]) -> list[Block]:
    details = details_of(in_plain_words(runs), [section.runs for section in sections])
    details["Cautions"] = cautions([run for run in runs if has_other_cautions(run)], opening="")
    paragraphs = (block for title, sentences in details.items() for block in written(sentences, title))
    return [Heading("Details of the methods", 2), *paragraphs]
