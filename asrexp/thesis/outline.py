"""The order of a chapter: findings, introduction, methods, results, discussion, references and the appendix."""

from collections.abc import Callable, Sequence

from asrexp.base.errors import counted
from asrexp.base.prose import Sentence, say
from asrexp.evaluation.results import Run
from asrexp.report.blocks import Block, Citation, Heading, Paragraph, References
from asrexp.report.pages.methods import shared_methods
from asrexp.report.pages.run import ENOUGH_SPEAKERS
from asrexp.report.render.citations import reference
from asrexp.report.versions import changes_in, fingerprint_of, latest_states
from asrexp.thesis import appendix, prompts
from asrexp.thesis.errors import error_section
from asrexp.thesis.limitations import limitations
from asrexp.thesis.models import explanations, on_features
from asrexp.thesis.overview import Leader, headline, leaders_of, side_by_side
from asrexp.thesis.section import Section, for_the_page, pointers, said, written

_MOST_LISTED = 30  # words
_MOST_FINDINGS = 5  # besides the best result


def chapter_blocks(
    experiments: Sequence[Section], hidden: Callable[[str], str] = str
) -> tuple[list[Block], list[Block]]:
    """The blocks of the chapter, and those of its appendix. `hidden` takes the speakers' names out of a command."""
    runs = [run for section in experiments for run in section.runs]
    leaders = leaders_of(experiments)
    closing = [section for own in leaders for section in _closing(own, leaders, runs)]
    blocks: list[Block] = [Heading("Findings"), *written(_findings(experiments, leaders, runs))]
    blocks += [Heading("Introduction"), *prompts.introduction(experiments), *_methods(experiments, runs)]
    further: list[Block] = []
    for k, section in enumerate([*experiments, *closing], 1):
        shown, later = (
            [(for_the_page(item, f"{k}-{item.name}", section.runs, runs), what) for item, what in items]
            for items in (section.shown, section.in_appendix)
        )
        blocks += [Heading(section.question), *written(section.answer), *pointers(shown, later)]
        blocks += [item for item, _ in shown]
        further += [item for item, _ in later]
    blocks += [Heading("Discussion"), *prompts.discussion([*experiments, *closing])]
    blocks += [Heading("Limitations"), *written(limitations(runs))]
    appended = [Heading("Appendix", new_page=True), *([Heading("Further results", 2), *further] if further else [])]
    appended += [*appendix.repeating(experiments, runs, hidden), *appendix.details(experiments, runs)]
    parts = (part for block in blocks + appended if isinstance(block, Paragraph) for part in block.parts)
    cites = {cite for part in parts if isinstance(part, Citation) for cite in part.cites}
    return [*blocks, Heading("References"), References(sorted(cites, key=reference))], appended


def _closing(own: list[Leader], leaders: list[list[Leader]], runs: Sequence[Run]) -> list[Section]:
    """The sections that sum up the experiments on one corpus. Their headings name it if there are others."""
    sections = [side_by_side(own)] if len({id(leader.section) for leader in own}) > 1 else []
    sections.append(error_section(own))
    where = f"“{own[0].corpus['name']}”"
    if sum(other[0].corpus["name"] == own[0].corpus["name"] for other in leaders) > 1:
        where = f"the {own[0].system.run.task.noun} of {where}"
    if len(leaders) > 1 or len(set(latest_states(runs).values())) > 1:
        for section in sections:
            section.question = f"{section.question.removesuffix('?')} on {where}?"
    return sections


def _findings(experiments: Sequence[Section], leaders: list[list[Leader]], runs: Sequence[Run]) -> list[Sentence]:
    is_named = len(set(map(fingerprint_of, runs))) > 1
    sentences = [sentence for own in leaders for sentence in headline(own, is_named)]
    found = {str(sentence): sentence for section in experiments for sentence in section.findings}
    sentences += list(found.values())[:_MOST_FINDINGS]
    for best, *_ in leaders:
        name = f"“{best.corpus['name']}”"
        findings = f"The findings on {name}" if len(leaders) > 1 else "These findings"
        if 0 < (n := len(best.system.run.metrics["per_speaker"])) < ENOUGH_SPEAKERS:
            sentences.append(say(f"{findings} rest on {counted(n, 'test speaker')}, so they are rough"))
        if best.corpus.get("n_by_model") == best.corpus["n_recordings"]:
            labels = f"the labels of {name}" if len(leaders) > 1 else "the labels"
            sentences.append(say(f"A model gave {labels}, and no person has checked them"))
    return sentences


def _methods(experiments: Sequence[Section], runs: Sequence[Run]) -> list[Block]:
    methods = shared_methods([section.runs for section in experiments])
    if changes := said(changes_in(runs)):
        methods["Data"] += [*changes, say("Results on one are therefore never tested against results on another")]
    if any(run.metrics.get("speakers_guessed") for run in runs):
        methods["Data"].append(say("Who spoke is a guess from the files' names, which no person has confirmed"))
    if any(run.metrics["per_speaker"] for run in runs):
        methods["Data"].append(say("The speakers are called S1, S2 and so on"))
    after: dict[str, list[Block]] = {"Data": [*_words(runs), prompts.on_the_data(runs)], "Models": explanations(runs)}
    after["Features"] = on_features(runs)
    return [block for title, own in methods.items() for block in (Heading(title), *written(own), *after.get(title, []))]


def _words(runs: Sequence[Run]) -> list[Block]:
    """The words of a corpus that has few, unless the chapter has several."""
    words = runs[0].record["corpus"]["words"]
    is_one = all(set(run.record["corpus"]["words"]) == set(words) for run in runs)
    is_short = len(" ".join(words).split()) <= _MOST_LISTED and not "".join(words).isdecimal()
    return [Paragraph([f"The words are labelled {', '.join(words)}."])] if is_one and is_short else []
