"""Experiments whose truth is known. The tests and benchmarks/intervals.py share them."""

import itertools
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from asrexp.evaluation import comparison, statistics
from asrexp.evaluation.tally import Tally

PROTOCOLS = ("speakers", "given", "kfold", "shots", "shots within")
# Standard deviations on the logit of an error.
RECORDING, TRAINING, INTERACTION = 1.0, 0.3, 0.3
N_DRAWS = 6
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(80)


def mean_rate(logit, deviation):
    return expit(np.add.outer(logit, deviation * _NODES)) @ _WEIGHTS / _WEIGHTS.sum()


@cache
def logit_for(rate, deviation):
    return brentq(lambda logit: mean_rate(logit, deviation) - rate, -30, 30)


def _unequal_takes(rng, n_words):
    """The word of each of one speaker's recordings. Most have one or two takes, and a few five or more."""
    said = rng.permutation(n_words)[: rng.integers(n_words // 2, n_words + 1)]
    return np.repeat(said, int(np.ceil(rng.lognormal(0.5, 1))))


def experiment(rng, protocol, accuracies, n_speakers, n_each=30, spread=1.0, unequal=False):
    """A tally for each system, and the true error rates that the protocol makes its claim about.

    Errors depend on the speaker, the recording, the trained model, and how a system suits a speaker. `given` and
    `speakers` speak of their own models on new speakers, `kfold` of its own speakers, and `shots` of new draws too.
    With `unequal`, speakers have other numbers of takes, and lack some of ten words, which differ in difficulty.
    """
    words = np.linspace(-1, 1, 10) if unequal else np.zeros(1)
    said = [_unequal_takes(rng, len(words)) if unequal else np.zeros(n_each, int) for _ in range(n_speakers)]
    speaker_of, word_of = np.repeat(np.arange(n_speakers), list(map(len, said))), np.concatenate(said)
    every = np.arange(len(speaker_of))
    voices, hardness = rng.normal(0, spread, n_speakers), rng.normal(0, RECORDING, len(every)) + words[word_of]
    if protocol == "shots":  # Each draw tests a third of the speakers.
        tests = [
            every[np.isin(speaker_of, rng.permutation(n_speakers)[: max(1, n_speakers // 3)])] for _ in range(N_DRAWS)
        ]
    elif protocol == "shots within":
        tests = [every[rng.random(len(every)) < 0.8] for _ in range(N_DRAWS)]
    else:
        fold = {"speakers": speaker_of % 5, "given": 0 * every, "kfold": every % 5}[protocol]
        tests = [every[fold == k] for k in np.unique(fold)]
    recording, model = np.concatenate(tests), np.repeat(np.arange(len(tests)), list(map(len, tests)))
    speaker, drawn = speaker_of[recording], protocol.startswith("shots")
    whole = float(np.linalg.norm([spread, RECORDING, INTERACTION, TRAINING]))
    shared = rng.normal(0, TRAINING / np.sqrt(2), len(tests))
    tallies, truths = [], []
    for accuracy in accuracies:
        # Systems that are equal for a fixed set of speakers suit them alike.
        suits = rng.normal(0, 0 if protocol == "kfold" else INTERACTION, n_speakers)
        # Under a draw, each system has luck of its own too.
        luck = shared + rng.normal(0, TRAINING / np.sqrt(2), len(tests)) if drawn else np.sqrt(2) * shared
        base = logit_for(1 - accuracy, whole) + luck[model]
        errors = rng.random(len(recording)) < expit(base + (voices + suits)[speaker] + hardness[recording])
        if protocol == "kfold":
            truths.append(mean_rate(base + voices[speaker] + words[word_of[recording]], RECORDING).mean())
        elif drawn:
            truths.append(mean_rate(logit_for(1 - accuracy, whole) + words, whole).mean())
        else:
            truths.append(mean_rate(base[:, None] + words, np.linalg.norm([spread, RECORDING, INTERACTION])).mean())
        unit = recording if protocol == "kfold" else speaker
        tallies.append(Tally(unit, recording, model if drawn else 0 * model, errors.astype(int), np.ones_like(model)))
    return tallies, truths


def intervals(protocol, accuracy, n_speakers, n_trials, **design):
    """Coverage, and mean width."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(n_trials):
        (tally,), (truth,) = experiment(rng, protocol, [accuracy], n_speakers, **design)
        low, high = statistics.rate_interval(tally)
        rows.append([low <= truth <= high, high - low])
    return np.mean(rows, axis=0)


def sweeps(protocol, accuracies, n_speakers, n_trials, **design):
    """How often one of the truly best is called worse; the share of the others that are; the differences' coverage and
    width; and how far the best figure and the corrected one lie above the truth of the system that was picked."""
    rng, rows, top = np.random.default_rng(0), [], np.array(accuracies) == max(accuracies)
    for _ in range(n_trials):
        tallies, truths = experiment(rng, protocol, accuracies, n_speakers, **design)
        order = sorted(rng.permutation(len(tallies)), key=lambda k: tallies[k].rate)
        ((_, *found),) = comparison.against_best([[tallies[k] for k in order]])
        worse = np.zeros(len(tallies), bool)
        worse[order[1:]] = [contrast.significant for contrast in found]
        # An interval is for a pair that was fixed beforehand.
        low, high = statistics.difference_interval(tallies[1].minus(tallies[0]))
        best, corrected = tallies[order[0]].rate, comparison.corrected_best(tallies)
        optimism = [truths[order[0]] - rate for rate in (best, best if corrected is None else corrected)]
        power = worse[~top].mean() if not top.all() else np.nan
        rows.append([worse[top].any(), power, low <= truths[1] - truths[0] <= high, high - low, *optimism])
    return np.mean(rows, axis=0)


def families(protocol, accuracies, n_speakers, n_trials, **design):
    """Of the comparisons of all pairs: how often all their intervals hold the truth, the share whose verdict disagrees
    with their interval, and the share that are significant."""
    rng, rows, pairs = np.random.default_rng(0), [], list(itertools.combinations(range(len(accuracies)), 2))
    for _ in range(n_trials):
        tallies, truths = experiment(rng, protocol, accuracies, n_speakers, **design)
        found = [
            (c, truths[a] - truths[b]) for c, (a, b) in zip(comparison.contrasts(tallies, pairs), pairs) if c.interval
        ]
        if found:  # Draws may leave a speaker untested, and then there are too few.
            holds = all(c.interval[0] <= truth <= c.interval[1] for c, truth in found)
            disagree = [c.significant == (c.interval[0] <= 0 <= c.interval[1]) for c, _ in found]
            rows.append([holds, np.mean(disagree), np.mean([c.significant for c, _ in found])])
    return np.mean(rows, axis=0)
