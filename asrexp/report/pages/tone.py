"""What a run's report says of tones."""

from collections import Counter
from typing import Any

import numpy as np

from asrexp.evaluation import metrics
from asrexp.evaluation.results import Run
from asrexp.report.blocks import Block, Heading
from asrexp.report.figures.confusion import confusion
from asrexp.report.figures.plots import COLOURS, MARKERS, Figure
from asrexp.report.pages.provenance import provenance
from asrexp.report.render.fonts import drawable
from asrexp.report.render.tables import percent

_MOST_CONTOURS = 12


def tone_sentences(run: Run) -> list[str]:
    if "tone_accuracy" not in run.metrics:
        return []
    tones, syllables = percent(run.metrics["tone_accuracy"]), percent(run.metrics["syllable_accuracy"])
    spellings = [spelling for spelling, _ in run.record["tones"]["words"].values()]
    if len(set(spellings)) == len(spellings):  # The syllables' figure would only repeat the accuracy.
        return [f"The tones were right in {tones} of the words. No two words are known to differ only in tone."]
    return [f"The tones were right in {tones} of the words, and the syllables in {syllables}."]


def tone_blocks(run: Run) -> list[Block]:
    """The confusion matrix of the tones, if they are known, and the contours; nothing without `tone=true`."""
    if "tones" not in run.record:
        return []
    blocks: list[Block] = [Heading("Tones")]
    words = run.record["tones"]["words"]
    if "tone_accuracy" in run.metrics:
        pattern = {label: tones for label, (_, tones) in words.items() if tones}
        pairs = Counter(
            (pattern[p.label], pattern.get(p.predicted, "(none)")) for p in run.predictions if p.label in pattern
        )
        blocks += confusion("tone_confusion", "Tones", *metrics.confusion_matrix(pairs), provenance(run)).blocks
    return [*blocks, _contours(run)] if run.record["tones"]["contours"] else blocks


def _contours(run: Run) -> Figure:
    contours = run.record["tones"]["contours"]
    shown = list(contours.items())[:_MOST_CONTOURS]

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        for k, (name, (mean, deviation)) in enumerate(shown):
            time = 100 * (np.arange(len(mean)) + 0.5) / len(mean)
            style = {"color": COLOURS[k % len(COLOURS)], "marker": MARKERS[k % len(MARKERS)], "markersize": 4}
            axes.plot(time, mean, label=name.lstrip("_") if drawable(name) else f"curve {k + 1}", **style)
            low, high = np.subtract(mean, deviation), np.add(mean, deviation)
            axes.fill_between(time, low, high, color=style["color"], alpha=0.12, linewidth=0)
        reference = "speaker's" if run.record["corpus"]["n_speakers"] else "corpus's"
        axes.set(xlabel="Voiced part of the word (%)", ylabel=f"Semitones from the {reference} median", xlim=(0, 100))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        axes.grid(alpha=0.25)

    caption = (
        "The mean pitch of each tone, or of each word whose tones are not known. Bands are one standard deviation."
    )
    if len(contours) > len(shown):
        caption += f" These are the first {len(shown)} of {len(contours)}; run.json has all."
    return Figure("tone_contours", caption, (5.6, 3.4), draw, provenance(run))
