"""Testing a model that was trained earlier: which recordings to score, and whether they are really new to it."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from asrexp.base.errors import AsrexpError, counted, listing
from asrexp.base.findings import Finding
from asrexp.base.settings import as_saved
from asrexp.corpus.recordings import UNKNOWN, Corpus, Recording
from asrexp.corpus.source import Source
from asrexp.evaluation.records import TestSpeakers, TrainedOn
from asrexp.evaluation.splits import Plan, Protocol, Split
from asrexp.experiment.settings import Experiment
from asrexp.recognizer import Recognizer
from asrexp.store.folder import is_run, read_run

_DIGEST_LENGTH = 12


def training_of(plan: Plan, corpus: Corpus) -> TrainedOn:
    """The speakers and recordings that the model saved by a run of this plan is trained on."""
    recordings = (
        [r for r in corpus.recordings if not r.overfull]
        if plan.cross_validates
        else [corpus.recordings[i] for i in plan.splits[0].train]
    )
    speakers = sorted({r.speaker for r in recordings}) if corpus.speakers else []
    words = corpus.task.vocabulary(r.label for r in recordings)
    return {"speakers": speakers, "digests": [r.digest[:_DIGEST_LENGTH] for r in recordings], "words": words}


def trained_on(model: str) -> TrainedOn | None:
    """What a saved model was trained on, according to its run's folder; None if that cannot be told."""
    folder = Path(model) if Path(model).is_dir() else Path(model).parent
    if not is_run(folder):
        return None
    run = read_run(folder)
    if "trained_on" in run.record:
        return run.record["trained_on"]
    with suppress(AsrexpError):  # Without that key, the split can be made again if the corpus has not changed.
        corpus = Source(**as_saved(Source, run.config["corpus"]), task=None).load()
        if corpus.fingerprint == run.record["corpus"]["fingerprint"]:
            plan = Protocol(**as_saved(Protocol, run.config["protocol"])).plan(corpus, run.config["seed"])
            return training_of(plan, corpus)
    return None


def words_of(experiment: Experiment) -> set[str]:
    """The words of a saved model's training text. If its run does not list them, those that it knows."""
    if (training := trained_on(str(experiment.model))) and "words" in training:
        return set(training["words"])
    return set(Recognizer.load(str(experiment.model), experiment.own_classes).classifier.classes_.tolist())


def plan_of(experiment: Experiment, corpus: Corpus) -> Plan:
    """The plan for testing a saved model: one split, with no training recordings."""
    rows, tested = _test_part(corpus)
    training = trained_on(str(experiment.model))
    heard: TestSpeakers = "unknown"
    if training and (_also_trained_on(tested, training) or {r.speaker for r in tested} & set(training["speakers"])):
        heard = "heard"
    elif training and training["speakers"] and corpus.speakers and not corpus.speakers_in_doubt:
        heard = "unheard"
    untaught = {}
    if experiment.reject:
        untaught[0] = _words_not_in_model(Recognizer.load(str(experiment.model), experiment.own_classes), corpus)
    part = "the corpus's test part" if corpus.has_split else "all the corpus"
    description = (
        f"the saved model {Path(str(experiment.model)).name}, tested on {part} ({counted(len(rows), 'recording')})"
    )
    return Plan("saved", description, [Split(0, rows[:0], rows)], heard, experiment.protocol, untaught)


def findings(model: str, recognizer: Recognizer, corpus: Corpus) -> list[Finding]:
    """Notes on testing a saved model on this corpus: words that it lacks, and test data that it was trained on."""
    _, tested = _test_part(corpus)
    training = trained_on(model)
    notes = []
    lacking = _words_not_in_model(recognizer, corpus)
    if lacking and recognizer.reject:
        notes.append(Finding(f"The model lacks these words, so {UNKNOWN} is right for them: {listing(lacking, 30)}."))
    elif lacking and not recognizer.classifier.abilities.open_vocabulary:
        notes.append(
            Finding(f"The model lacks these words, so they count as errors: {listing(lacking, 30)}.", "caveat")
        )
    if recognizer.synthetic:
        notes.append(Finding("The model was trained on synthetic speech.", "warning" if corpus.synthetic else "caveat"))
    if not training:
        return [*notes, Finding("Without its run's folder and corpus, it is not known what the model was trained on.")]
    if repeated := _also_trained_on(tested, training):
        text = f"The model was trained on {counted(len(repeated), 'recording')} of these, such as {repeated[0]}."
        notes.append(Finding(text, "caveat"))
    if speakers := sorted({r.speaker for r in tested} & set(training["speakers"])):
        notes.append(Finding(f"The model was trained on speakers with these names: {listing(speakers, 30)}."))
    return notes


def _words_not_in_model(recognizer: Recognizer, corpus: Corpus) -> list[str]:
    said = {word for r in _test_part(corpus)[1] for word in corpus.words_in(r)}
    return sorted(said - {UNKNOWN, *map(str, recognizer.classifier.classes_)})


def _test_part(corpus: Corpus) -> tuple[np.ndarray, list[Recording]]:
    """The indices and the recordings of the corpus's test part, or of all of it if it has no split."""
    rows = np.flatnonzero([r.split == "test" or not corpus.has_split for r in corpus.recordings])
    return rows, [corpus.recordings[i] for i in rows]


def _also_trained_on(tested: list[Recording], training: TrainedOn) -> list[Recording]:
    digests = set(training["digests"])
    return [r for r in tested if r.digest[:_DIGEST_LENGTH] in digests]
