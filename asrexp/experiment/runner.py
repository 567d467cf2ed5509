"""One run: corpus, features, splits, fits, predictions and metrics."""

import time
import uuid
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from asrexp.base.errors import ConfigError, DataError, counted
from asrexp.base.findings import Finding
from asrexp.base.threads import progress
from asrexp.corpus.recordings import UNKNOWN, Corpus, Recording
from asrexp.corpus.source import Source
from asrexp.evaluation import metrics, rejection
from asrexp.evaluation.records import CorpusRecord, Metrics, PartRecord, RunRecord
from asrexp.evaluation.results import Prediction, Run
from asrexp.evaluation.splits import NAME_SPEAKERS, Plan
from asrexp.experiment import identity, saved_model, tones
from asrexp.experiment.settings import Experiment
from asrexp.experiment.trial import Fits, Trial, groups_of
from asrexp.recognizer import Recognizer
from asrexp.recognizer.calibration import inner_folds


def load_corpus(source: Source) -> Corpus:
    """Load the corpus. Refuses one with unusable recordings, unless `source.skip_unusable`."""
    corpus = source.load()
    corpus.check_usable(source.skip_unusable)
    return corpus


def prepare(experiment: Experiment, corpus: Corpus) -> Plan:
    """Check what could not be checked without the corpus, and plan the splits."""
    experiment.frontend_at(corpus.rate)
    classifier = experiment.new_classifier()
    if corpus.connected and not classifier.abilities.sentences:
        sentence = next(r.label for r in corpus.recordings if " " in r.label)
        raise ConfigError(
            f"The corpus has sentences, such as {sentence!r}, and {experiment.classifier_name} knows only single "
            "words: use classifier=phones. If each is one fixed phrase, name the manifest's column label, not text."
        )
    if experiment.adapt != "none" and not corpus.speakers:
        raise ConfigError(f"adapt={experiment.adapt} works on one speaker at a time. {NAME_SPEAKERS}.")
    if corpus.connected and experiment.training.calibrates:
        raise ConfigError("calibrate and reject are for single words, and this corpus has sentences. Leave them out.")
    if corpus.connected and experiment.tone:
        raise ConfigError("tone=true is for single words, and this corpus has sentences. Leave it out.")
    if experiment.model:
        return saved_model.plan_of(experiment, corpus)
    plan = experiment.protocol.plan(corpus, experiment.seed)
    labels = np.array([r.label for r in corpus.recordings])
    learnable = any(np.isin(labels[split.test], labels[split.train]).any() for split in plan.splits)
    if not learnable and not classifier.abilities.sentences:
        raise DataError(
            f"{corpus.source}: no tested word is in training. Record each word twice or more, by each speaker."
        )
    classifier.check_labels(labels[np.unique(np.concatenate([split.train for split in plan.splits]))])
    if experiment.training.calibrates:
        for rows in (split.train[labels[split.train] != UNKNOWN] for split in plan.splits):
            inner_folds(labels[rows], groups_of(corpus)[rows], experiment.reject)
    return plan


def run_experiment(
    experiment: Experiment, corpus: Corpus, plan: Plan, folder: Path, label: str = "", shared: Fits | None = None
) -> tuple[Run, Recognizer]:
    """Fit and test on each split of a plan from `prepare`. Returns the run, still unsaved, and the model to keep.

    Runs with one `identity.fit_key` may share their fits, through `shared`.
    """
    started = time.time()
    trial = Trial(experiment, corpus, shared)
    predictions = []
    for split in progress(plan.splits, "Splits"):
        recognizer = trial.fit(split.train, "train")
        with trial.timed("test"):
            predictions += trial.test(recognizer, plan, split)
        if split is plan.splits[0]:
            kept = recognizer
    if plan.cross_validates:
        kept = trial.fit(np.arange(len(corpus.recordings)), "refit")
    config = replace(experiment, frontend=kept.frontend, protocol=plan.protocol).config()
    record = _record(trial, corpus, plan, kept, label, started)
    figures = _metrics(trial, corpus, plan, predictions)
    if experiment.tone:
        record["tones"] = tones.record_of(experiment, corpus, trial.features.test)
        figures |= tones.measure(predictions, record["tones"])
    return Run(folder, config, figures, record, predictions), kept


def _metrics(trial: Trial, corpus: Corpus, plan: Plan, predictions: list[Prediction]) -> Metrics:
    new_speakers = metrics.about_new_speakers(plan.kind, plan.test_speakers, len(corpus.speakers))
    sampling = metrics.sampling_of(predictions, new_speakers, plan.drawn)
    training = trial.experiment.training
    figures = metrics.measure(predictions, sampling, corpus.connected, corpus.words)
    if not corpus.connected:
        figures |= rejection.measure(predictions, sampling, training.calibrates, bool(training.reject))
    figures |= {"test_speakers": plan.test_speakers, "synthetic": corpus.synthetic, "timings": trial.seconds}
    figures["speakers_guessed"] = corpus.speakers_guessed
    return figures


def _record(trial: Trial, corpus: Corpus, plan: Plan, kept: Recognizer, label: str, started: float) -> RunRecord:
    experiment = trial.experiment
    findings = [*_corpus_findings(corpus), *trial.findings(plan, kept), *tones.findings(experiment, corpus)]
    if experiment.model:
        findings += saved_model.findings(experiment.model, kept, corpus)
    if (used := plan.protocol.speakers) != (asked := experiment.protocol.speakers):
        findings.append(Finding(f"protocol.speakers={asked} is more than the corpus has: used {used}."))
    if not kept.classifier.abilities.saves:
        findings.append(Finding("No model was saved: the classifier has no to_arrays."))
    return {
        "id": uuid.uuid4().hex,
        "key": identity.run_key(experiment, corpus),
        "name": f"{label or experiment.name} on {corpus.name}",
        "classifier": experiment.classifier_name,
        "features_credit": kept.frontend.credit,
        "started": started,
        "finished": time.time(),
        "corpus": _corpus_record(corpus),
        "protocol": plan.description,
        "test_set": identity.tests_key(plan, corpus),
        "notes": list(map(str, findings)),
        "levels": [finding.level for finding in findings],
        "outcomes": dict(trial.outcomes),
        "chosen": kept.classifier.chosen_,
        "training_curve": [float(value) for value in kept.classifier.history_ if np.isfinite(value)],
        "reduced": trial.reduced(),
        "methods": {"corpus": experiment.corpus.describe(), **trial.describe(), "protocol": plan.describe()},
        "used": trial.settings_used()
        | ({"corpus.pattern": [corpus.pattern]} if corpus.pattern else {})
        | {f"protocol.{key}": [value] for key, value in plan.used.items()},
        "versions": identity.recorded_versions(),
        "trained_on": (
            saved_model.trained_on(experiment.model) if experiment.model else saved_model.training_of(plan, corpus)
        ),
    }


def _corpus_findings(corpus: Corpus) -> list[Finding]:
    left_out = {"unusable recording": corpus.unusable, "duplicate recording": corpus.duplicates}
    notes = [
        Finding(f"Left out {counted(len(items), noun)}, listed in run.json. The first: {items[0]}")
        for noun, items in left_out.items()
        if items
    ]
    return [*corpus.warnings, *notes]


def _corpus_record(corpus: Corpus) -> CorpusRecord:
    parts = {"all": list(corpus.recordings)}
    for recording in corpus.recordings if corpus.has_split else ():
        parts.setdefault(recording.split or "no split", []).append(recording)
    return {
        "name": corpus.name,
        "source": str(corpus.source),
        "layout": corpus.layout,
        "pattern": corpus.pattern,
        "fingerprint": corpus.fingerprint,
        "synthetic": corpus.synthetic,
        "n_recordings": len(corpus.recordings),
        "n_speakers": len(corpus.speakers),
        "words": corpus.words,
        "skipped": list(corpus.unusable),
        "duplicates": list(corpus.duplicates),
        "left_out": list(map(str, corpus.left_out)),
        "parts": {name: _part_record(corpus, recordings) for name, recordings in parts.items()},
    }


def _part_record(corpus: Corpus, recordings: Sequence[Recording]) -> PartRecord:
    return {
        "speakers": len({r.speaker for r in recordings}) if corpus.speakers else 0,
        "words": len({word for r in recordings for word in corpus.words_in(r)}),
        "recordings": len(recordings),
        "seconds": round(sum(r.seconds for r in recordings), 2),
    }
