"""One run: corpus, features, splits, fits, predictions and metrics."""

import time
import uuid
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from asrexp.base.errors import ConfigError, DataError
from asrexp.base.prose import Sentence, distinct, merged, say
from asrexp.base.threads import progress
from asrexp.corpus.recordings import UNKNOWN, Corpus, Recording
from asrexp.corpus.source import Source
from asrexp.evaluation import metrics, rejection
from asrexp.evaluation.drafts import never_testing_drafts
from asrexp.evaluation.records import CorpusRecord, Metrics, PartRecord, RunRecord
from asrexp.evaluation.results import Prediction, Run, titled
from asrexp.evaluation.splits import NAME_SPEAKERS, Plan
from asrexp.experiment import identity, saved_model, sizing, tones
from asrexp.experiment.features import describe_versions, groups_of
from asrexp.experiment.findings import findings_of
from asrexp.experiment.settings import Experiment, Point
from asrexp.experiment.trial import Fit, Fits, Score, Trial
from asrexp.hmm import mllr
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
    classifier = experiment.classifier_for(corpus)
    labels = np.array([r.label for r in corpus.recordings])
    corpus.task.check_classifier(experiment.classifier_name, classifier.abilities.spells, labels.tolist())
    if experiment.adapt != "none" and not corpus.speakers:
        raise ConfigError(f"adapt={experiment.adapt} works on one speaker at a time. {NAME_SPEAKERS}.")
    if experiment.training.calibrates:
        corpus.task.check_can_use("Each of calibrate and reject", "Leave them out.")
    if experiment.tone:
        corpus.task.check_can_use("tone=true")
    if experiment.protocol.shots == "rising":
        raise ConfigError("protocol.shots=rising makes a sweep: add -m.")
    if experiment.model:
        return never_testing_drafts(corpus, lambda checked: saved_model.plan_of(experiment, checked))
    plan = never_testing_drafts(
        corpus, lambda checked: experiment.protocol.plan(checked, experiment.seed, classifier.abilities.slow)
    )
    plan = plan._replace(splits=[split._replace(train=_trainable(corpus, split.train)) for split in plan.splits])
    learnable = any(np.isin(labels[split.test], labels[split.train]).any() for split in plan.splits)
    if not learnable and not classifier.abilities.spells:
        raise DataError(
            f"{corpus.source}: no tested word is in training. Record each word twice or more, by each speaker."
        )
    classifier.check_labels(labels[np.unique(np.concatenate([split.train for split in plan.splits]))])
    if experiment.training.calibrates:
        for rows in (split.train[labels[split.train] != UNKNOWN] for split in plan.splits):
            inner_folds(labels[rows], groups_of(corpus)[rows], experiment.reject)
    return plan


def _trainable(corpus: Corpus, rows: np.ndarray) -> np.ndarray:
    """The rows without those whose text cannot have been said. Refuses if none is left."""
    kept = rows[np.array([not corpus.recordings[i].overfull for i in rows], bool)]
    if len(rows) and not len(kept):
        raise DataError(f"{corpus.source}: every text to train on is far too long for its sound. Check their times.")
    return kept


def run_experiment(
    point: Point, corpus: Corpus, plan: Plan, folder: Path, shared: Fits | None = None
) -> tuple[Run, Recognizer]:
    """Fit and test on each split of a plan from `prepare`. Returns the run, still unsaved, and the model to keep.

    Runs with one `identity.fit_key` may share their fits, through `shared`.
    """
    started, experiment = time.time(), point.experiment
    trial = Trial.of(experiment, corpus, shared)
    timings = {"features_seconds": time.time() - started}
    scores = []
    for split in progress(plan.splits, "Splits"):
        recognizer, score = trial.fit_and_score(plan, split)
        scores.append(score)
        if split is plan.splits[0]:
            kept = recognizer
    fits = [score.fit for score in scores]
    timings |= {"train_seconds": sum(fit.seconds for fit in fits), "test_seconds": sum(s.seconds for s in scores)}
    if plan.cross_validates:
        kept, refit = trial.fit(_trainable(corpus, np.arange(len(corpus.recordings))))
        fits.append(refit)
        timings["refit_seconds"] = refit.seconds
    predictions = [prediction for score in scores for prediction in score.predictions]
    config = replace(experiment, frontend=kept.frontend, protocol=plan.protocol).config()
    record = _record(trial, plan, fits, scores, kept, point, started)
    figures = _metrics(experiment, corpus, plan, predictions) | {"timings": timings}
    if experiment.tone:
        record["tones"] = tones.record_of(experiment, corpus, trial.features.test)
        figures |= tones.measure(predictions, record["tones"])
    return Run(folder, config, figures, record, predictions), kept


def _metrics(experiment: Experiment, corpus: Corpus, plan: Plan, predictions: list[Prediction]) -> Metrics:
    new_speakers = metrics.about_new_speakers(plan.kind, plan.test_speakers, len(corpus.speakers))
    sampling = metrics.sampling_of(predictions, new_speakers, plan.drawn)
    training = experiment.training
    figures = metrics.measure(predictions, sampling, corpus.task, corpus.words)
    for measure in corpus.task.chosen({"refusals": rejection.measure}):
        figures |= measure(predictions, sampling, training.calibrates, bool(training.reject))
    for unseen in corpus.task.chosen({"unseen words": _unseen_words}):
        figures["unseen_words"] = unseen(experiment, corpus, plan)
    figures |= {"test_speakers": plan.test_speakers, "synthetic": corpus.synthetic}
    figures["speakers_guessed"] = corpus.speakers_guessed
    return figures


def _unseen_words(experiment: Experiment, corpus: Corpus, plan: Plan) -> float:
    said = [corpus.words_in(r) for r in corpus.recordings]
    tested = []
    for split in plan.splits:
        known = saved_model.words_of(experiment) if experiment.model else {w for i in split.train for w in said[i]}
        tested += [(said[i], known) for i in split.test]
    return metrics.unseen_share(tested)


def _record(
    trial: Trial, plan: Plan, fits: list[Fit], scores: list[Score], kept: Recognizer, point: Point, started: float
) -> RunRecord:
    experiment, corpus = trial.experiment, trial.corpus
    findings = findings_of(trial, plan, fits, kept)
    departures = experiment.departures()
    named = point.values if point.label else ["frontend", "classifier"]
    always_reduced = [key for key in fits[0].reduced if all(key in fit.reduced for fit in fits)]
    return {
        "id": uuid.uuid4().hex,
        "key": identity.run_key(experiment, corpus),
        "name": titled(f"{point.label or experiment.name} on {corpus.name}", departures, named),
        "departures": departures,
        "task": corpus.task.name,
        "classifier": experiment.classifier_name,
        "features_credit": kept.frontend.credit,
        "started": started,
        "finished": time.time(),
        "corpus": _corpus_record(corpus),
        "protocol": plan.description,
        "test_set": identity.tests_key(plan, corpus),
        "notes": list(map(str, findings)),
        "levels": [finding.level for finding in findings],
        "outcomes": dict(sum((fit.outcomes for fit in fits), Counter())),
        "chosen": kept.classifier.chosen_,
        "training_curve": [float(value) for value in kept.classifier.history_ if np.isfinite(value)],
        "curves": {name: curve for name, curve in kept.classifier.curves_.items() if curve},
        "reduced": {f"classifier.{key}": max(fit.reduced[key] for fit in fits) for key in always_reduced},
        "methods": _methods(experiment, corpus, plan, scores),
        "used": {key: distinct(score.used[key] for score in scores if key in score.used) for key in scores[0].used}
        | ({"corpus.pattern": [corpus.pattern]} if corpus.pattern else {})
        | {f"protocol.{key}": [value] for key, value in plan.used.items()},
        "sizes": {f"classifier.{name}": distinct(score.fit.size[name] for score in scores) for name in fits[0].size},
        "versions": identity.recorded_versions(),
        "trained_on": (
            saved_model.trained_on(experiment.model) if experiment.model else saved_model.training_of(plan, corpus)
        ),
    }


def _methods(experiment: Experiment, corpus: Corpus, plan: Plan, scores: list[Score]) -> dict[str, list[Sentence]]:
    """By topic, sentences on the corpus, on the recognizers that were tested, and on the tests."""
    methods = {"corpus": experiment.corpus.describe(corpus)}
    for topic in scores[0].description:
        methods[topic] = merged(sentence for score in scores for sentence in score.description[topic])
    methods["size"] = sizing.describe(experiment.open_sizes)
    adaptation = _describe_adaptation(experiment.adapt)
    return methods | {"noise": describe_versions(experiment), "adaptation": adaptation, "protocol": plan.describe()}


def _describe_adaptation(adapt: str) -> list[Sentence]:
    unlabelled = "each test speaker's recordings, without their labels"
    if adapt == "mllr":
        return [say(f"The models were adapted to {unlabelled}"), mllr.describe()]
    return [say(f"Test features were normalised by speaker, using {unlabelled}")] if adapt == "normalize" else []


def _corpus_record(corpus: Corpus) -> CorpusRecord:
    parts = {"all": list(corpus.recordings)}
    for recording in corpus.recordings if corpus.has_split else ():
        parts.setdefault(recording.split or "no split", []).append(recording)
    return {
        "name": corpus.name,
        "source": str(corpus.source),
        "layout": corpus.layout,
        "pattern": corpus.pattern,
        "labels_from": corpus.labels_from,
        "reading": corpus.reading,
        "n_by_model": sum(r.by_model for r in corpus.recordings),
        "n_cut_files": len({r.path for r in corpus.recordings if r.end is not None}),
        "labels": {r.digest[:12]: f"{zlib.crc32(r.label.encode()):08x}" for r in corpus.recordings},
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
