"""Tells apart the states that one corpus was in at different runs, as before and after its labels were corrected."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrexp.base.errors import counted, joined
from asrexp.evaluation.results import Run

BY_A_MODEL = "were labelled by a model, and no person confirmed them"  # in a run's caveat


def with_versions_named(runs: Sequence[Run]) -> list[Run]:
    """The runs, with a number after the name of each corpus that has been in several states.

    Labels that were checked later and stayed the same count as checked in the earlier runs too, and so do speakers.
    """
    versions: dict[str, list[str]] = {}
    for run in _firsts(runs):
        versions.setdefault(run.record["corpus"]["name"], []).append(fingerprint_of(run))
    named = []
    for run in runs:
        same = [other for other in runs if fingerprint_of(other) == fingerprint_of(run)]
        record, metrics = run.record.copy(), run.metrics.copy()
        record["corpus"] = min((other.record["corpus"] for other in same), key=lambda c: c.get("n_by_model", 0)).copy()
        name = _firsts(same)[0].record["corpus"]["name"]
        number = versions[name].index(fingerprint_of(run)) + 1
        record["corpus"]["name"] = f"{name}, version {number}" if len(versions[name]) > 1 else name
        if record["corpus"].get("n_by_model", 0) < run.record["corpus"].get("n_by_model", 0):
            kept = [k for k, note in enumerate(record["notes"]) if BY_A_MODEL not in note]
            record["notes"], record["levels"] = [record["notes"][k] for k in kept], [record["levels"][k] for k in kept]
        metrics["speakers_guessed"] = all(other.metrics.get("speakers_guessed") for other in same)
        named.append(replace(run, record=record, metrics=metrics))
    return named


def fingerprint_of(run: Run) -> str:
    return run.record["corpus"]["fingerprint"]


def outdated(runs: Sequence[Run]) -> set[str]:
    """The fingerprints of the corpora whose labels a later run had otherwise."""
    return {fingerprint_of(earlier) for earlier, later in _successions(runs) if _relabelled(earlier, later)[0]}


def latest_states(runs: Sequence[Run]) -> dict[str, str]:
    """For each corpus's fingerprint, that of the last state that the corpus had."""
    latest = {fingerprint_of(run): fingerprint_of(run) for run in runs}
    for earlier, later in reversed(_successions(runs)):
        latest[fingerprint_of(earlier)] = latest[fingerprint_of(later)]
    return latest


def changes_in(runs: Sequence[Run]) -> list[str]:
    """A sentence for each corpus that has most of an earlier one's recordings, on how the two differ."""
    sentences = []
    for earlier, later in _successions(runs):
        n_relabelled, n_shared, n_others = _relabelled(earlier, later)
        first, second = (run.record["corpus"]["name"] for run in (earlier, later))
        between = f"Between “{first}” and “{second}”" if first != second else f"Between two runs on “{first}”"
        which = "they share" if all("labels" in run.record["corpus"] for run in (earlier, later)) else "both tested"
        facts = [f"the label differs in {n_relabelled or 'none'} of the {counted(n_shared, 'recording')} that {which}"]
        if n_others:
            facts.append(
                f"{counted(n_others, 'recording')} {'is' if n_others == 1 else 'are'} in only one, or cut otherwise"
            )
        sentences.append(f"{between}, {joined(facts)}.")
    return sentences


def _firsts(runs: Sequence[Run]) -> list[Run]:
    """The first run on each state of a corpus, in the order in which they were made."""
    firsts: dict[str, Run] = {}
    for run in sorted(runs, key=lambda run: run.record["started"]):
        firsts.setdefault(fingerprint_of(run), run)
    return list(firsts.values())


def _successions(runs: Sequence[Run]) -> list[tuple[Run, Run]]:
    """Each state of a corpus with the next one, which is the next that shares most of its recordings."""
    pairs: dict[str, tuple[Run, Run]] = {}
    for earlier, later in itertools.combinations(_firsts(runs), 2):
        _, n_shared, n_others = _relabelled(earlier, later)
        if n_shared > n_others:
            pairs.setdefault(fingerprint_of(earlier), (earlier, later))
    return list(pairs.values())


def _relabelled(earlier: Run, later: Run) -> tuple[int, int, int]:
    """The numbers of recordings with another label, of those in both corpora, and of those in only one."""
    first, second = (run.record["corpus"].get("labels") for run in (earlier, later))
    if not (first and second):  # An older run knows only the labels of its tests.
        first, second = (
            {repr((Path(p.path).parts[-2:], p.start, p.channel)): p.label for p in run.predictions}
            for run in (earlier, later)
        )
    shared = first.keys() & second.keys()
    return sum(first[key] != second[key] for key in shared), len(shared), len(first.keys() ^ second.keys())
