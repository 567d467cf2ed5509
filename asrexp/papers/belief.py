"""Jendoubi, Ben Yaghlane and Martin's comparison of the belief HMM with the probabilistic one."""

from collections.abc import Sequence

from asrexp.base.errors import counted
from asrexp.corpus.recordings import Corpus
from asrexp.evaluation import comparison, metrics
from asrexp.evaluation.results import Run
from asrexp.report.blocks import Block
from asrexp.report.figures.sweep import curve_figure
from asrexp.report.pages.answers import difference_cells, p_text
from asrexp.report.pages.provenance import source_of
from asrexp.report.pages.run import score_cells
from asrexp.report.render.tables import Table, percent
from asrexp.report.study import System

TITLE = "Reproduction: the belief HMM"
CITATION = (
    "Jendoubi, Ben Yaghlane and Martin, “Belief Hidden Markov Model for Speech Recognition”, ICMSAO 2013. "
    "They used 7 units with 15 "
    "examples each, and HTK for the probabilistic HMM. Their recordings are not available, so this is their method on "
    "other data, with our HMMs and hmmlearn in place of HTK."
)
SHOTS = "protocol.shots"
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
    caption = "Figure 1, measured: recognition rate against training examples. Bands are 95% intervals."
    figure = curve_figure(SHOTS, lines, "figure1", caption)
    fewest = [run for run in runs if run.values[SHOTS] == shots[0]]
    return [*_fewest_examples(fewest, len(corpus.words), source), figure, curve], []


def _fewest_examples(runs: Sequence[Run], n_words: int, source: str) -> list[Block]:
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
        versus = [*difference_cells(contrast, "accuracy"), contrast.verdict, p_text(contrast.p_value)]
        rows.append([values["row"], "–", *score_cells(run.metrics), *versus])
        by_verdict.get(contrast.verdict, []).append(f"“{values['row']}”")
    if shots == 1:
        rows.append(["HMM trained by HTK", percent(PUBLISHED_HMM, 2), *"––––––"])
    tests = ("Against the belief HMM", "p")
    header = ["Recognizer", "Published", "Measured", "95% interval", "Difference", "Its 95% interval", *tests]
    caption = f"From {counted(shots, 'example')} per word. Differences from the belief HMM are in points. "
    if testable := comparison.can_test(tallies[0]):
        caption += (
            f"Verdicts are by {comparison.name_of_test(tallies)} over {belief.sampling}, at 5% for the whole table."
        )
    else:
        caption += f"With so few test {belief.sampling.unit}, no difference could reach the 5% level."
    accuracy = belief.metrics["accuracy"]
    text = [f"The belief HMM recognises {percent(accuracy)}, where chance is {percent(1 / n_words)}."]
    verbs = {
        "worse": "is better than",
        "better": "is worse than",
        comparison.NO_DIFFERENCE: "shows no significant difference from",
    }
    text += [f"It {verbs[verdict]} {', '.join(names)}." for verdict, names in by_verdict.items() if names]
    hmms = [run for run in runs[1:] if run.record["classifier"] != "dtw"]
    if hmms and shots == 1:
        leads = [100 * (accuracy - run.metrics["accuracy"]) for run in hmms]
        text.append(
            f"The published lead over a probabilistic HMM is {100 * (PUBLISHED_BELIEF - PUBLISHED_HMM):.0f} points. "
            f"The measured one is {min(leads):+.1f} to {max(leads):+.1f}, depending on how that HMM is trained."
        )
    return [Table("results", caption, header, rows, source, () if testable else tests), " ".join(text)]
