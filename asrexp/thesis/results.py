"""A chapter's results: a section for each question, which opens with its answer."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from asrexp.base.errors import DataError, counted, joined
from asrexp.base.prose import Sentence, say
from asrexp.evaluation import comparison, metrics
from asrexp.evaluation.results import Run
from asrexp.papers import reproduction
from asrexp.report.blocks import Block, Result
from asrexp.report.figures.confusion import Confusion, confusion
from asrexp.report.figures.plots import Figure
from asrexp.report.figures.sweep import sweep_figures
from asrexp.report.pages import answers, appendix, transcripts
from asrexp.report.pages.confidence import rejection_sentences
from asrexp.report.pages.factors import factor_blocks
from asrexp.report.pages.methods import swept_keys
from asrexp.report.pages.run import confusion_of, word_table
from asrexp.report.pages.sweep import Rankings, by_condition, on_the_best, other_columns, over_conditions, score_text
from asrexp.report.pages.tone import tone_sentences
from asrexp.report.render.citations import authors_and_year
from asrexp.report.render.tables import Table, interval, percent
from asrexp.report.study import System, rankings, systems_of, told_apart
from asrexp.report.wording import (
    GAUSSIANS,
    STATES,
    TRAIN_MINUTES,
    TRAIN_SPEAKERS,
    capitalised,
    name_of,
    phrase_of,
    topic_of,
)
from asrexp.store.sweeps import Sweep

_SNR = "noise.test_snr"
_MOST_WORDS = 24  # of a confusion matrix that can be read on a page
_MOST_TABLED = 100  # words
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
Shown = tuple[Table | Figure, str]  # with what the text says that it shows

logger = logging.getLogger(__name__)


@dataclass
class Section:
    """One question, the runs that answer it, and what the chapter says and shows of them."""

    name: str  # short, for a table
    question: str
    runs: list[Run]
    answer: list[Sentence]
    shown: list[Shown] = field(default_factory=list)
    in_appendix: list[Shown] = field(default_factory=list)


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
    return sections


def _said(blocks: Sequence[Block]) -> list[Sentence]:
    texts = [
        block if isinstance(block, str) else block.prose or block.text
        for block in blocks
        if isinstance(block, str | Result)
    ]
    return [say(text.removesuffix(".")) for text in texts]


def _of_single_runs(runs: list[Run]) -> Section:
    if len(runs) > 1:
        section = _of_sweep(told_apart(runs), by_sweep=False)
        section.name, section.question = "Single runs", "How do the recognizers compare?"
        if len(groups := rankings(systems_of(section.runs))) == 1:
            _add_errors(section, groups[0][0].run, "the best system")
        return section
    (run,) = runs
    name = name_of(run.record["classifier"])
    system = System(System({}, [run]).settings, [run])
    text = f"{capitalised(system.in_words())} had {score_text(system)} in {counted(run.metrics['n_test'], 'test')}"
    answer = _said(
        [text, *transcripts.on_unseen_words(system.unseen_words), *tone_sentences(run), *rejection_sentences(run)]
    )
    section = Section("Single run", f"How well does {name} recognise the speech?", runs, answer)
    _add_errors(section, run, name)
    return section


def _add_errors(section: Section, run: Run, whose: str) -> None:
    """Add which words a run confused, and how its speakers differ."""
    if len(run.metrics["per_speaker"]) > 1:
        _, n_errors, totals = metrics.errors_by(run.predictions, "speaker", run.measure)
        figures = list(map(run.measure.of_errors, n_errors / totals))
        if (low := min(figures)) < (high := max(figures)):
            span = f"{percent(low)} to {percent(high)}"
            section.answer.append(say(f"For single speakers, the {run.measure.phrase} of {whose} ranged from {span}"))
        table = appendix.speaker_table(run, f"Results of {whose} for each test speaker.")
        (section.shown if len(table.rows) <= _MOST_ROWS else section.in_appendix).append(
            (table, "each speaker's result")
        )
    if all(p.label == p.predicted for p in run.predictions):
        return
    if len(run.metrics["per_word"]) <= _MOST_TABLED:
        caption = (
            f"Results of {whose} for each word. Recall is the share of a word's tests that were recognised. Precision "
            "is the share of the tests recognised as that word that really were that word. F1 is their harmonic mean."
        )
        section.in_appendix.append((word_table(run.metrics, caption=caption), "each word's result"))
    for add in run.task.chosen({"word confusions": _add_word_confusions, "letter confusions": _add_letter_confusions}):
        add(section, run, whose)


def _errors(pairs: Counter[tuple[str, str]]) -> list[tuple[str, str, int]]:
    return [(said, heard, n) for (said, heard), n in pairs.most_common() if said != heard]


def _add_letter_confusions(section: Section, run: Run, whose: str) -> None:
    letters, matrix = transcripts.letter_matrix(run, _MOST_WORDS)
    among = f", among the {len(letters)} commonest" if len(letters) == _MOST_WORDS else ""
    caption = (
        f"Letters that {whose} confused{among}. A cell counts how often its row's letter was recognised as its "
        "column's. The row (none) has the letters that were added, and the column those that were missed."
    )
    _show_matrix(section, confusion("letter_confusion", "", letters, matrix, "", caption), "letters")


def _add_word_confusions(section: Section, run: Run, whose: str) -> None:
    errors = _errors(metrics.confusions(run.predictions, run.task.words_of))
    said, heard, n = errors[0]
    if said and heard and n > max((count for _, _, count in errors[1:]), default=1):
        section.answer.append(say(f"Its commonest error was to take “{said}” for “{heard}”, in {n:,} tests"))
    words, matrix = confusion_of(run)
    confused = list(dict.fromkeys(word or "(none)" for said, heard, _ in errors for word in (said, heard)))
    kept = [k for k, word in enumerate(words) if len(words) <= _MOST_WORDS or word in confused[:_MOST_WORDS]]
    among = "" if len(kept) == len(words) else f", among the {len(kept)} words of its commonest errors"
    caption = f"Confusions of {whose}{among}. A cell counts how often its row's word was recognised as its column's."
    _show_matrix(
        section, confusion("confusion", "", [words[k] for k in kept], matrix[kept][:, kept], "", caption), "words"
    )


def _show_matrix(section: Section, drawn: Confusion, what: str) -> None:
    section.shown.append((drawn.figure, f"which {what} were confused"))
    section.shown += [(key, f"the {what} behind its marks") for key in drawn.key]
    for notice in drawn.remedy:
        logger.warning(notice.text)


def _of_sweep(runs: list[Run], by_sweep: bool = True) -> Section:
    systems, keys = systems_of(runs), [key for key in swept_keys(runs) if key != "seed"]
    groups = rankings(systems)
    if factors := factor_blocks(systems):
        section = Section("Belief functions", "Do belief functions help?", runs, _said(factors))
        section.shown = [(b, "the four combinations") for b in factors if isinstance(b, Figure)]
        section.shown += [(b, "their intervals") for b in factors if isinstance(b, Table)]
        return section
    section = Section(*_question(keys), runs, _on_noise(systems))
    asked: list[Block] = []
    if by_sweep:
        asked = [*answers.between_classifiers(groups)[0], *answers.on_more_data(systems)]
    if len(asked) > _MOST_CONDITIONS:  # Too many to read, and a few of them would mislead.
        asked = []
    section.answer += _said(asked)
    if len(groups) == 1:
        alone = f"{capitalised(systems[0].in_words())} had {score_text(systems[0])}"
        section.answer += _said(on_the_best(groups) if len(systems) > 1 else [alone])
    elif not section.answer:
        section.answer += _said(by_condition(groups) if len(groups) <= _MOST_CONDITIONS else [over_conditions(groups)])
    if len(shares := {system.unseen_words for system in systems}) == 1:
        section.answer += _said(transcripts.on_unseen_words(shares.pop()))
    table, verdicts = _ranking(groups)
    if len(groups) == 1 and len(systems) > 1:
        section.answer += _on_the_rest(groups[0][1:], verdicts)
    section.shown = (
        [(figure, "how the result changes with the settings") for figure in sweep_figures(systems)] if by_sweep else []
    )
    is_long = len(table.rows) > _MOST_ROWS and section.shown
    (section.in_appendix if is_long else section.shown).append((table, "each result with its interval"))
    return section


def _on_the_rest(others: Sequence[System], verdicts: Counter[str]) -> list[Sentence]:
    """How the last of the ranked systems did, and how many the tests could tell from it."""
    which, last = "worst" if len(others) > 1 else "other", others[-1]
    sentences = [say(f"The {which} system, {last.in_words()}, had {percent(last.score[0])}")]
    if n_worse := verdicts["worse"]:
        who = "That was" if len(others) == 1 else f"In all, {n_worse} {'was' if n_worse == 1 else 'were'}"
        return [*sentences, say(f"{who} significantly worse than the best")]
    if verdicts[comparison.NO_DIFFERENCE]:
        sentences.append(say("No difference from the best was significant, though a real one can be missed"))
    return sentences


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


def _ranking(groups: Rankings) -> tuple[Table, Counter[str]]:
    """A table of every system against the best under its condition, and how often each verdict is in it."""
    contrasts = comparison.against_best([[system.tally for system in group] for group in groups])
    measure, rows = groups[0][0].run.measure, []
    for group, against_best in zip(groups, contrasts):
        for system, contrast in zip(group, against_best):
            versus = (
                [*answers.difference_cells(contrast, measure), answers.p_text(contrast.p_value)] if contrast else "–––"
            )
            name = capitalised(phrase_of(system.values)) or capitalised(name_of(system.kind))
            rows.append([name, percent(system.score[0]), interval(*system.score[1:]), *versus])
    caption = f"{measure.title} of each system."
    if any(len(group) > 1 for group in groups):
        caption += f" A difference is in percentage points from the best{' under its condition' * (len(groups) > 1)}."
        caption += f" {answers.P_DECIDES}" * any(row[-1] != "–" for row in rows)
    header = ["System", measure.title, "95% interval", "Difference", "Its 95% interval", "p"]
    others = other_columns([system for group in groups for system in group])
    if len(set(others.get("Unseen words", []))) == 1:  # The text gives it.
        del others["Unseen words"]
    header += others
    rows = [[*row, *(column[k] for column in others.values())] for k, row in enumerate(rows)]
    verdicts = Counter(contrast.verdict for group in contrasts for contrast in group if contrast)
    return Table("ranking", caption, header, rows), verdicts


def _of_paper(sweep: Sweep) -> Section:
    paper, blocks = reproduction.PAPERS[sweep.record["name"]], reproduction.findings(sweep)
    answer = _said([block for block in blocks if isinstance(block, Result)])
    answer.append(say("This repeats a published method on our own corpus", paper.REFERENCE))
    question = f"Do the findings of {authors_and_year(paper.REFERENCE)[0]} hold?"
    section = Section(paper.TITLE, question, sweep.runs, answer)
    first, *others = (block for block in blocks if isinstance(block, Table | Figure))
    section.shown, section.in_appendix = [(first, "the main results")], [(block, "more results") for block in others]
    return section
