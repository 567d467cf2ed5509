"""What a run records about tones."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from asrexp.base.errors import listing
from asrexp.base.findings import Finding
from asrexp.corpus.recordings import UNKNOWN, Corpus
from asrexp.corpus.tables.tone_table import mismatches
from asrexp.evaluation.records import Metrics, ToneRecord
from asrexp.evaluation.results import Prediction
from asrexp.experiment.settings import Experiment
from asrexp.frontend.base import Features
from asrexp.frontend.pitch import contours_of
from asrexp.language.tones import differing_in_tone, spellings_of


def findings(experiment: Experiment, corpus: Corpus) -> list[Finding]:
    """A suggestion of `tone=true` if labels differ only in tone marks; or warnings of a table that does not fit."""
    stated = experiment.training.stated_tones
    if experiment.tone_table and (
        faults := mismatches(Path(experiment.tone_table), experiment.corpus.encoding, corpus.words)
    ):
        return faults
    alike = []
    for find in [] if experiment.tone else corpus.task.chosen({"words that differ in tone": differing_in_tone}):
        alike += find(spellings_of(corpus.words, stated))
    text = f"Words such as {listing(alike[:4])} seem to differ only in tone. If they do, train with tone=true."
    return [Finding(text)] if alike else []


def record_of(experiment: Experiment, corpus: Corpus, features: Sequence[Features]) -> ToneRecord:
    """Each word's syllables and tones, and each tone's mean contour and deviation about its speakers' medians."""
    words = spellings_of([word for word in corpus.words if word != UNKNOWN], experiment.training.stated_tones)
    contours = contours_of(features, 12)
    voiced = contours.any(axis=1)
    speakers = np.array([r.speaker for r in corpus.recordings])
    for rows in (voiced & (speakers == speaker) for speaker in np.unique(speakers[voiced])):
        contours[rows] -= np.median(contours[rows])
    patterns = np.array([words[r.label].pattern or r.label if r.label in words else "" for r in corpus.recordings])
    spreads = {}
    for pattern in sorted(set(patterns[voiced].tolist()) - {""}):
        chosen = contours[voiced & (patterns == pattern)]
        spreads[pattern] = np.round([chosen.mean(axis=0), chosen.std(axis=0)], 2).tolist()
    return {"words": {label: [word.syllables, word.pattern] for label, word in words.items()}, "contours": spreads}


def measure(predictions: Sequence[Prediction], record: ToneRecord) -> Metrics:
    """The shares of words with the right syllables and with the right tones, among those whose tones are known."""
    words = record["words"]
    tests = [
        (words[p.label], words.get(p.predicted, ["", ""]))
        for p in predictions
        if p.label in words and words[p.label][1]
    ]
    if not tests:
        return {}
    syllables, tones = np.mean([np.array(said) == heard for said, heard in tests], axis=0)
    return {"syllable_accuracy": float(syllables), "tone_accuracy": float(tones)}
