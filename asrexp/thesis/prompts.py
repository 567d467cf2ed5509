"""The marked places for what only the author can write."""

from collections.abc import Sequence

from asrexp.base.errors import joined
from asrexp.evaluation.results import Run
from asrexp.report.blocks import Block, Gap, Paragraph
from asrexp.report.pages.run import ENOUGH_SPEAKERS
from asrexp.thesis.section import Section


def introduction(sections: Sequence[Section]) -> list[Block]:
    asked = " ".join(dict.fromkeys(section.question.partition(" (")[0] for section in sections))
    return _marked(
        "Write your introduction here.",
        [
            "Why does this language need a recognizer, and who would use it?",
            "What has been tried on it, or on languages like it, with so little speech?",
            f"The chapter asks the following. {asked} Why do the answers matter, and what did you expect?",
        ],
    )


def discussion(sections: Sequence[Section]) -> list[Block]:
    questions = [question for section in sections for question in section.to_discuss]
    tested = [len(run.metrics["per_speaker"]) for section in sections for run in section.runs]
    if max(tested) < ENOUGH_SPEAKERS:
        questions.append(
            "Few speakers were tested. Which kinds of speaker are missing, and what would you expect of them?"
        )
    questions.append("Which recognizer would you recommend, and what should be tried next?")
    return _marked(
        "Write your discussion here. These results raise the following questions.", list(dict.fromkeys(questions))
    )


def on_the_data(runs: Sequence[Run]) -> Paragraph:
    said = joined(list(dict.fromkeys(run.task.noun.removeprefix("single ").partition(" ")[0] for run in runs)))
    gaps = [
        f"Name the language, and say what the {said} are and why they were chosen.",
        "Say who the speakers are, without naming them, and how they consented.",
        "Say where, and with what, they were recorded.",
    ]
    if any(run.record["corpus"].get("labels_from") != "proposals" for run in runs):
        gaps.append("Say who cut and labelled the recordings, and how. If the corpus is not your own, cite it.")
    if any(run.record["corpus"].get("n_by_model") for run in runs):
        gaps.append("Say how the model labelled them. Better, check its labels with asrexp review, and run all again.")
    if any(run.config["corpus"].get("leave_out") for run in runs):
        gaps.append("Say why any speaker was left out, and whether you decided that before seeing the results.")
    return Paragraph([part for gap in gaps for part in (" ", Gap(gap))][1:])


def _marked(opening: str, questions: Sequence[str]) -> list[Block]:
    return [Paragraph([Gap(text)]) for text in (opening, *questions)]
