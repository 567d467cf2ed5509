"""The report that compares runs: answers in words, a ranking with paired tests, heat maps and curves."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from asrexp.base.errors import ConfigError, counted, joined, listing
from asrexp.evaluation import comparison
from asrexp.evaluation.comparison import Contrast
from asrexp.evaluation.records import numbers
from asrexp.evaluation.results import Run
from asrexp.report.blocks import Block, Heading, Notice, Qualifier, Result
from asrexp.report.document import Document
from asrexp.report.figures.sweep import sweep_figures
from asrexp.report.pages import answers, appendix
from asrexp.report.pages.confidence import REJECTION
from asrexp.report.pages.details import details_of, methods_section
from asrexp.report.pages.factors import factor_blocks
from asrexp.report.pages.methods import sweep_methods
from asrexp.report.pages.points import points_csv
from asrexp.report.pages.provenance import sampling_of, source_of
from asrexp.report.pages.run import caveats, confusion_blocks, on_width, setting, trouble, who_was_heard
from asrexp.report.render.latex import paragraph
from asrexp.report.render.tables import Table, interval, percent
from asrexp.report.study import System, label_of, rankings, systems_of, title_of
from asrexp.report.versions import changes_in
from asrexp.report.wording import GAUSSIANS, STATES, phrase_of
from asrexp.tasks import Measure

Rankings = Sequence[Sequence[System]]
_ROWS_ON_TERMINAL = 6
_DIFFERENCES, _TESTS = ("Difference", "Its 95% interval"), ("Against the best", "p")


def context(runs: Sequence[Run]) -> list[Block]:
    """The blocks that give the runs' corpora, protocols and caveats, with each fact said once."""
    protocols: dict[str, dict[str, None]] = {}
    for run in runs:
        protocols.setdefault(who_was_heard(run), {})[run.record["protocol"]] = None
    blocks = [block for run in runs for block in [*setting(run, protocols[who_was_heard(run)]), *caveats(run)]]
    return list(dict.fromkeys(blocks))


def failure_notices(failures: Mapping[str, str]) -> list[Block]:
    return [Notice(f"Failed: {label}: {cause}") for label, cause in failures.items()]


def notes_of(runs: Sequence[Run]) -> list[Block]:
    """A section that lists each note and the runs that reported it; nothing if there are no notes."""
    notes: dict[str, list[str]] = {}
    for run in runs:
        for note in run.record["notes"]:
            notes.setdefault(note, []).append(run.label)
    rows = [["all" if len(labels) == len(runs) else "; ".join(labels), note] for note, labels in notes.items()]
    return [Heading("Notes"), Table("notes", "What the runs reported.", ["Runs", "Note"], rows)] if rows else []


def comparison_document(title: str, runs: Sequence[Run], failures: Mapping[str, str]) -> Document:
    """The report that compares runs. `failures` has the cause for each failed point's label.

    Refuses a mix of runs on sentences and on single words.
    """
    if not runs:
        return Document(
            title, [*failure_notices(failures), "No point finished."], files={"points.csv": points_csv([], failures)}
        )
    if len({run.measure for run in runs}) > 1:
        folders = listing(run.folder.name for run in runs if run.measure != runs[0].measure)
        raise ConfigError(
            f"Some runs have another measure than the {runs[0].measure.phrase}. Report them apart: {folders}."
        )
    systems = systems_of(runs)
    groups = rankings(systems)
    repeated = len(systems[0].runs) > 1
    factors = factor_blocks(systems)
    on_classifiers, pairs = answers.between_classifiers(groups)
    limits = _interval_qualifiers(groups)
    changes = [Notice(f"{text} Runs are compared only where their tests are the same.") for text in changes_in(runs)]
    opening = [*context(runs), *changes, *failure_notices(failures)]
    best_results = on_the_best(groups)
    questions = [block for block in factors if isinstance(block, Result)]
    evidence = [block for block in factors if not isinstance(block, Result)]
    if not factors:
        questions = [*on_classifiers, *answers.on_more_data(systems)]
        evidence = [*sweep_figures(systems), *appendix.states_by_gaussians(systems)]
    if questions:  # The best accuracy is not what was asked, so it gets no large figure.
        best_results = [replace(block, figure="") if isinstance(block, Result) else block for block in best_results]
    ranking = _ranking(groups, repeated)
    summary = [*opening, *questions, *best_results, *limits, *evidence, *pairs, ranking]
    details: list[Block] = [_each_seed(systems)] if repeated else []
    best = groups[0][0] if len(groups) == 1 and not repeated else None
    if best:
        summary += trouble(best.run, f" of the best run ({best.label})")
        details += [
            Heading(f"The best run: {best.label}"),
            *(b for drawn in confusion_blocks(best.run) for b in drawn.blocks),
        ]
    methods, files = methods_section(sweep_methods(runs, list(failures)), details_of(runs, [runs]))
    details += [*methods, appendix.corpus_table(runs)]
    details += [appendix.speakers_by_system(groups), appendix.settings_table(runs)]
    findings = [block.prose or block.text for block in summary if isinstance(block, Result)]
    findings = [*by_condition(groups), *findings, *(note.text for note in limits)]
    files |= {"findings.tex": paragraph(findings), "points.csv": points_csv(runs, failures)}
    cautions = [block for block in context(runs) if not isinstance(block, str)]
    brief = [*_answer(groups, questions, best_results), *cautions, *changes, *limits]
    brief += [block for block in factors if isinstance(block, Qualifier)]
    brief += [block for block in factors if isinstance(block, Table)] or _top_of(ranking)
    return Document(title, summary, [*details, *notes_of(runs)], files, best.run.folder if best else None, brief)


def _answer(groups: Rankings, questions: Sequence[Result], best_results: Sequence[Block]) -> list[Block]:
    """What the sweep was run to learn: its one comparison or learning curve if it has that, or else its best system."""
    systems = [system for group in groups for system in group]
    two_classifiers = len({system.kind for system in systems}) == 2
    if len(questions) == 1 or (two_classifiers and questions):
        return list(questions)
    return list(best_results) if len(groups) == 1 else [over_conditions(groups)]


def over_conditions(groups: Rankings) -> str:
    """One sentence on systems that were tested under several conditions."""
    systems = [system for group in groups for system in group]
    if winners := [group[0].in_words() for group in groups if len(group) > 1]:
        winner = max(winners, key=winners.count)
        where = f"Under {winners.count(winner)} of {len(winners)} conditions"
        where = "Among the systems that had the same tests" if len(winners) == 1 else where
        return f"{where}, {winner} came first, which alone does not make it significantly better."
    scores = [system.score[0] for system in systems]
    measure = systems[0].run.measure.title
    return f"{measure} ranged from {percent(min(scores))} to {percent(max(scores))} under {len(scores)} conditions."


def _top_of(ranking: Table) -> list[Block]:
    """The ranking's first rows, with only the columns that fit on a terminal."""
    wide = ("CER interval", "WER interval", "Train (s)", "Test (s)", "Its 95% interval", "p")
    top = replace(ranking, caption="", rows=ranking.rows[:_ROWS_ON_TERMINAL], csv_only=(*ranking.csv_only, *wide))
    n_more = len(ranking.rows) - _ROWS_ON_TERMINAL
    return [top, f"The page has {counted(n_more, 'more row')}."] if n_more > 0 else [top]


def score_text(system: System) -> str:
    over, (value, low, high) = sampling_of(system.run, system.sampling), system.score
    texts = [f"{system.run.measure.with_article} of {percent(value)} (95% interval {interval(low, high)}, over {over})"]
    for measure, (value, low, high) in system.other_scores.items():
        texts.append(f"{measure.with_article} of {percent(value)} ({interval(low, high)})")
    return joined(texts)


def other_columns(systems: Sequence[System]) -> dict[str, list[str]]:
    """By its title, a column for each measure besides the headline, for its interval, and for the unseen words."""
    columns = {}
    for measure in systems[0].other_scores:
        scores = [system.other_scores[measure] for system in systems]
        columns[measure.title] = [percent(value) for value, _, _ in scores]
        columns[f"{measure.name.upper()} interval"] = [interval(low, high) for _, low, high in scores]
    shares = [system.unseen_words for system in systems]
    if any(share is not None for share in shares):
        columns["Unseen words"] = ["–" if share is None else percent(share) for share in shares]
    return columns


def _corrected_score(ranking: Sequence[System]) -> float | None:
    """The best system's accuracy or word error rate, corrected for choosing it on the same tests, if it can be."""
    rate = comparison.corrected_best([system.tally for system in ranking])
    return None if rate is None else ranking[0].run.measure.of_errors(rate)


def on_the_best(groups: Rankings) -> list[Block]:
    """A sentence on the best system of each ranking. It is a main result only if there is one ranking."""
    blocks: list[Block] = []
    for best, *others in groups:
        label = best.run.measure.phrase
        value = best.score[0]
        figure = score_text(best)
        if len(best.runs) > 1:
            figure += f", the mean of {len(best.runs)} seeds"
            figure += f" with a standard deviation of {_seed_deviation(best)} percentage points"
        if not others:
            blocks += [Result(f"{best.label}: {figure}.", percent(value), label)] if len(groups) == 1 else []
            continue
        where = f" at {label_of(best.condition)}" if best.condition else ""
        choice = label_of({key: value for key, value in best.values.items() if key not in best.condition})
        tied = [other for other in others if other.tally.rate == best.tally.rate]
        tie = f", tied with {counted(len(tied), 'other')}" if tied else ""
        text = f"Best of {len(others) + 1}{where}: {choice}{tie}, with {figure}."
        text += " That is optimistic, as the same tests chose it."
        partner = f", tied with {tied[0].in_words()}" if len(tied) == 1 else tie
        prose = f"The best of the {len(others) + 1} systems was {best.in_words()}{partner}."
        prose += f" {'The first' if len(tied) == 1 else 'It'} had {figure}."
        prose += " This figure is optimistic, since the same tests chose the system."
        if (corrected := _corrected_score([best, *others])) is not None:
            value, label = corrected, f"{label} of the best, corrected for choosing it"
            text += f" Corrected for the choice: {percent(value)}."
            prose += f" Corrected for that choice, it is {percent(value)}."
        blocks.append(Result(text, percent(value), label, prose) if len(groups) == 1 else text)
    return blocks


def by_condition(groups: Rankings) -> list[str]:
    """A sentence for findings.tex on the best system under each condition; none if there is only one condition."""
    sentences = []
    for best, *others in groups if len(groups) > 1 else []:
        who = f"the best of the {len(others) + 1} systems, {best.in_words()}," if others else best.in_words()
        text = f"With {phrase_of(best.condition) or 'its own tests'}, {who} had {score_text(best)}."
        if others and (corrected := _corrected_score([best, *others])) is not None:
            text += f" Corrected for that choice, it is {percent(corrected)}."
        sentences.append(text)
    return sentences


def _interval_qualifiers(groups: Rankings) -> list[Qualifier]:
    """Notes on why the intervals are wide, or what they still allow, or why no difference is tested."""
    notes = []
    against_best = comparison.against_best([[system.tally for system in group] for group in groups])
    for (best, *others), contrasts in zip(groups, against_best):
        notes += on_width(best.run, best.tally)
        untold = [contrast for contrast in contrasts if contrast and contrast.interval and not contrast.significant]
        if untold and len(groups) == 1 and len(others) > 1:
            text = f"The tests cannot tell {counted(len(untold), 'system')} from the best."
            notes.append(f"{text} Its true lead may be none at all, or as much as {answers.largest_lead(untold)}.")
        if others and not comparison.can_test(best.tally):
            units = counted(len(best.tally.by_unit.names), f"test {best.sampling.unit.removesuffix('s')}")
            remedy = "Six would do."
            if best.run.config["protocol"]["kind"] == "shots" and best.run.record["corpus"]["n_speakers"] >= 6:
                remedy = "More draws test more speakers, unless the corpus has its own: raise protocol.repeats."
            claim = f"no claim about new {best.sampling.unit} is tested"
            notes.append(f"With {units}, no difference could reach the 5% level, so {claim}. {remedy}")
    return list(map(Qualifier, dict.fromkeys(notes)))


def _ranking(groups: Rankings, repeated: bool) -> Table:
    """One table that ranks the systems under each condition, and tests each against the best there.

    With `repeated`, scores are means over seeds, and the table is named `means`.
    """
    systems = [system for group in groups for system in group]
    keys = _columns(systems)
    measure = systems[0].run.measure
    against_best = comparison.against_best([[system.tally for system in group] for group in groups])
    rows: list[list[str]] = []
    extras = other_columns(systems)
    for name in (name for name in REJECTION if any(name in system.run.metrics for system in systems)):
        extras[REJECTION[name]] = [_mean_cell(system, name) for system in systems]
    for group, contrasts in zip(groups, against_best):
        for system, contrast in zip(group, contrasts):
            rank = 1 + sum(other.tally.rate < system.tally.rate for other in group)
            spread = [_seed_deviation(system)] if repeated else []
            cells = [*map(system.cell, keys), percent(system.score[0]), interval(*system.score[1:]), *spread]
            cells += [column[len(rows)] for column in extras.values()]
            versus = _versus(contrast, measure, alone=len(group) == 1)
            rows.append([str(rank) if len(group) > 1 else "–", *cells, *_times(system.runs), *versus])
    header = ["Rank", *map(title_of, keys), measure.title, "95% interval", *(["SD"] if repeated else [])]
    header += [*extras, "Train (s)", "Test (s)", *_DIFFERENCES, *_TESTS]
    caption = f"{measure.title}{', as the mean and standard deviation over seeds' if repeated else ''}"
    hidden: tuple[str, ...] = ("Rank", *_DIFFERENCES, *_TESTS)
    if compared := [contrast for contrasts in against_best for contrast in contrasts if contrast]:
        caption += (
            f", best first{' under each condition' if len(groups) > 1 else ''}. Differences are in percentage points"
        )
        hidden = _TESTS
        if any(contrast.p_value is not None for contrast in compared):
            samplings = " or ".join(dict.fromkeys(str(group[0].sampling) for group in groups if len(group) > 1))
            caption += f", over {samplings}. {answers.CORRECTED.removesuffix('.')}"
            hidden = ()
    name = "means" if repeated else "results"
    source = source_of([system.run for system in systems])
    return Table(
        name, f"{caption}.", header, rows, source, hidden, [] if repeated else pages_of([s.run for s in systems])
    )


def pages_of(runs: Sequence[Run]) -> list[Path]:
    """The path of each run's own report.html."""
    return [run.folder / "report.html" for run in runs]


def _mean_cell(system: System, name: str) -> str:
    if name not in system.run.metrics:
        return "–"
    mean = statistics.mean(numbers(run.metrics)[name] for run in system.runs)
    return f"{mean:.3f}" if name == "rejection_auc" else percent(mean)


def _versus(contrast: Contrast | None, measure: Measure, alone: bool) -> list[str]:
    """The cells that compare a system with the best: difference, interval, verdict and p-value."""
    if contrast is None:
        return ["–", "–", "no test: other conditions" if alone else "best", "–"]
    return [*answers.difference_cells(contrast, measure), contrast.verdict, answers.p_text(contrast.p_value)]


def _each_seed(systems: Sequence[System]) -> Table:
    """A table with a row for each run, unranked, and the columns that results.csv always has."""
    runs = [run for system in systems for run in system.runs]
    points = [System(run.values, [run]) for run in runs]
    keys = _columns(points)
    rows = [
        ["–", *map(p.cell, keys), percent(p.score[0]), interval(*p.score[1:]), *_times(p.runs), "–", "–"]
        for p in points
    ]
    header = [
        "Rank",
        *map(title_of, keys),
        points[0].run.measure.title,
        "95% interval",
        "Train (s)",
        "Test (s)",
        *_TESTS,
    ]
    return Table("results", "Each seed.", header, rows, source_of(runs), ("Rank", *_TESTS), pages_of(runs))


def _columns(systems: Sequence[System]) -> list[str]:
    """The keys that get a column: the swept ones, and the numbers of states and Gaussians if they differ."""
    swept = [key for system in sorted(systems, key=lambda system: -len(system.values)) for key in system.values]
    sizes = [key for key in (STATES, GAUSSIANS) if len({system.cell(key) for system in systems} - {"–"}) > 1]
    return list(dict.fromkeys(swept + sizes))


def _seed_deviation(system: System) -> str:
    """The standard deviation of the error rate over seeds, in percentage points."""
    return f"{100 * statistics.stdev(run.error_rate for run in system.runs):.1f}"


def _times(runs: Sequence[Run]) -> list[str]:
    """The mean seconds of training and of testing, as two cells."""
    steps = ("train_seconds", "test_seconds")
    return [f"{statistics.mean(run.metrics['timings'][step] for run in runs):.2f}" for step in steps]
