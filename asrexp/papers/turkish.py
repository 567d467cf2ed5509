"""Ahmed and Koçer's recognizer of Turkish numbers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Final

import numpy as np

from asrexp.base.errors import counted
from asrexp.corpus.recordings import Corpus
from asrexp.corpus.scan import audio_of
from asrexp.evaluation import metrics, records, statistics
from asrexp.evaluation.results import Prediction, Run
from asrexp.evaluation.tally import Sampling
from asrexp.frontend import Frontend
from asrexp.papers import numbers
from asrexp.report.blocks import Block, Heading, Result
from asrexp.report.figures.confusion import confusion
from asrexp.report.figures.plots import Figure
from asrexp.report.pages.provenance import cannot_show, provenance
from asrexp.report.pages.run import score_cells
from asrexp.report.render.fonts import drawable
from asrexp.report.render.tables import Table, interval, percent

TITLE = "Reproduction: Turkish numbers"
CITATION = (
    "Ahmed and Koçer, “Turkish Speech recognition using Mel-frequency cepstral coefficients (MFCC) and Hidden Markov "
    "Model (HMM)”, Veri Bilimi Dergisi 2(2), 2019. "
    "They trained on the numbers 0 to 10 from 20 people and tested on 18 files from others. Their "
    "recordings are not available, so this is their method on other data:"
)
REFERENCE = "ahmed2019"
N_FILES, N_RIGHT = 18, 15
# Their Table 2: precision, recall and F1 in percent, and files, for zero to ten and in total.
PUBLISHED = [
    *[(50, 100, 67, 1), (50, 50, 50, 2), (0, 0, 0, 1), (100, 100, 100, 1), (100, 100, 100, 3), (100, 100, 100, 1)],
    *[(100, 100, 100, 1), (100, 100, 100, 2), (100, 50, 67, 2), (100, 100, 100, 3), (100, 100, 100, 1)],
]
PUBLISHED_TOTAL = (86, 83, 83, 18)
_SCORES: Final = ("precision", "recall", "f1")


def report(runs: Sequence[Run], corpus: Corpus) -> tuple[list[Block], list[Block]]:
    """The blocks of the reproduction's report: those of its summary, and those of its details."""
    run = runs[0]
    source = provenance(run)
    chosen = _few_files(run.predictions, run.config["seed"])
    few, every = f"{len(chosen)} files", f"all {len(run.predictions):,} test files"
    order = numbers.in_order(corpus.words)
    rows = []
    for row_run in runs:
        label = row_run.label
        published = [percent(N_RIGHT / N_FILES), interval(*statistics.wilson(N_RIGHT / N_FILES, N_FILES))]
        sample = metrics.measure([row_run.predictions[k] for k in chosen], row_run.sampling)
        rows.append(
            [label, *(published if "recipe" in label else "––"), *score_cells(sample), *score_cells(row_run.metrics)]
        )
    header = [
        "Recognizer",
        "Published",
        "95% interval",
        f"Measured, {few}",
        "95% interval",
        "Measured, all",
        "95% interval",
    ]
    caption = (
        f"Accuracy on {few}, as in the paper, and on {every}. The paper gives no interval; its one here is Wilson's."
    )
    summary: list[Block] = [*_verdict(runs, chosen), Table("results", caption, header, rows, source)]
    summary.append(_table_1(corpus, run))
    details: list[Block] = []
    for suffix, scope, predictions in (
        ("", few, [run.predictions[k] for k in chosen]),
        ("_all", every, run.predictions),
    ):
        table = table_2(predictions, f"table2{suffix}", f"{runs[0].label}, on {scope}", source)
        words, matrix = metrics.confusion_matrix(metrics.confusions(predictions), order)
        drawn = confusion(f"confusion{suffix}", f"{runs[0].label}, {scope}", words, matrix, source)
        if suffix:
            details += [
                replace(table, file_only=True),
                replace(drawn.figure, file_only=len(chosen) == len(predictions)),
            ]
        else:
            summary.append(table)
            details += drawn.blocks
    if run.has_mfcc:
        details += [Heading("Features"), _mfcc_figure(corpus, run)]
    return summary, details


def _verdict(runs: Sequence[Run], chosen: Sequence[int]) -> list[Block]:
    """What reproduced, what did not, and what the corpus cannot show."""
    if (recipe := runs[0]).record["classifier"] != "hmmlearn":
        return [Result("No verdict: the paper's recipe gave no result.")]
    low, high = statistics.wilson(N_RIGHT / N_FILES, N_FILES)
    few = float(np.mean([recipe.predictions[k].label == recipe.predictions[k].predicted for k in chosen]))
    sentences = []
    for accuracy, n in ((few, len(chosen)), (recipe.metrics["accuracy"], len(recipe.predictions))):
        outcome, place = ("Not reproduced", "below") if accuracy < low else ("Reproduced", "within")
        sentences.append(
            f"{outcome} on {n:,} files: the paper's recipe has {percent(accuracy)}, "
            f"{'above' if accuracy > high else place} the interval of the published {percent(N_RIGHT / N_FILES)} "
            f"({interval(low, high)})."
        )
    sentences.append(cannot_show(recipe, "whether the published figure holds for the paper's own speakers"))
    return list(map(Result, dict.fromkeys(sentences)))


def table_2(predictions: Sequence[Prediction], name: str, what: str, source: str) -> Table:
    """The paper's Table 2: each word's published precision, recall and F1 beside the measured ones."""
    figures = metrics.measure(predictions, Sampling("recordings"))
    rows = []

    def cells(*values: float) -> list[str]:
        return [*(f"{value:.0f}%" for value in values[:3]), f"{values[3]}"]

    for word in numbers.in_order(list(figures["per_word"])):
        measured = figures["per_word"][word]
        number = numbers.number_of(word)
        published = cells(*PUBLISHED[number]) if number is not None else ["–"] * 4
        rows.append([word, *published, *cells(*(100 * measured[score] for score in _SCORES), measured["support"])])
    total = cells(*(100 * records.numbers(figures)[f"{score}_weighted"] for score in _SCORES), len(predictions))
    rows.append(["Total (weighted)", *cells(*PUBLISHED_TOTAL), *total])
    header = [
        "Word",
        *(f"{side} {column}" for side in ("Published", "Measured") for column in ("P", "R", "F1", "files")),
    ]
    caption = (
        f"Precision (P), recall (R) and F1, as in the paper's Table 2. {what}: accuracy {percent(figures['accuracy'])}."
    )
    comparable = any(numbers.number_of(word) is not None for word in figures["per_word"])
    return Table(name, caption, header, rows, source, () if comparable else header[1:5])


def _few_files(predictions: Sequence[Prediction], seed: int) -> list[int]:
    """The indices of as many random predictions as the paper has test files, covering every word if possible."""
    shuffled = np.random.default_rng(seed).permutation(len(predictions)).tolist()
    one_each = list({predictions[k].label: k for k in shuffled}.values())
    return sorted(list(dict.fromkeys(one_each + shuffled))[:N_FILES])


def _table_1(corpus: Corpus, run: Run) -> Table:
    """The paper's Table 1: its data beside this run's."""
    rates = ", ".join(f"{rate} Hz" for rate in sorted({r.rate for r in corpus.recordings}))
    seconds = [r.seconds for r in corpus.recordings]
    speakers = counted(len({p.speaker for p in run.predictions}), "speaker") if corpus.speakers else "unknown speakers"
    analysed = run.config["frontend"].get("sample_rate") or corpus.rate
    rows = [
        ["Speech", "recorded", "synthetic" if corpus.synthetic else "recorded"],
        ["Words", "11 Turkish numbers", str(len(corpus.words))],
        ["Training", "one take of each word from 13 men and 7 women", run.record["protocol"]],
        ["Test", "18 files from other speakers", f"{len(run.predictions):,} files from {speakers}"],
        ["Sampling rate", "8000 Hz", f"{rates}, analysed at {analysed} Hz"],
        ["Record length", "1 s", f"median {np.median(seconds):.2f} s ({min(seconds):.2f} to {max(seconds):.2f})"],
        ["Channel", "mono", "mono, or mixed down"],
    ]
    return Table("table1", "The data, as in the paper's Table 1.", ["", "Published", "This run"], rows, provenance(run))


def _mfcc_figure(corpus: Corpus, run: Run) -> Figure:
    frontend = Frontend(**run.config["frontend"])
    words = numbers.words_for([6, 7], corpus.words)
    takes = [audio_of(next(r for r in corpus.recordings if r.label == word)) for word in words]
    pictures = [frontend.features(take)[:, : frontend.n_mfcc] for take in takes]

    def draw(figure: Any) -> None:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, word, mfcc in zip(panels, words, pictures):
            extent = (0, len(mfcc) * frontend.hop_ms / 1000, -0.5, frontend.n_mfcc - 0.5)
            standard = (mfcc - mfcc.mean(axis=0)) / np.maximum(mfcc.std(axis=0), 1e-9)
            image = axes.imshow(
                standard.T, origin="lower", aspect="auto", extent=extent, cmap="RdBu_r", vmin=-3, vmax=3
            )
            axes.set(title=word if drawable(word) else "", xlabel="Time (s)")
        panels[0].set_ylabel("Coefficient")
        figure.colorbar(image, ax=panels, label="Standard deviations")

    caption = f"Figures 3 and 4: the MFCC of {words[0]} and {words[1]}, each coefficient standardised for display."
    return Figure("mfcc", caption, (8, 3), draw, provenance(run))
