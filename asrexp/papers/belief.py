"""Jendoubi, Ben Yaghlane and Martin's comparison of the belief HMM with the probabilistic one."""

from collections.abc import Mapping, Sequence
from typing import Any

from asrexp.base.errors import counted
from asrexp.corpus.recordings import Corpus
from asrexp.evaluation import comparison, metrics
from asrexp.evaluation.records import with_interval
from asrexp.evaluation.results import Run
from asrexp.report.blocks import Block, Result
from asrexp.report.figures.plots import Figure, draw_curves
from asrexp.report.pages.answers import CORRECTED, difference_cells, difference_text, p_text, still_possible
from asrexp.report.pages.provenance import cannot_show, source_of
from asrexp.report.pages.run import score_cells
from asrexp.report.render.tables import Table, interval, percent
from asrexp.report.study import System
from asrexp.report.wording import SHOTS
from asrexp.tasks import ACCURACY

TITLE = "Reproduction: the belief HMM"
CITATION = (
    "Jendoubi, Ben Yaghlane and Martin, “Belief Hidden Markov Model for Speech Recognition”, ICMSAO 2013. "
    "They used 7 units with 15 "
    "examples each, and HTK for the probabilistic HMM. Their recordings are not available, so this is their method on "
    "other data, with our HMMs and hmmlearn in place of HTK."
)
REFERENCE = "jendoubi2015"
_BELIEF, _SMOOTHED = "Belief HMM (mean rule)", "HMM, same smoothing"  # rows of conf/paper/belief.yaml
PUBLISHED_BELIEF, PUBLISHED_HMM = 0.8571, 0.1379  # from one example per unit


def report(runs: Sequence[Run], corpus: Corpus) -> tuple[list[Block], list[Block]]:
    """The blocks of the reproduction's report: those of its summary, and those of its details."""
    lines: dict[str, list[System]] = {}
    for run in runs:
        lines.setdefault(run.values["row"], []).append(System(run.values, [run]))
    shots = sorted({run.values[SHOTS] for run in runs})
    source = source_of(runs)
    cells = {(e.values["row"], e.values[SHOTS]): "{} ({})".format(*score_cells(e.metrics)) for e in runs}
    rows = [[str(n), *(cells.get((row, n), "failed") for row in lines)] for n in shots]
    curve = Table(
        "curve",
        "Measured recognition rate by examples per word, with 95% intervals.",
        ["Examples", *lines],
        rows,
        source,
    )
    fewest, most = ([run for run in runs if run.values[SHOTS] == n] for n in (shots[0], shots[-1]))
    verdict = _verdict(fewest, most, len(corpus.words))
    return [*verdict, _figure_1(lines, source), *_fewest_examples(fewest, source), curve], []


def _verdict(fewest: Sequence[Run], most: Sequence[Run], n_words: int) -> list[Block]:
    """What reproduced, what did not, and what the corpus cannot show."""
    by_row = {run.values["row"]: run for run in fewest}
    if not {_BELIEF, _SMOOTHED} <= by_row.keys() or fewest[0].values[SHOTS] != 1:
        return [Result("No verdict: the paper's claim needs the belief HMM and the HMM from one example.")]
    belief, smoothed = by_row[_BELIEF], by_row[_SMOOTHED]
    accuracy, low, high = with_interval(belief.metrics, "accuracy")
    outcome = "Reproduced" if high >= PUBLISHED_BELIEF and low > 1 / n_words else "Not reproduced"
    others = [run for run in fewest if run is not belief]  # All of them, so that the p-value is the table's.
    tallies = [metrics.run_tally(run) for run in (belief, *others)]
    lead = comparison.contrasts(tallies, [(0, k) for k in range(1, len(tallies))])[others.index(smoothed)]
    published_lead = PUBLISHED_BELIEF - PUBLISHED_HMM
    as_published = -(lead.interval or [lead.difference])[0] >= published_lead and lead.significant
    sentences = [
        f"{outcome}: good recognition from one example. The belief HMM has {percent(accuracy)} "
        f"({interval(low, high)}), against the published {percent(PUBLISHED_BELIEF)}; chance "
        f"is {percent(1 / n_words)}.",
        f"{'Reproduced' if as_published else 'Not reproduced'}: the published lead of {100 * published_lead:.0f} "
        "points over a probabilistic HMM. With the same smoothing of variances, it is "
        f"{difference_text(lead, ACCURACY)}.{still_possible(lead)}",
    ]
    scores = {run.values["row"]: run.metrics["accuracy"] for run in most}
    if most[0].values[SHOTS] > 1 and _BELIEF in scores:
        ahead = sum(score > scores[_BELIEF] for score in scores.values())
        place = f"behind {ahead or 'none'} of the {len(scores) - 1} other recognizers"
        place = "last" if ahead == len(scores) - 1 else place
        sentences.append(
            f"With {most[0].values[SHOTS]} examples, the belief HMM is {place}: it "
            f"has {percent(scores[_BELIEF])}, and the best {percent(max(scores.values()))}."
        )
    return [
        *map(Result, sentences),
        Result(cannot_show(belief, "how HTK would do, or the result on the paper's units")),
    ]


def _figure_1(lines: Mapping[str, Sequence[System]], source: str) -> Figure:
    curves = {row: [(system.values[SHOTS], *system.score) for system in line] for row, line in lines.items()}

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        for name, share, marker in (("belief HMM", PUBLISHED_BELIEF, "*"), ("HMM by HTK", PUBLISHED_HMM, "X")):
            axes.plot(1, 100 * share, marker, color="black", markersize=9, zorder=3, label=f"Published: {name}")
        named = {row.replace(", ", " with "): points for row, points in curves.items()}  # Each gets its own colour.
        draw_curves(axes, named, "Examples per word", "Accuracy (%)", bands=False)

    caption = "Accuracy against training examples, as in the paper's Figure 1, with its published points."
    caption += " Bars are 95% intervals."
    return Figure("figure1", caption, (7, 3.6), draw, source)


def _fewest_examples(runs: Sequence[Run], source: str) -> list[Block]:
    """A table and a paragraph that compare the first run, the belief HMM, with the others at one number of shots."""
    belief, shots = runs[0], runs[0].values[SHOTS]
    if belief.record["classifier"] != "belief":  # Its point failed, and the report has said so.
        return []
    tallies = [metrics.run_tally(run) for run in runs]
    contrasts = comparison.contrasts(tallies, [(k, 0) for k in range(1, len(runs))])
    published = percent(PUBLISHED_BELIEF, 2) if shots == 1 else "–"
    rows = [[runs[0].values["row"], published, *score_cells(belief.metrics), *"––––"]]
    by_verdict: dict[str, list[str]] = {"worse": [], "better": [], comparison.NO_DIFFERENCE: []}
    for run, contrast in zip(runs[1:], contrasts):
        values = run.values
        versus = [*difference_cells(contrast, ACCURACY), contrast.verdict, p_text(contrast.p_value)]
        rows.append([values["row"], "–", *score_cells(run.metrics), *versus])
        by_verdict.get(contrast.verdict, []).append(f"“{values['row']}”")
    if shots == 1:
        rows.append(["HMM trained by HTK", percent(PUBLISHED_HMM, 2), *"––––––"])
    tests = ("Against the belief HMM", "p")
    header = ["Recognizer", "Published", "Measured", "95% interval", "Difference", "Its 95% interval", *tests]
    caption = f"From {counted(shots, 'example')} per word. Differences from the belief HMM are in points. "
    if testable := comparison.can_test(tallies[0]):
        caption += f"They are over {belief.sampling}. {CORRECTED}"
    else:
        caption += f"With so few test {belief.sampling.unit}, no difference could reach the 5% level."
    accuracy = belief.metrics["accuracy"]
    verbs = {
        "worse": "is better than",
        "better": "is worse than",
        comparison.NO_DIFFERENCE: "shows no significant difference from",
    }
    text = [f"The belief HMM {verbs[verdict]} {', '.join(names)}." for verdict, names in by_verdict.items() if names]
    hmms = [run for run in runs[1:] if run.record["classifier"] != "dtw"]
    if hmms and shots == 1:
        leads = [100 * (accuracy - run.metrics["accuracy"]) for run in hmms]
        text.append(
            f"The published lead over a probabilistic HMM is {100 * (PUBLISHED_BELIEF - PUBLISHED_HMM):.0f} points. "
            f"The measured one is {min(leads):+.1f} to {max(leads):+.1f}, depending on how that HMM is trained."
        )
    return [Table("results", caption, header, rows, source, () if testable else tests), " ".join(text)]
