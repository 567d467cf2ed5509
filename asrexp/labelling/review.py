"""Finds the likely wrong labels of a corpus, by models that did not train on them."""

from dataclasses import replace

import numpy as np

from asrexp.base.errors import DataError
from asrexp.base.threads import progress
from asrexp.classifiers.folds import folds_of, takes_in_turn
from asrexp.corpus.recordings import Corpus
from asrexp.labelling.clips import Proposal
from asrexp.recognizer import Examples, Recognizer, Training, fit

_FOLDS = 5
_CLEAR_LEAD = 0.5  # Another word must lead the label by this share of the lead that a right label usually has.


def review(untrained: Recognizer, corpus: Corpus, examples: Examples, tone: bool) -> list[Proposal]:
    """Each recording with its label as it is, and a suggestion where another word fits clearly better."""
    labels, features = examples.labels, examples.versions[0]
    if np.unique(labels, return_counts=True)[1].max() < 3 or len(corpus.words) < 2:
        raise DataError(
            f"{corpus.source}: checking labels needs two words, and three recordings of a word. Record more."
        )
    leads, rivals = np.zeros(len(labels)), labels.copy()
    suspect = np.zeros(len(labels), bool)
    for _ in range(2):  # The second time, the first's suspects no longer mislead the models.
        for train, held in progress(folds_of(takes_in_turn(labels), _FOLDS), "Folds"):
            model = fit(untrained, examples.subset(train[~suspect[train]]), Training(tone=tone))
            words = model.classifier.classes_
            if not len(held := held[np.isin(labels[held], words)]):
                continue
            scores, given = model.evidence([features[i] for i in held.tolist()]).scores, labels[held, None] == words
            others = np.where(given, -np.inf, scores)
            leads[held], rivals[held] = scores[given] - others.max(axis=1), words[others.argmax(axis=1)]
        usual = max(float(np.median(np.abs(leads))), 1e-9)
        suspect = leads < -_CLEAR_LEAD * usual
    confidences = 0.5 + 0.5 * np.tanh(leads / usual + _CLEAR_LEAD)
    return [
        Proposal(
            replace(recording, speaker_guessed=corpus.speakers_guessed),
            float(confidence),
            str(rival) if doubted else "",
        )
        for recording, confidence, rival, doubted in zip(corpus.recordings, confidences, rivals, suspect)
    ]
