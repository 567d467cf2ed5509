"""The report of one run."""

import shlex
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Final

import numpy as np

from asrexp.audio.reading import playable, wav_bytes
from asrexp.base.errors import DataError, counted
from asrexp.base.spreadsheets import csv_text
from asrexp.corpus.recordings import UNKNOWN
from asrexp.corpus.scan import audio_of
from asrexp.evaluation import metrics
from asrexp.evaluation.records import Metrics, numbers, with_interval
from asrexp.evaluation.results import Prediction, Run, flattened
from asrexp.evaluation.splits import NAME_SPEAKERS
from asrexp.evaluation.statistics import ENOUGH_DRAWS
from asrexp.evaluation.tally import Tally
from asrexp.report.blocks import Block, Clips, Curve, Heading, Notice, Qualifier, Result
from asrexp.report.document import Document
from asrexp.report.figures.confusion import Confusion, confusion
from asrexp.report.pages import appendix, transcripts
from asrexp.report.pages.confidence import confidence_figures, rejection_sentences
from asrexp.report.pages.details import details_of, methods_section
from asrexp.report.pages.methods import run_methods
from asrexp.report.pages.provenance import provenance, sampling_of
from asrexp.report.pages.tone import tone_blocks, tone_sentences
from asrexp.report.render.tables import Table, interval, percent
from asrexp.report.wording import ADAPTATIONS
from asrexp.tasks import ACCURACY, Measure

MOST_CLIPS = 12
_MOST_WORDS_SHOWN = 160  # of sentences, in a matrix or a table
_MOST_ANSWERS_IN_CSV = 2000  # distinct words. The file grows with the square of that.
_CURVES = {
    "loss": ("The loss of the saved model, at even intervals of its training.", "Loss for each letter"),
    "held_out_error": (
        "Its errors on held-out training sentences, without the language model, until those joined the training.",
        "Errors for each letter",
    ),
}
ENOUGH_SPEAKERS = 10
SYNTHETIC = "The corpus {} is synthetic speech. Figures from it say nothing about people's speech."
SPEAKERS = {
    "unheard": "Test speakers were not heard in training.",
    "heard": "Test speakers were heard in training, so expect more errors from new speakers.",
    "unknown": f"Speakers are unknown, so test speakers may have been heard in training. {NAME_SPEAKERS}.",
}


def on_width(run: Run, tally: Tally) -> list[str]:
    """Sentences on why the interval is wide, and what it leaves out. `tally` is the run's, or that of all its seeds."""
    n_speakers = len(run.metrics["per_speaker"])
    n_draws = len(tally.by_draw.names)
    notes = []
    if n_speakers == 1:
        notes.append("Only one speaker was tested, so intervals are for that speaker alone.")
    elif run.sampling.unit == "speakers" and n_speakers < ENOUGH_SPEAKERS:
        speakers = counted(n_speakers, "speaker")
        notes.append(f"Only {speakers} could be tested, so intervals are rough, and new speakers may differ.")
    if 1 < n_draws < ENOUGH_DRAWS:
        notes.append(f"With only {n_draws} draws or seeds, intervals may be very wide. Five or more narrow them.")
    protocol = run.config["protocol"]
    drawn = protocol["kind"] in ("shots", "holdout") or any(
        map(protocol.get, ("train_speakers", "train_minutes", "unknown_words"))
    )
    if drawn and not tally.draw.any() and not run.config.get("model"):
        notes.append(
            "The training data was drawn once, and intervals hold for that draw alone. For any draw, sweep five seeds."
        )
    return notes


def _for_these_speakers(run: Run) -> list[str]:
    if run.sampling.unit != "speakers":
        return []
    bounds = interval(*(numbers(run.metrics)[f"{run.measure.name}_{end}_these_speakers"] for end in ("low", "high")))
    which = f" of the {run.measure.phrase}" if len(run.task.measures) > 1 else ""
    return [f"For these speakers alone, the interval{which} is {bounds}."]


def setting(run: Run, protocols: Collection[str]) -> list[Block]:
    """The blocks that a reader needs before any figure: the corpus, the protocols and who was heard in training."""
    corpus, adapt = run.record["corpus"], run.config["adapt"]
    blocks: list[Block] = [Notice(SYNTHETIC.format(corpus["name"]))] if corpus["synthetic"] else []
    size = [counted(corpus["n_recordings"], "recording"), counted(len(corpus["words"]), "word")]
    if corpus["n_speakers"]:
        size.append(counted(corpus["n_speakers"], "speaker"))
    blocks.append(f"Corpus: {corpus['name']}; {', '.join(size)}.")
    if run.config.get("task") == "auto":
        blocks.append(f"Task: {run.task.noun}, decided from the labels.")
    if corpus.get("reading"):
        blocks.append(corpus["reading"])
    if corpus.get("pattern"):
        blocks.append(f"Read as {corpus['layout']}.")
    blocks.append(Qualifier(f"Protocol{'s' * (len(protocols) > 1)}: {'; '.join(protocols)}. {who_was_heard(run)}"))
    if run.metrics.get("speakers_guessed"):
        blocks.append(Notice(confirmation(corpus["pattern"])))
    if credit := run.record.get("features_credit"):
        blocks.append(credit)
    if adapt != "none":
        how = ADAPTATIONS[adapt] + (", and the pitch range," if adapt == "normalize" and "tones" in run.record else "")
        blocks.append(Notice(f"adapt={adapt}: {how} on each test speaker's recordings, without their labels."))
    return blocks


def confirmation(pattern: str) -> str:
    if not pattern:
        return (
            "The speakers are guessed from the files' names. If they are right, tick their box on the page that checks "
            "the labels, or delete the column or tier speaker_guessed."
        )
    return f"The speakers are a guess. If they are right, add {shlex.quote(f'corpus.pattern={pattern}')}"


def who_was_heard(run: Run) -> str:
    if run.metrics["test_speakers"] == "unheard" and run.metrics.get("speakers_guessed"):
        return "Training and test have different guessed speakers, but one person may be in both."
    if run.metrics["test_speakers"] == "unknown" and run.config.get("model"):
        return "It is not known whether the test speakers were heard in training."
    if run.metrics["test_speakers"] == "unknown" and run.record["corpus"]["n_speakers"]:
        return "The speakers' names are in doubt, so test speakers may have been heard in training."
    return SPEAKERS[run.metrics["test_speakers"]]


def caveats(run: Run) -> list[Block]:
    return [Notice(f"Caution: {note}") for note in run.notes("caveat")]


def score_cells(figures: Metrics, measure: Measure = ACCURACY) -> list[str]:
    """A metric and its 95% interval, as two table cells in percent."""
    value, low, high = with_interval(figures, measure.name)
    return [percent(value), interval(low, high)]


def word_table(figures: Metrics, name: str = "words", caption: str = "Results by word.", source: str = "") -> Table:
    """A table of each word's precision, recall and F1, with their macro and weighted means."""
    scores: Final = ("precision", "recall", "f1")
    rows = [
        [word, *(percent(result[s]) for s in scores), str(result["support"])]
        for word, result in figures["per_word"].items()
    ]
    total = str(sum(result["support"] for result in figures["per_word"].values()))
    rows += [
        [f"({mean} mean)", *(percent(numbers(figures)[f"{s}_{mean}"]) for s in scores), total]
        for mean in ("macro", "weighted")
    ]
    return Table(name, caption, ["Word", "Precision", "Recall", "F1", "Tests"], rows, source)


def confusion_of(run: Run) -> tuple[list[str], np.ndarray]:
    """The run's words, and its matrix of counts (said, recognised). "(none)" marks insertions and deletions."""
    pairs = metrics.confusions(run.predictions, run.task.words_of)
    words, matrix = metrics.confusion_matrix(pairs, run.record["corpus"]["words"])
    return [word or "(none)" for word in words], matrix


def confusion_blocks(run: Run) -> list[Confusion]:
    """The matrices to draw: of the words or the letters, as the task has it."""
    matrices = run.task.chosen(
        {
            "word confusions": lambda: [_word_confusion(run)],
            "letter confusions": lambda: [transcripts.letter_confusion(run), *_of_few_words(run)],
        }
    )
    return [matrix for make in matrices for matrix in make()]


def _word_confusion(run: Run) -> Confusion:
    return confusion("confusion", "Confusion matrix", *confusion_of(run), provenance(run))


def _of_few_words(run: Run) -> list[Confusion]:
    return [_word_confusion(run)] if len(run.metrics["per_word"]) <= _MOST_WORDS_SHOWN else []


def _matrix_files(run: Run) -> dict[str, str]:
    """The confusion matrices as CSV files, by name."""
    matrices = {}
    for matrix_of in run.task.chosen({"letter confusions": transcripts.letter_matrix}):
        matrices["letter_confusion.csv"] = matrix_of(run)
    if len({word for p in run.predictions for word in run.task.words_of(p.predicted)}) <= _MOST_ANSWERS_IN_CSV:
        matrices["confusion.csv"] = confusion_of(run)
    return {
        name: csv_text([["label", *labels], *([label, *row] for label, row in zip(labels, matrix.tolist()))])
        for name, (labels, matrix) in matrices.items()
    }


def trouble(run: Run, whose: str = "") -> list[Block]:
    """Tables of the most confused pairs of words and of the hardest speakers. `whose` ends their captions."""
    pairs = metrics.confusions(run.predictions, run.task.words_of).most_common()
    confused = [[said or "(none)", heard or "(none)", str(n)] for (said, heard), n in pairs if said != heard][:10]
    speakers = zip(*metrics.errors_by(run.predictions, "speaker", run.task.by_word))
    rates = [(errors / n, str(speaker), int(errors), int(n)) for speaker, errors, n in speakers if speaker and errors]
    ranked = sorted(rates, key=lambda row: -row[0])
    hardest = [[speaker, percent(rate), str(errors), str(n)] for rate, speaker, errors, n in ranked[:10]]
    tables = [
        Table("confused", f"Most confused pairs{whose}.", ["Said", "Recognised", "Times"], confused, provenance(run)),
        Table(
            "speakers",
            f"Hardest speakers{whose}.",
            ["Speaker", "Error rate", "Errors", "Words"],
            hardest,
            provenance(run),
        ),
    ]
    return [table for table in tables if table.rows]


def run_document(run: Run) -> Document:
    """The report of one run."""
    drawn, figures, task = confusion_blocks(run), run.metrics, run.task
    summary = [*setting(run, [run.record["protocol"]]), *map(Qualifier, _noise(run))]
    for measure in task.measures:
        value, bounds = score_cells(figures, measure)
        text = f"{measure.title}: {value} (95% interval {bounds}, over {sampling_of(run)})"
        misleads = caveats(run) and measure == task.measures[-1]
        summary.append(Result(f"{text}, which may mislead:" if misleads else text, value, measure.phrase))
    summary += [*caveats(run), *transcripts.on_unseen_words(figures.get("unseen_words"))]
    summary += map(Qualifier, [*on_width(run, metrics.run_tally(run)), *_for_these_speakers(run)])
    summary += map(Result, [*tone_sentences(run), *rejection_sentences(run)])
    summary += [notice for matrix in drawn for notice in matrix.remedy]
    for section in task.chosen({"word errors": transcripts.on_word_errors}):
        summary += section(run)
    brief = [block for block in summary if block != run.record.get("features_credit")]
    if chosen := ", ".join(f"{key}={value:g}" for key, value in run.record["chosen"].items()):
        summary.append(f"Chosen on held-out training data, for the saved model: {chosen}.")
    summary += [
        f"The data could not supply {key}={flattened(run.config)[key]}: at most {used} were used."
        for key, used in run.record.get("reduced", {}).items()
    ]
    sections: list[Callable[[Run], list[Block]]] = task.chosen(
        {
            "confident errors": _clips,
            "lined-up errors": transcripts.examples,
            "letter confusions": transcripts.confused_letters,
        }
    )
    errors: list[Block] = [*(block for section in sections for block in section(run)), *trouble(run)]
    details: list[Block] = [Heading("Errors"), *errors] if errors else []
    for matrix in drawn:
        details += [matrix.figure, *matrix.key]
    details += [*confidence_figures(run, provenance(run)), *tone_blocks(run)]
    by_word = word_table(figures, source=provenance(run))
    details.append(replace(by_word, file_only=not any(matrix.figure.name == "confusion" for matrix in drawn)))
    details += [Heading("Training"), *map(Notice, run.notes("warning")), *run.notes("detail"), *_training(run)]
    methods, files = methods_section(run_methods(run), details_of([run], [[run]]))
    details += [*methods, appendix.corpus_table([run]), appendix.speaker_table(run)]
    details += [Heading("Settings"), appendix.settings_table([run])]
    return Document(run.record["name"], summary, details, files | _matrix_files(run), brief=brief)


def _noise(run: Run) -> list[str]:
    noise = run.config["noise"]
    uses = [] if noise["test_snr"] is None else [f"added to the test recordings at {noise['test_snr']:g} dB"]
    if noise["train"]:
        uses.append("added to copies of the training recordings")
    return [f"Noise ({noise['source']}) was {' and '.join(uses)}."] if uses else []


def _outcomes(counts: dict[str, int]) -> str:
    """A sentence on how training ended, from the number of fits with each outcome."""
    total = sum(counts.values())
    verbs = {"likelihood fell": "stopped as the likelihood fell"}
    (first, n), *others = ((verbs.get(outcome, outcome), n) for outcome, n in counts.items())
    if not others:
        return f"Training {first}{f' in all {n} fits' if n > 1 else ''}."
    return f"Training {first} in {n} of {total} fits" + "".join(f", and {end} in {k}" for end, k in others) + "."


def _training(run: Run) -> list[Block]:
    times = ", ".join(f"{name.removesuffix('_seconds')} {value:.2f}" for name, value in run.metrics["timings"].items())
    blocks: list[Block] = [_outcomes(run.record["outcomes"])] if run.record["outcomes"] else []
    blocks.append(f"Seconds: {times}.")
    if len(curve := run.record["training_curve"]) > 1:
        blocks.append(
            Curve("Training of the saved model. Splitting mixtures makes a dip.", "Log-likelihood per frame", curve)
        )
    for name, curve in run.record.get("curves", {}).items():
        if len(curve) > 1:
            blocks.append(Curve(*_CURVES.get(name, (name, name)), curve))
    return blocks


def _clips(run: Run) -> list[Block]:
    """A table with the audio of the most confident errors, which are the likeliest to be faults in the corpus."""
    wrong: dict[str, Prediction] = {}
    # Refusals and untaught words come last: neither points to a wrong label in the corpus.
    for p in sorted(run.predictions, key=lambda p: (UNKNOWN in (p.label, p.predicted), -p.confidence)):
        if p.label != p.predicted:
            wrong.setdefault(p.id, p)
    rows, sounds = [], []
    for p in list(wrong.values())[:MOST_CLIPS]:
        try:
            audio = audio_of(p.recording)
        except DataError:  # The corpus has moved since the run.
            continue
        sounds.append(wav_bytes(playable(audio)))
        time = "–" if p.start is None else f"{int(p.start // 60)}:{p.start % 60:04.1f}"
        rows.append([Path(p.path).name, time, p.speaker, p.label, p.predicted, f"{p.confidence:.2f}"])
    header = ["File", "At", "Speaker", "Said", "Recognised", "Confidence"]
    caption = "The most confident errors first: these are often wrong labels. They play without any added noise."
    return [Clips(Table("errors", caption, header, rows).shown(), sounds)] if rows else []
