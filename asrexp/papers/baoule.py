"""Konan, Soro, Asseu, Goore and Gbegbe's recognizer of Baoule digits."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from asrexp.audio.spectra import yule_walker
from asrexp.audio.words import find_words, power_and_crossings, speech_span
from asrexp.corpus.recordings import Corpus, Recording
from asrexp.corpus.scan import audio_of, file_of
from asrexp.evaluation import metrics
from asrexp.evaluation.results import Run
from asrexp.papers import baoule_models, numbers
from asrexp.recognizer import Recognizer
from asrexp.report.blocks import Block, Heading, Result
from asrexp.report.figures.confusion import confusion
from asrexp.report.figures.plots import COLOURS, Figure
from asrexp.report.pages.provenance import cannot_show, provenance
from asrexp.report.pages.run import score_cells
from asrexp.report.render.fonts import drawable
from asrexp.report.render.tables import Table, percent

TITLE = "Reproduction: Baoule digits"
CITATION = (
    "Konan, Soro, Asseu, Goore and Gbegbe, “Phoneme Sequence Modeling in the Context of Speech Signal Recognition in "
    "Language ‘Baoule’”, Engineering 8(9), 2016. "
    "They recorded Baoule digits, each repeated in a take of 10 s at 8 kHz. The paper has no "
    "results table and reports no accuracy; the tables here are the ones that its method implies. Their recordings "
    "are not available and no Baoule speech comes with asrexp, so this is their method on other data:"
)
REFERENCE = "konan2016"
RATE = 8000


def report(runs: Sequence[Run], corpus: Corpus) -> tuple[list[Block], list[Block]]:
    """The blocks of the reproduction's report: those of its summary, and those of its details."""
    run = runs[0]
    order = numbers.in_order(corpus.words)
    source = provenance(run)
    rows, figures = [], []
    for k, row_run in enumerate(runs, 1):
        label = row_run.label
        sizes = [str(row_run.config["classifier"].get(key, "–")) for key in ("n_states", "n_mix")]
        rows.append([label, *sizes, "none", *score_cells(row_run.metrics)])
        matrix = metrics.confusion_matrix(metrics.confusions(row_run.predictions), order)
        figures += confusion(f"confusion{k}", label, *matrix, source).blocks
    header = ["Recognizer", "States", "Gaussians", "Published", "Measured", "95% interval"]
    tested = [word for word in order if word in {p.label for p in run.predictions}]
    recalls = [[word, *(percent(e.metrics["per_word"][word]["recall"]) for e in runs)] for word in tested]
    recovery, largest_error = baoule_models.recovery(run.config["seed"])
    summary: list[Block] = [
        *_verdict(runs, largest_error),
        Table("results", "Accuracy of the recognizers that the paper's method implies.", header, rows, source),
        Table("words", "Measured share of each word recognised.", ["Word", *(e.label for e in runs)], recalls, source),
    ]
    (five,) = numbers.words_for([5], order)
    pair = numbers.words_for([1, 2], order)
    takes = {word: [r for r in corpus.recordings if r.label == word] for word in (five, *pair)}
    return summary, [
        Heading("Confusion matrices"),
        *figures,
        Heading("The worked models"),
        baoule_models.figure_6(run.config["seed"]),
        recovery,
        Heading("Signal analysis"),
        _figure_7(takes[five][0], source),
        _spectra("figure8", "Figure 8", [takes[five][:1]], source),
        _spectra("figure9", "Figure 9", [_three_takes(takes[word]) for word in pair], source),
        *(_figure_10(run, takes[pair[0]], source) if run.record["classifier"] == "gmm" and run.has_mfcc else []),
    ]


def _verdict(runs: Sequence[Run], largest_error: float) -> list[Block]:
    """What reproduced, what did not, and what the corpus cannot show."""
    accuracies = [run.metrics["accuracy"] for run in runs]
    sentences = [
        f"{'Reproduced' if largest_error < 0.05 else 'Not reproduced'}: the paper's two worked models. From their "
        f"samples, Baum-Welch recovers each transition probability to within {largest_error:.3f}.",
        "No accuracy can be reproduced, since the paper reports none. Here its methods have "
        f"{percent(min(accuracies))} to {percent(max(accuracies))}.",
        cannot_show(runs[0], "how well the method did on the paper's Baoule speakers"),
    ]
    return list(map(Result, sentences))


def _figure_7(recording: Recording, source: str) -> Figure:
    """Plot up to 10 s of a recording with its power and zero crossings, and shade the detected words."""
    audio = file_of(recording).resampled(RATE)
    begin = max((recording.start or 0) - 1, 0)
    audio = audio.cut(begin, min(begin + 10, audio.seconds))
    hop, n_hops = 50, 6  # a window of 300 samples
    power, crossings = (curve[n_hops - 1 :] for curve in power_and_crossings(audio.samples, hop, n_hops))

    def draw(figure: Any) -> None:
        panels = figure.subplots(3, sharex=True)
        centres = begin + (np.arange(len(power)) + n_hops / 2) * hop / RATE
        curves = [(begin + np.arange(len(audio.samples)) / RATE, audio.samples), (centres, power), (centres, crossings)]
        for axes, curve, name in zip(panels, curves, ("Signal", "Power", "Zero crossings\nper sample")):
            axes.plot(*curve, color=COLOURS[0], linewidth=0.7)
            axes.set_ylabel(name)
            for start, end in find_words(audio):
                axes.axvspan(begin + start, begin + end, color=COLOURS[4], alpha=0.18, linewidth=0)
        panels[-1].set_xlabel("Time (s)")
        figure.align_ylabels()

    caption = (
        f"Figure 7: {recording.label}, with its power and zero crossings over 300 samples. Detected words are shaded."
    )
    return Figure("figure7", caption, (7, 4.4), draw, source)


def _three_takes(recordings: list[Recording]) -> list[Recording]:
    """Three of a word's recordings: of one speaker, as in the paper, if anyone said it that often."""
    speaker, n = Counter(r.speaker for r in recordings).most_common(1)[0]
    return [r for r in recordings if r.speaker == speaker or n < 3][:3]


def _spectra(name: str, title: str, words: list[list[Recording]], source: str) -> Figure:
    """Plot Yule-Walker spectra, with a panel for each word and a curve for each of its takes."""

    def draw(figure: Any) -> None:
        panels = figure.subplots(1, len(words), sharey=True, squeeze=False)[0]
        for axes, takes in zip(panels, words):
            speakers = {take.speaker for take in takes}
            kind = {1: "take", len(takes): "speaker"}.get(len(speakers), "recording") if all(speakers) else "recording"
            for k, (colour, take) in enumerate(zip(COLOURS, takes), 1):
                audio = audio_of(take).resampled(RATE)
                hertz, power = yule_walker(audio.cut(*speech_span(audio)))
                axes.plot(hertz / 1000, 10 * np.log10(power), color=colour, label=f"{kind} {k}")
            axes.set(title=take.label if drawable(take.label) else "", xlabel="Frequency (kHz)")
            axes.grid(alpha=0.25)
            if len(takes) > 1:
                axes.legend()
        panels[0].set_ylabel("Power (dB/Hz)")

    caption = (
        f"{title}: Yule-Walker spectra (order 12, FFT of 512) of {' and '.join(takes[0].label for takes in words)}."
    )
    return Figure(name, caption, (1 + 3.5 * len(words), 3), draw, source)


def _figure_10(run: Run, takes: list[Recording], source: str) -> list[Figure]:
    """Plot a histogram of a word's first MFCC under its fitted mixture; nothing if the model lacks the word."""
    recognizer = Recognizer.load(run.folder)
    word = takes[0].label
    classifier: Any = recognizer.classifier
    if word not in classifier.classes_:
        return []
    mixtures = classifier.emissions_
    k = classifier.classes_.tolist().index(word)
    values = np.concatenate([recognizer.frontend.features(audio_of(take))[:, 0] for take in takes[:300]])

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        x = np.linspace(values.min() - 3, values.max() + 3, 400)[:, None]
        mean, variance = mixtures.means[k, :, 0], mixtures.variances[k, :, 0]
        parts = mixtures.weights[k] * np.exp(-0.5 * (x - mean) ** 2 / variance) / np.sqrt(2 * np.pi * variance)
        axes.hist(values, bins=40, density=True, color="0.82", label="frames")
        axes.plot(x, parts, color=COLOURS[1], linewidth=0.8)[0].set_label("components")
        axes.plot(x, parts.sum(axis=1), color=COLOURS[2], linewidth=2, label="mixture")
        axes.set(xlabel="First MFCC", ylabel="Density")
        axes.legend()

    caption = f"Figure 10: the first coefficient of {word} under its fitted mixture."
    return [Figure("figure10", caption, (5.5, 3.2), draw, source)]
