"""Explains the models that a chapter uses, to a reader who has not met them."""

from collections.abc import Sequence

from asrexp.evaluation.results import Run
from asrexp.report.blocks import Block, Paragraph
from asrexp.report.figures.models import draw_chain, draw_masses
from asrexp.report.figures.plots import Figure
from asrexp.report.study import frontend_name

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
    "The phone recognizer has a short chain of states for each {unit}, and joins these chains into the words of its "
    "vocabulary. Each state describes how a few hundredths of a second, a frame, should sound, by a mixture of "
    "bell-shaped distributions called Gaussians. The recognizer looks for the string of words that best fits both the "
    "recording and its language model, which says how likely one word is after another. It can never answer with a "
    "word that it was not given."
)
_WHISPER = (
    "Whisper is a large neural network that was trained to transcribe many languages. Its first half, the encoder, "
    "turns sound into numbers that tell speech sounds apart, and we used only those."
)
_SPELLER = (
    "The network that spells gives each brief frame of sound a probability for each letter, and for no letter. "
    "It learns from whole "
    "sentences, without being told where each letter is. A language model of letters then favours the spellings that "
    "look like the training text. Since it works letter by letter, it can write words that it has never seen."
)


def explanations(runs: Sequence[Run]) -> list[Block]:
    kinds = {run.record["classifier"] for run in runs}
    blocks: list[Block] = []
    if kinds & {"hmm", "hmmlearn", "belief"}:
        caption = "An HMM of a word with three states. From each frame to the next, it stays in its state or moves on."
        chain = Figure("figure-hmm", caption, (4.6, 1.35), draw_chain)
        blocks += [Paragraph([_HMM, chain, " shows such a chain."]), chain]
    if "belief" in kinds:
        caption = "How the two kinds of model treat a frame that fits the states A and B equally well."
        caption += " This is an illustration, not a result."
        bars = Figure("figure-belief", caption, (5.2, 1.7), draw_masses)
        blocks += [Paragraph([_BELIEF, bars, " shows the difference for one frame."]), bars]
    if phones := [run for run in runs if run.record["classifier"] == "phones"]:
        has_lexicon = all(run.config["classifier"].get("lexicon") for run in phones)
        unit = (
            "sound of the language"
            if has_lexicon
            else "letter, which stands in for a sound where there is no dictionary"
        )
        blocks.append(Paragraph([_PHONES.format(unit=unit)]))
    return blocks + ([Paragraph([_SPELLER])] if "ctc" in kinds else [])


def on_features(runs: Sequence[Run]) -> list[Block]:
    return [Paragraph([_WHISPER])] if any(frontend_name(run) == "whisper" for run in runs) else []
