"""Explains the models that a chapter uses, to a reader who has not met them."""

from collections.abc import Sequence
from typing import Any

from asrexp.evaluation.results import Run
from asrexp.report.blocks import Block, Paragraph
from asrexp.report.figures.plots import COLOURS, Figure

_HMM = (
    "An HMM treats a word as a short chain of sounds, its states. A recording is cut into brief frames, and from "
    "each frame to the next, the model either stays in its state or moves on, so a word may be said at any speed. "
    "Each state describes how its frames sound by a mixture of bell-shaped distributions, called Gaussians. The "
    "recognizer answers with the word whose chain makes the recording likeliest. "
)
_BELIEF = (
    "Where a frame fits two states about equally, an HMM must divide its probability between them. A belief HMM can "
    "give its belief to the pair as a whole, which says “one of these, but I cannot tell which”. Belief that fits no "
    "state that the word allows at that moment is called conflict, and the word with the least conflict wins. The hope "
    "is that a model which can admit its ignorance needs fewer examples. "
)
_PHONES = (
    "The phone recognizer has a short chain of states for each sound of the language, and joins these chains into the "
    "words of its vocabulary. It then looks for the string of words that best fits both the recording and its language "
    "model, which says how likely one word is after another. It can never answer with a word that it was not given."
)
_SPELLER = (
    "The network that spells gives each frame a probability for each letter, and for no letter. It learns from whole "
    "sentences, without being told where each letter is. A language model of letters then favours the spellings that "
    "look like the training text. Since it works letter by letter, it can write words that it has never seen."
)
_STATES = ("first\nsound", "second\nsound", "third\nsound")


def explanations(runs: Sequence[Run]) -> list[Block]:
    kinds = {run.record["classifier"] for run in runs}
    blocks: list[Block] = []
    if kinds & {"hmm", "hmmlearn", "belief"}:
        caption = "An HMM of a word with three states. From each frame to the next, it stays in its state or moves on."
        chain = Figure("figure-hmm", caption, (4.6, 1.35), _draw_chain)
        blocks += [Paragraph([_HMM, chain, " shows such a chain."]), chain]
    if "belief" in kinds:
        caption = "How the two kinds of model treat a frame that fits the states A and B equally well."
        caption += " This is an illustration, not a result."
        bars = Figure("figure-belief", caption, (5.2, 1.7), _draw_masses)
        blocks += [Paragraph([_BELIEF, bars, " shows the difference for one frame."]), bars]
    return blocks + [Paragraph([text]) for kind, text in (("phones", _PHONES), ("ctc", _SPELLER)) if kind in kinds]


def _draw_chain(figure: Any) -> None:
    from matplotlib.patches import Circle

    axes = figure.subplots()
    for k, name in enumerate(_STATES):
        x = 2.0 * k
        axes.add_patch(Circle((x, 0), 0.5, facecolor="#e3f0fa", edgecolor=COLOURS[0]))
        axes.text(x, 0, name, ha="center", va="center", fontsize=8)
        axes.annotate(
            "",
            (x + 0.25, 0.44),
            (x - 0.25, 0.44),
            arrowprops={"arrowstyle": "->", "connectionstyle": "arc3,rad=-1.6", "shrinkA": 0, "shrinkB": 0},
        )
        axes.text(x, 0.93, "stay", ha="center", fontsize=8)
    for x in (-2, 0, 2, 4):
        axes.annotate("", (x + 1.5, 0), (max(x + 0.5, -1.1), 0), arrowprops={"arrowstyle": "->"})
        axes.text(x + 1, 0.1, "move on" if 0 <= x < 4 else "", ha="center", fontsize=8)
    axes.set(xlim=(-1.2, 5.6), ylim=(-0.55, 1.2), aspect="equal")
    axes.axis("off")


def _draw_masses(figure: Any) -> None:
    plausibility = 0.8  # of each state
    fits, misses = plausibility, 1 - plausibility
    masses = {"A": fits * misses, "B": fits * misses, "A or B": fits**2, "neither": misses**2}
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[1, 2])
    left.bar(["A", "B"], [0.5, 0.5], width=0.6, color=COLOURS[0])
    right.bar(list(masses), list(masses.values()), width=0.6, color=COLOURS[1])
    left.set(title="HMM", ylabel="Probability")
    right.set(title="Belief HMM", ylabel="Belief")
