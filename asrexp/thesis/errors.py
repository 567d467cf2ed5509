"""The analysis of errors: which words or letters are confused, and how the speakers differ."""

import logging
from collections import Counter
from collections.abc import Sequence

from asrexp.base.errors import counted, joined
from asrexp.base.prose import say
from asrexp.base.text import natural_order
from asrexp.evaluation import metrics
from asrexp.evaluation.results import Prediction, Run
from asrexp.evaluation.tally import Sampling
from asrexp.report.figures.confusion import Confusion, confusion
from asrexp.report.pages import transcripts
from asrexp.report.pages.run import confusion_of, word_table
from asrexp.report.render.tables import Table, percent, with_interval
from asrexp.thesis.overview import Leader
from asrexp.thesis.section import Section

_MOST_WORDS = 24  # of a confusion matrix that can be read on a page
_MOST_LETTERS = 20  # Their counts are longer.
_MOST_TABLED = 100  # words
_MOST_ROWS = 12  # of a table outside the appendix
_ENOUGH_ERRORS = 5  # to show a pattern
_NONE = "(none)"

logger = logging.getLogger(__name__)


def error_section(leaders: Sequence[Leader]) -> Section:
    """The errors of the best system, or of the next that made enough of them."""
    best = leaders[0]
    current = [leader for leader in leaders if leader.is_outdated == best.is_outdated]
    current.sort(key=lambda leader: leader.system.sampling.draws)  # Draws count one recording's error several times.
    enough = (leader for leader in current if _n_errors(leader.system.run) >= _ENOUGH_ERRORS)
    leader = next(enough, max(current, key=lambda leader: _n_errors(leader.system.run)))
    run = leader.system.run
    section = Section("Errors", "Where are the errors?", [run])
    n_of_best = _n_errors(best.system.run)
    if not _n_errors(run):
        section.answer.append(say("The best system made no errors, so no word and no speaker stands out"))
    elif leader is not best:
        made = f"only {counted(n_of_best, 'error')}" if n_of_best else "no errors"
        why = f"The best system made {made}, so we" if n_of_best < _ENOUGH_ERRORS else "We"
        section.answer.append(say(f"{why} look at {leader.model}, on {leader.features} features"))
    elif len(leaders) > 1 or best.n_rivals > 1:
        section.answer.append(say(f"We look at the best system, {leader.name}"))
    if n_of_best < _ENOUGH_ERRORS:
        made = "hardly any" if n_of_best else "no"
        section.to_discuss.append(f"The best system made {made} errors. What would a harder and more lifelike test be?")
    if _n_errors(run):
        for add in run.task.chosen(
            {"word confusions": _add_words, "letter confusions": _add_letters, "unseen words": _add_unseen}
        ):
            add(section, run, leader.name)
        if len(run.metrics["per_speaker"]) > 1:
            _add_speakers(section, run, leader.name)
    return section


def _n_errors(run: Run) -> int:
    return sum(p.label != p.predicted for p in run.predictions)


def _errors(pairs: Counter[tuple[str, str]]) -> list[tuple[str, str, int]]:
    return [(said, heard, n) for (said, heard), n in pairs.most_common() if said != heard]


def _add_words(section: Section, run: Run, whose: str) -> None:
    errors = _errors(metrics.confusions(run.predictions, run.task.words_of))
    n_missed = len({said for said, _, _ in errors})
    n_words = len(run.metrics["per_word"])
    missed = "all" if n_missed == n_words else n_missed
    text = f"Its {counted(_n_errors(run), 'error')} fell on {missed} of the {counted(n_words, 'word')}"
    section.answer.append(say(text))
    if commonest := [f"“{said}” for “{heard}”" for said, heard, n in errors if n == errors[0][2] > 1][:3]:
        times = "twice" if errors[0][2] == 2 else f"{errors[0][2]:,} times"
        section.answer.append(say(f"Most often, it took {joined(commonest)}, {times}{' each' * (len(commonest) > 1)}"))
        section.to_discuss.append(
            f"The recognizer took {commonest[0]}. Which sounds do these words share, and would a listener confuse them?"
        )
    elif len(errors) > 1:
        section.answer.append(say("No confusion occurred twice"))
    words, matrix = confusion_of(run)
    confused = list(dict.fromkeys(word or _NONE for said, heard, _ in errors for word in (said, heard)))
    kept = [k for k, word in enumerate(words) if len(words) <= _MOST_WORDS or word in confused[:_MOST_WORDS]]
    among = "" if len(kept) == len(words) else f", among the {len(kept)} words of its commonest errors"
    caption = f"Confusions of {whose}{among}. A cell counts how often its row's word was recognised as its column's."
    _show_matrix(
        section, confusion("confusion", "", [words[k] for k in kept], matrix[kept][:, kept], "", caption), "words"
    )
    if len(run.metrics["per_word"]) <= _MOST_TABLED:
        caption = (
            f"Results of {whose} for each word. Recall is the share of a word's tests that were recognised. Precision "
            "is the share of the tests recognised as that word that really were that word. F1 is their harmonic mean."
        )
        section.in_appendix.append((word_table(run.metrics, caption=caption), "each word's result"))


def _add_letters(section: Section, run: Run, whose: str) -> None:
    errors = _errors(transcripts.letter_pairs(run))
    kinds = Counter[str]()
    for said, heard, n in errors:
        kinds["added" if said == _NONE else "missed" if heard == _NONE else "taken for another"] += n
    shares = [f"{kind} in {percent(n / kinds.total(), 0)}" for kind, n in kinds.most_common()]
    section.answer.append(say(f"Among its errors of spelling, a letter or a space was {joined(shares)}"))
    if 10 * (n_spaces := sum(n for said, heard, n in errors if "(space)" in (said, heard))) > kinds.total():
        section.answer.append(
            say(f"The spaces between words account for {percent(n_spaces / kinds.total(), 0)} of the errors")
        )
        section.to_discuss.append("Many errors run words together or split them. How settled is that in the spelling?")
    if swaps := [f"“{said}” for “{heard}”" for said, heard, _ in errors if not {said, heard} & {_NONE, "(space)"}][:3]:
        section.answer.append(say(f"When it took one letter for another, that was most often {joined(swaps)}"))
        section.to_discuss.append(
            f"The recognizer took {joined(swaps)}. Are these sounds close in this language, or does its spelling vary?"
        )
    rows = [[said, heard, f"{n:,}", percent(n / kinds.total())] for said, heard, n in errors[:8]]
    caption = f"The commonest errors of {whose} in letters. Where nothing was said or recognised, the cell has (none)."
    section.shown.append(
        (Table("letters", caption, ["Said", "Recognised", "Times", "Share of errors"], rows), "its commonest errors")
    )
    letters, matrix = transcripts.letter_matrix(run, _MOST_LETTERS)
    among = f", among the {len(letters)} commonest" if len(letters) == _MOST_LETTERS else ""
    caption = (
        f"Letters that {whose} confused{among}. A cell counts how often its row's letter was recognised as its "
        "column's. The row (none) has the letters that were added, and the column those that were missed."
    )
    _show_matrix(section, confusion("letter_confusion", "", letters, matrix, "", caption), "letters")


def _add_unseen(section: Section, run: Run, whose: str) -> None:
    """Add how the words that training lacked fared, if the saved model's words are those of the tested one."""
    known = set((run.record.get("trained_on") or {"words": []}).get("words", []))
    pairs = [pair for p in run.predictions for pair in metrics.aligned(p, run.task.words_of) if pair[0]]
    new, old = ([said == heard for said, heard in pairs if (said in known) == is_known] for is_known in (False, True))
    if new and old and abs(len(new) / len(pairs) - run.metrics.get("unseen_words", 0)) < 1e-9:
        shares = percent(sum(new) / len(new), 0), percent(sum(old) / len(old), 0)
        section.answer.append(
            say(f"It got {shares[0]} of the words right that it had never seen, and {shares[1]} of the others")
        )
    section.to_discuss.append(
        "At these error rates, is it quicker to correct the recognizer's draft than to transcribe afresh?"
    )


def _add_speakers(section: Section, run: Run, whose: str) -> None:
    own: dict[str, list[Prediction]] = {}
    for p in sorted(run.predictions, key=lambda p: natural_order(p.speaker)):
        own.setdefault(p.speaker, []).append(p)
    scores = {
        speaker: [
            metrics.score(metrics.tally_of(tests, Sampling("recordings"), measure), measure)
            for measure in run.task.measures
        ]
        for speaker, tests in own.items()
    }
    easiest, *_, hardest = sorted(scores, key=lambda speaker: run.measure.of_errors(scores[speaker][0][0]))
    (best, *of_best), (worst, *of_worst) = scores[easiest][0], scores[hardest][0]
    if best == worst:
        section.answer.append(say("All the speakers had the same result"))
    else:
        span = f"from {percent(worst, 0)} for {hardest} to {percent(best, 0)} for {easiest}"
        text = f"Between speakers, the {run.measure.phrase} ranged {span}"
        overlap = max(of_best[0], of_worst[0]) <= min(of_best[1], of_worst[1])
        section.answer.append(say(text + ", though with so few tests of each, their intervals overlap" * overlap))
        section.to_discuss.append(
            f"{hardest} had the worst result{', perhaps by chance' * overlap}. "
            "Does their voice, their dialect or their recording stand out?"
        )
    rows = [
        [speaker, f"{len(own[speaker]):,}", *(with_interval(*score) for score in figures)]
        for speaker, figures in scores.items()
    ]
    caption = f"Results of {whose} for each test speaker, with 95% intervals over that speaker's recordings."
    table = Table("by_speaker", caption, ["Speaker", "Tests", *(measure.title for measure in run.task.measures)], rows)
    (section.shown if len(rows) <= _MOST_ROWS else section.in_appendix).append((table, "each speaker's result"))


def _show_matrix(section: Section, drawn: Confusion, what: str) -> None:
    section.shown.append((drawn.figure, f"which {what} were confused"))
    section.shown += [(key, f"the {what} behind its marks") for key in drawn.key]
    for notice in drawn.remedy:
        logger.warning(notice.text)
