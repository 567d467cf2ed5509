"""Decides between the paths and the label files, when both seem to name the words."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrexp.corpus.layout.columns import Column
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.readers.tiers import are_numbering

_LEAST_AGREEMENT = 0.8  # If this share of the labels agree with the paths, the rest are corrections.


def labels_win(by_labels: Ledger, by_names: Ledger, of_words: bool) -> bool:
    """Whether to believe the label files (`by_labels`) rather than the paths (`by_names`).

    They win if they correct the paths, name words that the paths only number, or divide a file into words. Notes and
    phones do not win. `of_words` says that the labels come from a tier with a name such as `words`.
    """
    labels_by_file: dict[Path, list[str]] = {}
    for recording in by_labels.recordings:
        labels_by_file.setdefault(recording.path, []).append(recording.label)
    in_both = [r for r in by_names.recordings if r.path in labels_by_file]
    if not in_both or by_labels.kind == "audacity":
        return bool(in_both)
    labels = Column([label for r in in_both for label in labels_by_file[r.path]])
    path_labels = Column([r.label for r in in_both for _ in labels_by_file[r.path]])
    divided = len(labels.values) > len(in_both)
    if divided and all(map(are_numbering, labels_by_file.values())):
        return False
    if path_labels.counter_prefix is not None and not by_names.conventional:
        return labels.repeats or divided
    if divided and of_words:
        return True
    agreement = min(_purity(labels.values, path_labels.values), _purity(path_labels.values, labels.values))
    return agreement >= _LEAST_AGREEMENT and (divided or not labels.groups_like(path_labels))


def _purity(keys: Sequence[str], values: Sequence[str]) -> float:
    """The share of the values that are the commonest for their key."""
    largest_counts: dict[str, int] = {}
    for (key, _), count in Counter(zip(keys, values)).items():
        largest_counts[key] = max(largest_counts.get(key, 0), count)
    return sum(largest_counts.values()) / len(values)


def add_speakers(by_labels: Ledger, by_names: Ledger) -> None:
    """Copy the speakers that the paths give to the recordings read from label files, if every one gets a speaker."""
    speakers = {r.path: r.speaker for r in by_names.recordings}
    if all(speakers.get(r.path) for r in by_labels.recordings):
        by_labels.recordings[:] = [replace(r, speaker=speakers[r.path]) for r in by_labels.recordings]
        by_labels.layout += ", with speakers from the names"
        by_labels.speakers_guessed = by_names.speakers_guessed
        by_labels.pattern = by_names.pattern.replace("{label}", "*")
