"""Which to believe, where the paths sound like words and the recordings also have files of labels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrexp.corpus.layout import conventions
from asrexp.corpus.layout.columns import Column
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.readers.tiers import are_numbering

_AGREEING = 0.8  # With this share in step with the names, the rest are corrections.


def labels_win(by_labels: Ledger, by_names: Ledger, of_words: bool) -> bool:
    """They do if they correct the names, name what those count, or divide a file. Notes and phones do not.

    `of_words` says that they come from a tier that is named as one of words.
    """
    said: dict[Path, list[str]] = {}
    for recording in by_labels.recordings:
        said.setdefault(recording.path, []).append(recording.label)
    both = [r for r in by_names.recordings if r.path in said]
    if not both or "Audacity" in by_labels.layout:
        return bool(both)
    labels, named = (Column(own) for own in zip(*((label, r.label) for r in both for label in said[r.path])))
    divided = len(labels.values) > len(both)
    if divided and all(map(are_numbering, said.values())):
        return False
    if named.counter_prefix is not None and not conventions.is_described(by_names.layout):
        return labels.repeats or divided
    if divided and of_words:
        return True
    agreeing = min(_share_fixed(labels.values, named.values), _share_fixed(named.values, labels.values))
    return agreeing >= _AGREEING and (divided or not labels.groups_like(named))


def _share_fixed(keys: Sequence[str], values: Sequence[str]) -> float:
    """The share of the values that are the commonest for their key."""
    most: dict[str, int] = {}
    for (key, _), count in Counter(zip(keys, values)).items():
        most[key] = max(most.get(key, 0), count)
    return sum(most.values()) / len(values)


def add_speakers(by_labels: Ledger, by_names: Ledger) -> None:
    speakers = {r.path: r.speaker for r in by_names.recordings}
    if all(speakers.get(r.path) for r in by_labels.recordings):
        by_labels.recordings[:] = [replace(r, speaker=speakers[r.path]) for r in by_labels.recordings]
        by_labels.layout += ", with speakers from the names"
