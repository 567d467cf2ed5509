"""What a run reports about its corpus, training, splits, calibration and bandwidth."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from asrexp.audio.spectra import narrowness
from asrexp.base.errors import counted, listing
from asrexp.base.findings import Finding
from asrexp.corpus.recordings import UNKNOWN, UNTRANSCRIBED, Corpus
from asrexp.evaluation.splits import Plan
from asrexp.experiment import saved_model, tones
from asrexp.experiment.features import groups_of
from asrexp.experiment.trial import Fit, Trial
from asrexp.recognizer import Recognizer, Training
from asrexp.recognizer.calibration import holds_speakers_out
from asrexp.report.versions import BY_A_MODEL


def findings_of(trial: Trial, plan: Plan, fits: Sequence[Fit], kept: Recognizer) -> list[Finding]:
    """All the findings of a run, whose saved model is `kept`."""
    experiment, corpus = trial.experiment, trial.corpus
    findings = [*_in_corpus(corpus), *_in_labels(corpus, plan), *_in_training(fits)]
    findings += _in_more_text(corpus, plan, trial.start)
    needed = kept.classifier.min_frames
    if short := sum(len(x.frames) < needed for x in trial.features.test):
        text = f"{counted(short, 'recording')} too short for {needed} states had frames repeated to fit."
        findings.append(Finding(text))
    if not experiment.model:
        findings += [*_in_splits(corpus, plan, kept), *_in_calibration(corpus, plan, experiment.training)]
    findings += [*_in_bandwidth(corpus, kept), *tones.findings(experiment, corpus)]
    if experiment.model:
        findings += saved_model.findings(experiment.model, kept, corpus)
    if (used := plan.protocol.speakers) != (asked := experiment.protocol.speakers):
        findings.append(Finding(f"protocol.speakers={asked} is more than the corpus has: used {used}."))
    if not kept.classifier.abilities.saves:
        findings.append(Finding("No model was saved: the classifier has no to_arrays."))
    return findings


def _in_corpus(corpus: Corpus) -> Iterator[Finding]:
    yield from corpus.warnings
    if n := sum(item.reason == UNTRANSCRIBED for item in corpus.left_out):
        yield Finding(f"Left out {counted(n, 'recording')} with no transcript.")
    for noun, items in (("unusable recording", corpus.unusable), ("duplicate recording", corpus.duplicates)):
        if items:
            yield Finding(f"Left out {counted(len(items), noun)}, listed in run.json. The first: {items[0]}")


def _in_labels(corpus: Corpus, plan: Plan) -> Iterator[Finding]:
    tested = {i for split in plan.splits for i in split.test}
    if n := sum(corpus.recordings[i].by_model for i in tested):
        text = f"{n:,} of the {len(tested):,} test recordings {BY_A_MODEL}."
        yield Finding(f"{text} For those, the figure measures agreement with that model.", "caveat")


def _in_more_text(corpus: Corpus, plan: Plan, untrained: Recognizer) -> Iterator[Finding]:
    """A caveat if the text that was added to the language model holds test sentences."""
    if plan.kind == "saved" or not (text := " ".join(untrained.classifier.more_text())):
        return
    tested = [corpus.recordings[i] for split in plan.splits for i in split.test]
    if n := sum(len(corpus.words_in(r)) > 3 and r.label in text for r in tested):
        known = f"classifier.text holds {n:,} of the {len(tested):,} test sentences, which flatters the result."
        yield Finding(f"{known} Take them out of it.", "caveat")


def _in_training(fits: Sequence[Fit]) -> Iterator[Finding]:
    by_kind: dict[str, list[Finding]] = {}
    for note in (note for fit in fits for note in fit.notes):
        by_kind.setdefault(note.kind, []).append(note)
    for *others, last in by_kind.values():
        share = f" (In {len(others) + 1} of {len(fits)} fits.)" if len(fits) > 1 else ""
        yield Finding(last + share, last.level, last.kind)
    outcomes = sum((fit.outcomes for fit in fits), Counter())
    for outcome, n in outcomes.items():
        if outcome != "converged":
            yield Finding(f"Training: {outcome} in {n} of {counted(outcomes.total(), 'fit')}.")


def _in_splits(corpus: Corpus, plan: Plan, recognizer: Recognizer) -> Iterator[Finding]:
    labels = np.array([r.label for r in corpus.recordings])
    untrained = {plan.tested_as(s, w) for s in plan.splits for w in set(labels[s.test]) - set(labels[s.train])}
    untrained -= {UNKNOWN}
    if untrained and not recognizer.classifier.abilities.spells:
        text = f"Tested but missing from training, in one split or more: {listing(sorted(untrained))}."
        yield Finding(text, "caveat")
    if plan.protocol.train_speakers and plan.kind == "speakers" and any(r.split == "test" for r in corpus.recordings):
        yield Finding("The corpus's own split is not used. To keep its test set, add protocol=given.")
    takes = np.array([f"{r.path}|{r.speaker}" for r in corpus.recordings])
    if any(set(takes[split.train]) & set(takes[split.test]) for split in plan.splits):
        text = "Parts of one file are in both training and test, which flatters the result. Test on other speakers."
        yield Finding(text, "caveat")


def _in_calibration(corpus: Corpus, plan: Plan, training: Training) -> Iterator[Finding]:
    if not training.calibrates:
        return
    labels, groups = np.array([r.label for r in corpus.recordings]), groups_of(corpus)
    taught = [split.train[labels[split.train] != UNKNOWN] for split in plan.splits]
    if not all(holds_speakers_out(labels[rows], groups[rows], training.reject) for rows in taught):
        effect = "many more of their words are refused" if training.reject else "their confidence is too high"
        text = f"No training speaker could be held out to calibrate on, so for new speakers {effect}."
        remedy = "That takes two training speakers who say the same words, and three are better."
        yield Finding(f"{text} {remedy}", "warning" if plan.test_speakers == "heard" else "caveat")
    if training.reject and training.adapt == "mllr":
        yield Finding("adapt=mllr moves the model toward untaught words too, so fewer of them are refused.")


def _in_bandwidth(corpus: Corpus, recognizer: Recognizer) -> Iterator[Finding]:
    narrow = list(filter(None, (narrowness(str(r), r.bandwidth, recognizer.bandwidth) for r in corpus.recordings)))
    if narrow:
        yield Finding(f"{narrow[0]} So do {len(narrow) - 1} more." if len(narrow) > 1 else narrow[0])
