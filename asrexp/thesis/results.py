"""A chapter's results: a section for each question, which opens with its answer."""

import logging
from collections import Counter
from collections.abc import Sequence

from asrexp.base.errors import DataError, counted, joined
from asrexp.base.prose import Sentence, distinct, say
from asrexp.evaluation import comparison
from asrexp.evaluation.comparison import Contrast
from asrexp.evaluation.results import Run
from asrexp.papers import reproduction
from asrexp.report.blocks import Result
from asrexp.report.figures.plots import Figure
from asrexp.report.figures.sweep import sweep_figures
from asrexp.report.pages import answers, transcripts
from asrexp.report.pages.confidence import rejection_sentences
from asrexp.report.pages.factors import designs_of
from asrexp.report.pages.methods import swept_keys
from asrexp.report.pages.sweep import Rankings, by_condition, over_conditions, score_text
from asrexp.report.pages.tone import tone_sentences
from asrexp.report.render.citations import authors_and_year
from asrexp.report.render.tables import Table, percent, with_interval
from asrexp.report.study import System, frontend_name, rankings, systems_of
from asrexp.report.versions import fingerprint_of
from asrexp.report.wording import (
    GAUSSIANS,
    PER,
    STATES,
    TRAIN_MINUTES,
    TRAIN_SPEAKERS,
    capitalised,
    name_of,
    phrase_of,
    topic_of,
    value_in_words,
)
from asrexp.store.sweeps import Sweep
from asrexp.thesis.belief import belief_section
from asrexp.thesis.section import Section, in_plain_words, said

_SNR = "noise.test_snr"
_MOST_ROWS = 12  # of a table outside the appendix
_MOST_CONDITIONS = 3  # that each get a sentence
# A sweep's question, by the first of these keys that it varies.
_QUESTIONS = {
    _SNR: ("Noise", "How does noise affect recognition?"),
    TRAIN_SPEAKERS: ("More speakers", "Would more speakers help?"),
    TRAIN_MINUTES: ("More transcripts", "Would more transcribed speech help?"),
    "classifier": ("Classifiers", "Which classifier is better?"),
    "frontend": ("Features", "Which features are better?"),
}
_VARIED = {STATES: "the number of states", GAUSSIANS: "the number of Gaussians", _SNR: "the noise in the tests"}
_VARIED |= {"frontend": "the features", PER: "what gets a model"}
_TO_DISCUSS = {
    _SNR: "How noisy are the places where this recognizer would be used, and is it good enough there?",
    TRAIN_SPEAKERS: "How many more speakers could be recorded, and would the gain repay the work?",
    TRAIN_MINUTES: "How long does it take to transcribe a minute, and would the gain from more repay that work?",
    "classifier": "What do these kinds of recognizer assume about speech, and does that explain their order?",
    STATES: "How many sounds do the words have, and what number of states would that lead you to expect?",
}

logger = logging.getLogger(__name__)


def sections_of(finished: Sequence[Run | Sweep]) -> list[Section]:
    """A section for each group of single runs that had the same tests, and then one for each sweep."""
    sweeps = sorted((item for item in finished if isinstance(item, Sweep)), key=lambda sweep: sweep.record["started"])
    in_sweeps = {run.record["id"] for sweep in sweeps for run in sweep.runs}
    # A command that was given twice made the same run twice.
    single = {run.record["key"]: run for run in finished if isinstance(run, Run) and run.record["id"] not in in_sweeps}
    by_tests: dict[str, list[Run]] = {}
    for run in single.values():
        conditions = (
            run.record["test_set"],
            fingerprint_of(run),
            run.config["noise"]["test_snr"],
            run.config.get("reject"),
            run.config["seed"],
        )
        by_tests.setdefault(repr(conditions), []).append(run)
    sections = list(map(_of_single_runs, by_tests.values()))
    for sweep in sweeps:
        if not sweep.runs:
            logger.warning(f"{sweep.folder}: no point of this sweep finished, so the chapter leaves it out.")
            continue
        is_paper = sweep.record["name"] in reproduction.PAPERS and "row" in sweep.runs[0].values
        sections.append(_of_paper(sweep) if is_paper else _of_sweep(sweep.runs))
        if sweep.failures:
            sections[-1].answer.append(say(f"{counted(len(sweep.failures), 'more configuration')} gave no result"))
    if not sections:
        raise DataError("None of these experiments gave a result. Their reports say why.")
    seen: Counter[str] = Counter()
    for section in sections:
        seen[name := section.name] += 1
        if seen[name] > 1:
            section.name, section.question = f"{name} ({seen[name]})", f"{section.question} ({seen[name]})"
    if len({fingerprint_of(run) for section in sections for run in section.runs}) > 1:
        for section in sections:
            names = distinct(f"“{run.record['corpus']['name']}”" for run in section.runs)
            section.answer.insert(0, say(f"This experiment used {joined(names)}"))
    return sections


def _of_single_runs(runs: list[Run]) -> Section:
    if len(runs) > 1:
        section = _of_sweep(in_plain_words(runs), is_sweep=False)
        section.name, section.question = "Single runs", "How do the recognizers compare?"
        return section
    (run,) = runs
    name = name_of(run.record["classifier"])
    system = System(System({}, [run]).settings, [run])
    text = f"{capitalised(system.in_words())} had {score_text(system)} in {counted(run.metrics['n_test'], 'test')}"
    features = f"Its features were {'those of ' * (not run.has_mfcc)}{value_in_words('frontend', frontend_name(run))}"
    more = [*transcripts.on_unseen_words(system.unseen_words), *tone_sentences(run), *rejection_sentences(run)]
    question = f"How well does {name} recognise the speech?"
    return Section("Single run", question, runs, said([text, features, *more]), is_sweep=False)


def _of_sweep(runs: list[Run], is_sweep: bool = True) -> Section:
    systems, keys = systems_of(runs), [key for key in swept_keys(runs) if key != "seed"]
    groups = rankings(systems)
    if designs := designs_of(systems):
        return belief_section(runs, designs)
    section = Section(*_question(keys), runs, is_sweep=is_sweep)
    section.findings += _on_noise(systems)
    asked = [*answers.between_classifiers(groups)[0], *answers.on_more_data(systems)] if is_sweep else []
    if len(asked) > _MOST_CONDITIONS:  # Too many to read, and a few of them would mislead.
        asked = []
    section.answer += [*_on_the_design(systems, keys), *said(asked)]
    section.findings += said([result.gist for result in asked if result.gist])
    table, contrasts = _ranking(groups)
    if len(groups) == 1 and len(systems) > 1 and not (asked and len(systems) == 2):
        _add_ranking(section, groups[0], contrasts, keys)
    elif len(systems) == 1:
        section.answer.append(say(f"{capitalised(systems[0].in_words())} had {score_text(systems[0])}"))
    elif not asked:
        section.answer += said(by_condition(groups) if len(groups) <= _MOST_CONDITIONS else [over_conditions(groups)])
    if len(shares := {system.unseen_words for system in systems}) == 1:
        section.answer += said(transcripts.on_unseen_words(share := shares.pop()))
        if share and any(_knows_only_trained_words(system.run) for system in systems):
            section.answer.append(say("The phone recognizer cannot write those, so each costs it an error"))
    if is_sweep:
        section.shown = [(figure, "how the result changes with the settings") for figure in sweep_figures(systems)]
    is_long = len(table.rows) > _MOST_ROWS and section.shown
    (section.in_appendix if is_long else section.shown).append((table, "each result with its interval"))
    section.to_discuss += [question for key, question in _TO_DISCUSS.items() if key in keys and is_sweep][:1]
    return section


def _knows_only_trained_words(run: Run) -> bool:
    return run.record["classifier"] == "phones" and not any(
        map(run.config["classifier"].get, ("lexicon", "lm", "sentences"))
    )


def _on_the_design(systems: Sequence[System], keys: Sequence[str]) -> list[Sentence]:
    """What was varied, and on which features."""
    if not keys:
        return []
    varied = joined([_VARIED.get(key) or f"the {topic_of(key)}" for key in keys if key != "run"][:4] or ["the run"])
    features = distinct(value_in_words("frontend", frontend_name(system.run)) for system in systems)
    same = f", all on {features[0]} features" if len(features) == 1 else ""
    sentences = [say(f"We compared {counted(len(systems), 'system')} that differed in {varied}{same}")]
    if same and "classifier" in keys and len({repr(system.run.config["frontend"]) for system in systems}) > 1:
        text = (
            "Each took those features in a form of its own, given in the appendix, so this compares whole recognizers"
        )
        sentences.append(say(text))
    return sentences


def _add_ranking(
    section: Section, ranked: Sequence[System], contrasts: Sequence[Contrast], keys: Sequence[str]
) -> None:
    """Add which system came first, how much that flatters it, and which others the tests can tell from it."""
    best, *others = ranked
    n_tied = sum(other.tally.rate == best.tally.rate for other in others)
    text = f"The best was {best.in_words()}" + f", tied with {counted(n_tied, 'other')}" * bool(n_tied)
    if n_tied < len(others) > 1:
        text += f". The worst was {others[-1].in_words()}"
    section.answer.append(say(text if n_tied < len(others) else "All had the same result"))
    if len(others) > 1 and (rate := comparison.corrected_best([system.tally for system in ranked])) is not None:
        corrected = f"{best.run.measure.with_article} of about {percent(best.run.measure.of_errors(rate), 0)}"
        section.answer.append(say(f"The best of many is partly lucky, so on new tests we would expect {corrected}"))
    n_worse = sum(contrast.significant for contrast in contrasts)
    untold = [contrast for contrast in contrasts if contrast.interval and not contrast.significant]
    if n_worse:
        who = "The other was" if len(others) == 1 else f"Of the others, {n_worse} {'was' if n_worse == 1 else 'were'}"
        section.answer.append(say(f"{who} significantly worse"))
    if untold:
        rest = "The rest could not be told from the best" if n_worse else "No difference from the best was significant"
        section.answer.append(
            say(f"{rest}, so the order may be chance. A true gap of up to {answers.largest_lead(untold)} is possible")
        )
    elif not n_worse:
        section.answer.append(say("Too few speakers were tested to say whether any difference is more than chance"))
    if section.is_sweep and keys and not section.findings:
        topic = (
            "the size of the model" if set(keys) <= {STATES, GAUSSIANS} else f"the {joined(list(map(topic_of, keys)))}"
        )
        text = f"The tests could not show whether {topic} matters"
        section.findings.append(
            say(f"{capitalised(topic)} mattered, and the best was {best.in_words()}" if n_worse else text)
        )


def _on_noise(systems: Sequence[System]) -> list[Sentence]:
    """The best result in the faintest noise and in the loudest; nothing unless the noise was swept."""
    noisy = [system for system in systems if system.values.get(_SNR) is not None]
    if len(levels := {system.values[_SNR] for system in noisy}) < 2:
        return []
    results = []
    for level in (max(levels), min(levels)):
        best = min((system for system in noisy if system.values[_SNR] == level), key=lambda system: system.tally.rate)
        results.append(f"{percent(best.score[0])} at {level:g} dB, by {best.in_words()}")
    measure = noisy[0].run.measure.phrase
    return [say(f"As the signal-to-noise ratio fell, the best {measure} went from {results[0]}, to {results[1]}")]


def _question(keys: Sequence[str]) -> tuple[str, str]:
    """The short name and the question of a sweep over these keys."""
    if set(keys) == {STATES, GAUSSIANS}:
        return "States and Gaussians", "How many states and Gaussians are best?"
    if known := [question for key, question in _QUESTIONS.items() if key in keys]:
        return known[0]
    topics = joined([topic_of(key) for key in keys or ["seed"]])
    return capitalised(topics), f"What is the effect of the {topics}?"


def _ranking(groups: Rankings) -> tuple[Table, list[Contrast]]:
    """A table of every system against the best under its condition, and those contrasts."""
    contrasts = comparison.against_best([[system.tally for system in group] for group in groups])
    measure, rows = groups[0][0].run.measure, []
    for group, against_best in zip(groups, contrasts):
        for system, contrast in zip(group, against_best):
            versus = (
                [*answers.difference_cells(contrast, measure), answers.p_text(contrast.p_value)] if contrast else "–––"
            )
            name = capitalised(phrase_of(system.values)) or capitalised(name_of(system.kind))
            scores = (system.score, *system.other_scores.values())
            rows.append([name, *(with_interval(*score) for score in scores), *versus])
    caption = "The result of each system, with 95% intervals."
    if any(len(group) > 1 for group in groups):
        caption += (
            f" A difference is in points of {measure.phrase} from the best{' under its condition' * (len(groups) > 1)}."
        )
        caption += f" {answers.CORRECTED}" * any(row[-1] != "–" for row in rows)
    header = ["System", *(one.title for one in groups[0][0].run.task.measures), "Difference", "Its 95% interval", "p"]
    return Table("ranking", caption, header, rows), [contrast for group in contrasts for contrast in group if contrast]


def _of_paper(sweep: Sweep) -> Section:
    paper, blocks = reproduction.PAPERS[sweep.record["name"]], reproduction.findings(sweep)
    answer = said([block for block in blocks if isinstance(block, Result)])
    answer.append(say("This repeats a published method on our own corpus", paper.REFERENCE))
    authors = authors_and_year(paper.REFERENCE)[0]
    section = Section(paper.TITLE, f"Do the findings of {authors} hold?", sweep.runs, answer)
    section.to_discuss.append(
        f"How does your corpus differ from that of {authors}, and could that explain where the results do?"
    )
    first, *others = (block for block in blocks if isinstance(block, Table | Figure))
    section.shown, section.in_appendix = [(first, "the main results")], [(block, "more results") for block in others]
    return section
