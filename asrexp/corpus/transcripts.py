"""Reads a corpus's labels by its orthography, and says what that changed and what it may have got wrong."""

import os
import re
import shlex
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from asrexp import tasks
from asrexp.base.errors import ConfigError, counted, joined, listing
from asrexp.base.findings import Finding
from asrexp.base.text import clean, read_text
from asrexp.corpus.labels import plain
from asrexp.corpus.recordings import UNKNOWN, Recording
from asrexp.language.orthography import Change, Changes, Orthography
from asrexp.language.scripts import is_mark, pattern

_REMOVED: dict[Change, str] = {
    "note": "note{} in brackets",
    "tag": "tag{}",
    "lone mark": "mark{} that stood alone",
    "mark": "mark{} at the edge of a word",
    "invisible character": "invisible character{}",
    "capital": "initial capital{}",
}
_ONLY_PUNCTUATION = pattern(r"[\p{Pd}\p{Ps}\p{Pe}\p{Quotation_Mark}.,;¿¡]")


class Read(NamedTuple):
    """A corpus's labels as they are scored."""

    recordings: list[Recording]  # A label is empty if nothing was said.
    task: tasks.Task
    orthography: Orthography | None
    changes: str = ""  # as a sentence
    findings: Sequence[Finding] = ()


def letters_in(value: str | None, encoding: str | None) -> tuple[str, ...]:
    """The letters that `corpus.letters` gives: typed, or in a file. Spaces part them, and so may commas."""
    if value and os.path.isfile(value):
        value = read_text(Path(value), encoding, "corpus.encoding")
    elif value and re.search(r"\w\.(txt|csv|docx?|xlsx)$|\w[/\\]\w{4}", value):
        raise ConfigError(f"corpus.letters={value} does not exist. Give a text file, or type the letters: gb kp E")
    letters = (letter for item in clean(value or "").split() for letter in re.split(r"(?<=.),", item))
    return tuple(dict.fromkeys(filter(None, letters)))


def verbatim(recordings: Sequence[Recording], plain_text: bool, asked: tasks.Asked | None) -> Read:
    """The labels as configs without `corpus.verbatim` read them: a word is whatever lies between spaces."""
    recordings = [replace(r, label=plain(clean(r.label)) if plain_text else clean(r.label)) for r in recordings]
    task = tasks.of_labels([r.label for r in recordings], [r.label for r in recordings if r.transcript], asked)
    return Read(recordings, task, None)


def task_of(recordings: Sequence[Recording], orthography: Orthography, asked: tasks.Asked | None) -> tasks.Task:
    """The task of labels that are still as they were written."""
    spaced = replace(orthography, unspaced=False, plain=False)
    texts = {label: spaced.read(label) for label in {r.label for r in recordings}}
    said = [r for r in recordings if texts[r.label]]
    labels, transcripts = [texts[r.label] for r in said], [texts[r.label] for r in said if r.transcript]
    return tasks.of_labels(labels, transcripts, asked, orthography.unspaced)


def read(recordings: Sequence[Recording], orthography: Orthography, asked: tasks.Asked | None) -> Read:
    """Read each label. One that only names a word, such as "bank (river)", keeps its brackets and marks."""
    task = task_of(recordings, orthography, asked)
    all_transcripts = any(task.chosen({"labels as transcripts": True}))
    orthography = replace(orthography, unspaced=orthography.unspaced and all_transcripts)
    of_names = replace(orthography, brackets="speech")
    changes: Changes = defaultdict(list)

    def scored(r: Recording) -> str:
        if all_transcripts or (r.transcript and r.label != UNKNOWN):
            return orthography.read(r.label, changes)
        return (orthography.plain and r.label != UNKNOWN and of_names.read(r.label, changes)) or clean(r.label)

    labels = list(map(scored, recordings))
    done = [
        replace(r, label=label, written="" if label == r.label else r.label) for r, label in zip(recordings, labels)
    ]
    findings = _on_merged(recordings, orthography) if orthography.plain else []
    return Read(done, task, orthography, _changed(changes), findings)


def in_words(recordings: Sequence[Recording], task: tasks.Task, orthography: Orthography) -> list[Finding]:
    """Warnings of the words of transcripts, as they are once all changes are made."""
    if not any(task.chosen({"labels as transcripts": True})):
        return []
    counts = Counter(word for r in recordings for word in task.words_of(r.label))
    return [*_on_split(counts, orthography), *_on_numerals(counts, orthography)]


def _changed(changes: Changes) -> str:
    parts = []
    for kind, noun in _REMOVED.items():
        if items := changes[kind]:
            commonest = [item for item, _ in Counter(items).most_common(3)]
            shown = [f"U+{ord(item):04X}" if kind == "invisible character" else f"“{item}”" for item in commonest]
            parts.append(f"{len(items):,} {noun.format('s' if len(items) > 1 else '')} ({', '.join(shown)})")
    return f"Reading the text dropped {joined(parts)}." if parts else ""


def _on_split(counts: Counter[str], orthography: Orthography) -> list[Finding]:
    """A warning of the words that capitals and punctuation have split into several."""
    spellings: dict[str, list[str]] = {}
    for word, _ in counts.most_common():
        spellings.setdefault(orthography.plain_form(word), []).append(word)
    split = [forms for forms in spellings.values() if len(forms) > 1]
    marked = [word for bare, forms in spellings.items() for word in forms if len(word) > len(bare)]
    if split:
        text = (
            f"Capitals and punctuation split {counted(len(split), 'word')} into {sum(map(len, split)):,}, as in "
            + " / ".join(split[0][:3])
        )
    elif marked:
        text = f"Punctuation counts as part of a word, as in {' '.join(marked[:3])}"
    else:
        return []
    return [Finding(f"{text}; each is learned and scored as it is written. To drop both, add corpus.plain_text=true")]


def _on_numerals(counts: Counter[str], orthography: Orthography) -> list[Finding]:
    unspelt = orthography.unspelt_numerals(list(counts.elements()))
    if not (numerals := [word for word in counts if word in unspelt]):
        return []
    text = f"The sounds of {counted(len(numerals), 'numeral')} are unknown: {listing(numerals)}."
    return [Finding(f"{text} Write them out as they were said.")]


def _on_merged(recordings: Sequence[Recording], orthography: Orthography) -> list[Finding]:
    """A warning of words that `plain_text` has made one, though what it dropped is used as a letter would be.

    That is a mark that begins a word, or recurs at the end of one where the sentence goes on; or a capital that the
    corpus also has inside words, where no sentence begins.
    """
    sentences = [orthography.words(r.label) for r in recordings]
    unchanged = {word.scored for words in sentences for word in words if _bare(word.written) == word.scored}
    inner_capitals = {x for word in unchanged for x in orthography.letters_of(word)[1:] if x.isupper()}
    suspects: Counter[tuple[str, str, str]] = Counter()
    for words in sentences:
        for k, (written, scored) in enumerate(words):
            if scored not in unchanged or len(letters := orthography.letters_of(_bare(written))) == 0:
                continue
            form = "".join(letters)
            goes_on = len(words) == 1 or (k + 1 < len(words) and not words[k + 1].written[0].isupper())
            if is_mark(letters[0]) and not scored.startswith(letters[0]):
                suspects[letters[0], form, scored] += 2
            elif is_mark(letters[-1]) and not scored.endswith(letters[-1]) and goes_on:
                suspects[letters[-1], form, scored] += 1
            elif letters[0] in inner_capitals and form != scored and k and not is_mark(words[k - 1].written[-1]):
                suspects[letters[0], form, scored] += 1
    if not (found := [suspect for suspect, weight in suspects.most_common() if weight > 1]):
        return []
    new = list(dict.fromkeys(letter for letter, _, _ in found))
    key = shlex.quote(f"corpus.letters={' '.join([*orthography.letters, *new])}")
    pairs = listing((f"{form} as {scored}" for _, form, scored in found), 4)
    are = "is a letter" if len(new) == 1 else "are letters"
    return [Finding(f"corpus.plain_text reads {pairs}, though these look distinct. If {joined(new)} {are}, add {key}")]


def _bare(word: str) -> str:
    """A word without the marks at its edges that are punctuation in any language."""
    marks = "".join(_ONLY_PUNCTUATION.findall(word)).replace("'", "").replace("’", "")
    return unicodedata.normalize("NFC", word.strip(marks))
