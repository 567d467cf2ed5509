"""Sets the experiments side by side, and finds the best system on each corpus."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from asrexp.base.errors import joined
from asrexp.base.prose import Sentence, say
from asrexp.evaluation import comparison
from asrexp.evaluation.comparison import Contrast
from asrexp.evaluation.records import CorpusRecord
from asrexp.report.figures.plots import COLOURS, Figure
from asrexp.report.pages import answers
from asrexp.report.pages.methods import protocol_of
from asrexp.report.render.fonts import drawable
from asrexp.report.render.tables import Table, interval, percent, with_interval
from asrexp.report.study import System, frontend_name
from asrexp.report.versions import fingerprint_of, latest_states, outdated
from asrexp.report.wording import SHOTS, capitalised, name_of, phrase_of, value_in_words
from asrexp.thesis.section import Section


class Leader(NamedTuple):
    """A single run, or the best system of a sweep."""

    section: Section
    system: System
    n_rivals: int  # the systems from which it was picked, itself included
    is_outdated: bool  # whether its labels were changed later

    @property
    def corpus(self) -> CorpusRecord:
        return self.system.run.record["corpus"]

    @property
    def features(self) -> str:
        return value_in_words("frontend", frontend_name(self.system.run))

    @property
    def name(self) -> str:
        return f"{name_of(self.system.kind)} on {self.features} features"

    @property
    def model(self) -> str:
        """Its kind and size, without its features or the name that a paper's table gives it."""
        return System(self.system.settings, self.system.runs).in_words(without=("frontend", "row"))

    @property
    def rank(self) -> tuple[object, ...]:
        """A sort key. A test on the latest labels, without noise and on new speakers, comes first."""
        run = self.system.run
        is_noisy, is_heard = run.config["noise"]["test_snr"] is not None, run.metrics["test_speakers"] != "unheard"
        return self.is_outdated, is_noisy, is_heard, self.system.tally.rate, self.n_rivals


def leaders_of(sections: Sequence[Section]) -> list[list[Leader]]:
    """The leaders on each corpus and measure, the best first. Synthetic speech counts only if there is no other."""
    runs = [run for section in sections for run in section.runs]
    old, latest = outdated(runs), latest_states(runs)
    contests: dict[tuple[str, str], list[Leader]] = {}
    for section in sections:
        entrants: dict[tuple[str, str], list[System]] = {}
        for system in section.systems:
            entrants.setdefault((latest[fingerprint_of(system.run)], system.run.measure.name), []).append(system)
        for contest, systems in entrants.items():
            n_rivals = len(systems) if section.is_sweep else 1
            own = [Leader(section, system, n_rivals, fingerprint_of(system.run) in old) for system in systems]
            contests.setdefault(contest, []).extend([min(own, key=lambda one: one.rank)] if section.is_sweep else own)
    ranked = [sorted(leaders, key=lambda leader: leader.rank) for leaders in contests.values()]
    return [leaders for leaders in ranked if not leaders[0].corpus["synthetic"]] or ranked


def headline(leaders: Sequence[Leader], named: bool) -> list[Sentence]:
    """The best result on one corpus, and that of other features. With `named`, it says on which corpus."""
    best, run = leaders[0], leaders[0].system.run
    scores = {run.measure: best.system.score} | best.system.other_scores
    figures = [f"{measure.with_article} of {percent(value)}" for measure, (value, _, _) in scores.items()]
    figures[0] += f" (95% interval {interval(*best.system.score[1:])})"
    whom = {"unheard": "speakers whom it had not heard", "heard": "new recordings by speakers whom it had heard"}
    tests = whom.get(run.metrics["test_speakers"], "recordings that it had not heard")
    if run.metrics.get("speakers_guessed") and run.metrics["test_speakers"] == "unheard":
        tests = "speakers who, by our guess from the files' names, were new to it"
    tests += ", in synthetic speech" * best.corpus["synthetic"]
    if (snr := run.config["noise"]["test_snr"]) is not None:
        tests += f", with noise at {snr:g} dB"
    who = f"the best result was that of {best.name}. It" if len(leaders) > 1 or best.n_rivals > 1 else best.name
    where = f"on “{best.corpus['name']}”, " if named else ""
    sentences = [say(capitalised(f"{where}{who} had {joined(figures)} on {tests}"))]
    if other := _best_with_other_features(leaders):
        text = f"With {other.features} features, the best was {with_interval(*other.system.score)}"
        if not (contrast := _against_the_best(leaders).get(leaders.index(other))):
            text += ", on other tests"
        elif contrast.interval:
            text += f", which is {'' if contrast.significant else 'not '}significantly worse"
        sentences.append(say(text))
    return sentences


def _best_with_other_features(leaders: Sequence[Leader]) -> Leader | None:
    best = leaders[0]
    alike = (leader for leader in leaders if leader.rank[:3] == best.rank[:3] and _is_same_corpus(leader, best))
    others = [leader for leader in alike if leader.features != best.features]
    return min(others, key=lambda leader: leader.system.tests != best.system.tests, default=None)


def _is_same_corpus(one: Leader, other: Leader) -> bool:
    return fingerprint_of(one.system.run) == fingerprint_of(other.system.run)


def side_by_side(leaders: Sequence[Leader]) -> Section:
    """The section that compares the leaders of several experiments."""
    best, contrasts = leaders[0], _against_the_best(leaders)
    section = Section("Side by side", "Which recognizer is best?", [leader.system.run for leader in leaders])
    section.answer.append(say(f"Of all the experiments, {best.name} did best"))
    worse = [leaders[k] for k, contrast in contrasts.items() if contrast.significant]
    untold = {k: contrast for k, contrast in contrasts.items() if contrast.interval and not contrast.significant}
    if worse:
        section.answer.append(say(f"On the same tests, it was significantly better than {_named(worse, best)}"))
    if untold:
        others, most = _named([leaders[k] for k in untold], best), answers.largest_lead(list(untold.values()))
        section.answer.append(say(f"Its lead over {others} was not significant, though it may be as much as {most}"))
    if len(contrasts) < len(leaders) - 1:
        rest = joined(
            list(dict.fromkeys(f"“{one.section.name}”" for k, one in enumerate(leaders) if k and k not in contrasts))
        )
        section.answer.append(
            say(f"The tests or the labels of {rest} were not the same, so we make no comparison there")
        )
    if any(leader.n_rivals > 1 for leader in leaders):
        section.answer.append(
            say("An experiment with several systems appears with its best, which flatters it a little")
        )
    section.shown = [
        (_table(leaders, contrasts), "each experiment's result"),
        (_figure(leaders), "how far their intervals overlap"),
    ]
    if other := _best_with_other_features(leaders):
        section.to_discuss.append(
            f"Why might {best.features} features have done better than {other.features} features on this language, "
            "and what does each cost someone who wants to use it?"
        )
    return section


def _named(leaders: Sequence[Leader], best: Leader) -> str:
    names = (
        f"the best {leader.features} system of “{leader.section.name}”"
        if leader.features != best.features and leader.n_rivals > 1
        else leader.name
        if leader.name != best.name
        else f"the system of “{leader.section.name}”"
        for leader in leaders
    )
    return joined(list(dict.fromkeys(names)))


def _against_the_best(leaders: Sequence[Leader]) -> dict[int, Contrast]:
    """By its place, the contrast of each leader that had the same tests as the best."""

    def tests(leader: Leader) -> object:
        run = leader.system.run
        return leader.system.tests, fingerprint_of(run), run.config["noise"]["test_snr"], run.config.get("reject")

    places = [k for k in range(1, len(leaders)) if tests(leaders[k]) == tests(leaders[0])]
    sizes = [leaders[k].n_rivals for k in (0, *places)]
    n_pairs = (sum(sizes) ** 2 - sum(size**2 for size in sizes)) // 2  # Any of the rivals might have been compared.
    tallies = [leader.system.tally for leader in leaders]
    return dict(zip(places, comparison.contrasts(tallies, [(k, 0) for k in places], n_pairs)))


def _conditions(leader: Leader, leaders: Sequence[Leader]) -> str:
    run = leader.system.run
    parts = [value_in_words("protocol", protocol_of(run))]
    if protocol_of(run) == "shots":
        parts = [f"draws of {phrase_of({SHOTS: run.config['protocol']['shots']})} per word"]
    if (snr := run.config["noise"]["test_snr"]) is not None:
        parts.append(phrase_of({"noise.test_snr": snr}))
    if not all(_is_same_corpus(leader, other) for other in leaders):
        parts.append(f"“{leader.corpus['name']}”")
    return capitalised(", ".join(parts))


def _table(leaders: Sequence[Leader], contrasts: dict[int, Contrast]) -> Table:
    measure, rows = leaders[0].system.run.measure, []
    for k, leader in enumerate(leaders):
        system = leader.system
        scores = [with_interval(*score) for score in (system.score, *system.other_scores.values())]
        versus = "–"
        if k in contrasts:
            difference, bounds = answers.difference_cells(contrasts[k], measure)
            versus = f"{difference} ({bounds})" if contrasts[k].interval else difference
        described = capitalised(leader.model.removeprefix("the "))
        rows.append([leader.section.name, described, leader.features, _conditions(leader, leaders), *scores, versus])
    titles = [one.title for one in (measure, *leaders[0].system.other_scores)]
    caption = "The best system of each experiment, with 95% intervals."
    caption += " A difference is in percentage points from the first row, and allows for the choice of both." * bool(
        contrasts
    )
    return Table("overview", caption, ["Experiment", "System", "Features", "Test", *titles, "Difference"], rows)


def _figure(leaders: Sequence[Leader]) -> Figure:
    title = leaders[0].system.run.measure.title
    names = [
        f"{leader.section.name}: {leader.name.removeprefix('the ').removesuffix(' features')}" for leader in leaders
    ]
    names = [name if drawable(name) else f"row {k} of the table" for k, name in enumerate(names, 1)]

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        for k, (value, low, high) in enumerate(leader.system.score for leader in leaders):
            axes.plot([100 * low, 100 * high], [k, k], color=COLOURS[0])
            axes.plot(100 * value, k, "o", color=COLOURS[0])
        axes.set_yticks(range(len(names)), names)
        axes.set(xlabel=f"{title} (%)", ylim=(len(names) - 0.5, -0.5))
        axes.grid(axis="x", alpha=0.25)

    caption = f"{title} of the best system of each experiment. Lines are 95% intervals."
    return Figure("overview", caption, (6, 0.8 + 0.3 * len(leaders)), draw)
