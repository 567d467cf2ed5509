"""Jendoubi, Ben Yaghlane and Martin's comparison of the belief HMM with the probabilistic one."""

from collections.abc import Sequence

from asrexp.base.errors import counted
from asrexp.corpus.recordings import Corpus
from asrexp.evaluation import comparison, metrics
from asrexp.report.blocks import Block
from asrexp.report.figures.sweep import curve_figure
from asrexp.report.pages.answers import difference_cells, p_text
from asrexp.report.pages.provenance import source_of
from asrexp.report.pages.run import score_cells
from asrexp.report.render.tables import Table, percent
from asrexp.report.study import Entry, System

TITLE = "Reproduction: the belief HMM"
CITATION = (
    "Jendoubi, Ben Yaghlane and Martin, “Belief Hidden Markov Model for Speech Recognition”, ICMSAO 2013. "
    "They used 7 units with 15 "
    "examples each, and HTK for the probabilistic HMM. Their recordings are not available, so this is their method on "
    "other data, with our HMMs and hmmlearn in place of HTK."
)
SHOTS = "protocol.shots"
PUBLISHED_BELIEF, PUBLISHED_HMM = 0.8571, 0.1379  # from one example per unit


def report(entries: Sequence[Entry], corpus: Corpus) -> tuple[list[Block], list[Block]]:
    """The blocks of the reproduction's report: those of its summary, and those of its details."""
    lines: dict[str, list[System]] = {}
    for entry in entries:
        lines.setdefault(entry.values["row"], []).append(System(entry.values, [entry]))
    shots = sorted({entry.values[SHOTS] for entry in entries})
    source = source_of([entry.run for entry in entries])
    cells = {(e.values["row"], e.values[SHOTS]): "{} ({})".format(*score_cells(e.run.metrics)) for e in entries}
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
    fewest = [entry for entry in entries if entry.values[SHOTS] == shots[0]]
    return [*_fewest_examples(fewest, len(corpus.words), source), figure, curve], []


def _fewest_examples(entries: Sequence[Entry], n_words: int, source: str) -> list[Block]:
    """A table and a paragraph that compare the first entry, the belief HMM, with the others at one number of shots."""
    belief, shots = entries[0].run, entries[0].values[SHOTS]
    if belief.record["classifier"] != "belief":  # Its point failed, and the report has said so.
        return []
    tallies = [metrics.run_tally(entry.run) for entry in entries]
    contrasts = comparison.contrasts(tallies, [(k, 0) for k in range(1, len(entries))])
    published = percent(PUBLISHED_BELIEF, 2) if shots == 1 else "–"
    rows = [[entries[0].values["row"], published, *score_cells(belief.metrics), *"––––"]]
    by_verdict: dict[str, list[str]] = {"worse": [], "better": [], comparison.NO_DIFFERENCE: []}
    for (_, values, run), contrast in zip(entries[1:], contrasts):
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
    hmms = [entry for entry in entries[1:] if entry.run.record["classifier"] != "dtw"]
    if hmms and shots == 1:
        leads = [100 * (accuracy - entry.run.metrics["accuracy"]) for entry in hmms]
        text.append(
            f"The published lead over a probabilistic HMM is {100 * (PUBLISHED_BELIEF - PUBLISHED_HMM):.0f} points. "
            f"The measured one is {min(leads):+.1f} to {max(leads):+.1f}, depending on how that HMM is trained."
        )
    return [Table("results", caption, header, rows, source, () if testable else tests), " ".join(text)]
