"""Signs that the words or speakers are not what they seem, whichever reader gave them."""

import difflib
import re
import shlex
import statistics
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path

from asrexp.base.errors import DataError, counted, listing
from asrexp.base.findings import Finding
from asrexp.base.text import APOSTROPHES
from asrexp.corpus.labels import alias_argument, plain
from asrexp.corpus.layout.acoustics import CLEAR, Sample
from asrexp.corpus.layout.columns import Column
from asrexp.corpus.layout.patterns import are_strings_of_words
from asrexp.corpus.layout.takes import unmarked
from asrexp.corpus.recordings import SPEAKERS_IN_DOUBT, UNKNOWN, Corpus, LeftOut, Recording
from asrexp.language.orthography import Orthography
from asrexp.tasks import Task

LEFT_OUT = "left out"  # a kind of finding
_FEWEST_RECORDINGS = 16  # With fewer recordings, the sound is too weak evidence against the labels.
_RARE_FACTOR = 4  # A rare speaker has this many times fewer recordings than the median one.
_TYPO_SIMILARITY = 0.65  # the share of letters that a mistyped name has in common with the right one
_MOST_TYPOS = 20


def in_names(recordings: Sequence[Recording], task: Task, orthography: Orthography) -> list[Finding]:
    """Findings from the names alone: missing speakers or splits, and one word or speaker spelt in several ways."""
    findings = []
    for field, effect in (("speaker", "all speakers count as unknown"), ("split", "the given split leaves them out")):
        blank = [r for r in recordings if not vars(r)[field]]
        if 0 < len(blank) < len(recordings):
            findings.append(
                Finding(f"No {field} is given for {counted(len(blank), 'recording')}, such as {blank[0]}: {effect}.")
            )
    findings += _in_spelling(recordings, task, orthography)
    speakers = Counter(r.speaker for r in recordings)
    if alike := listing(map(" and ".join, _spelling_groups(speakers, _bare_name))) or _numbered_variants(speakers):
        text = f"These may be one person, yet count as different speakers: {alike}"
        findings.append(Finding(text, "caveat", SPEAKERS_IN_DOUBT))
    if typos := _mistyped_names(speakers):
        findings.append(Finding(f"These speakers have few recordings, and their names may be mistyped: {typos}"))
    if len(speakers) > 1 and "" not in speakers and len(speakers) == len(recordings):
        text = "Every speaker has one recording, so the speakers' names may only be the files'."
        findings.append(Finding(text, "caveat", SPEAKERS_IN_DOUBT))
    return findings


def _in_spelling(recordings: Sequence[Recording], task: Task, orthography: Orthography) -> list[Finding]:
    """Warnings of one word under several spellings, each with the key that merges them."""
    counts = Counter(word for r in recordings for word in task.words_of(r.label))
    findings = []

    def bare(word: str) -> str:
        return re.sub(r"(\D)\1\1+", r"\1\1", orthography.plain_form(word).translate(APOSTROPHES))

    groups = _spelling_groups(counts, bare)
    if any(task.chosen({"labels as transcripts": True})):  # Their capitals and punctuation have a warning of their own.
        plain_forms = {orthography.plain_form(word) for word in counts}
        groups = [group for group in _spelling_groups(plain_forms, bare) if len(set(map(str.lower, group))) > 1]
    if groups:
        aliases: dict[str, str] = {}
        for group in groups:
            usual = min(group, key=lambda word: (word != plain(word), len(word), -counts[word]))
            aliases |= {word: usual for word in group if word != usual}
        text = f"These may be one word, yet count as different words: {listing(map(' and '.join, groups))}"
        merge = alias_argument(aliases) if len(aliases) <= _MOST_TYPOS else "corpus.plain_text=true"
        findings.append(Finding(f"{text}; to merge them, add {merge}"))
    return findings


def _numbered_variants(speakers: Collection[str]) -> str:
    """Lists pairs such as `ali` and `ali_2`, which are likelier to be two takes than two people. Empty if none.

    An ending such as `_final` counts as a number does, if several speakers have it.
    """
    cut = {name: name.rpartition("_") for name in speakers}
    endings = Counter(ending for stem, _, ending in cut.values() if stem and stem in speakers)
    bare = {name: stem if endings[ending] > 1 else unmarked(name) for name, (stem, _, ending) in cut.items()}
    return listing(
        f"{short} and {name}" for name, short in bare.items() if short not in ("", name) and short in speakers
    )


def _mistyped_names(speakers: Counter[str]) -> str:
    """Lists the rare names that are spelt nearly as a common one is. Names with different numbers do not count."""
    median_count = statistics.median(speakers.values()) if speakers else 0
    common = [name for name, n in speakers.items() if n > median_count / _RARE_FACTOR]
    typos = []
    for name in [name for name, n in speakers.items() if name and n <= median_count / _RARE_FACTOR][:_MOST_TYPOS]:
        numbered_alike = [other for other in common if re.findall(r"\d+", other) == re.findall(r"\d+", name)]
        for match in difflib.get_close_matches(name, numbered_alike, 1, _TYPO_SIMILARITY):
            if _bare_name(match.casefold()) != _bare_name(name.casefold()):  # Those are a caveat already.
                typos.append(f"{name} (for {match}?)")
    return listing(typos)


def _bare_name(name: str) -> str:
    """The name without accents, separators or leading zeros."""
    letters = "".join(c for c in unicodedata.normalize("NFD", name) if not "\u0300" <= c <= "\u036f").replace("ı", "i")
    return re.sub(r"(?<!\d)[-_. ']+|[-_. ']+(?!\d)", "", re.sub(r"(?<!\d)0+(?=\d)", "", letters))


def _spelling_groups(names: Iterable[str], bare: Callable[[str], str]) -> list[tuple[str, ...]]:
    """The groups of names that are the same once case is ignored and `bare` is applied."""
    spellings: dict[str, list[str]] = {}
    for name in sorted(names):
        # Turkish I may be the capital of ı, but kır and kir are two words.
        for lower in {name.replace("İ", "i").replace("I", i).casefold() for i in "iı"}:
            spellings.setdefault(bare(lower) or lower, []).append(name)
    return sorted({tuple(dict.fromkeys(same)) for same in spellings.values() if len(set(same)) > 1})


def by_listening(corpus: Corpus, speakers_checked: bool) -> list[Finding]:
    """Findings from comparing the sound of recordings that have the same label, or the same speaker."""
    checks = corpus.task.chosen(
        {
            "labels against the sound": lambda: _in_sound(corpus, speakers_checked),
            "speakers across the split": lambda: _in_split(corpus),
        }
    )
    return [finding for check in checks for finding in check()]


def _in_sound(corpus: Corpus, speakers_checked: bool) -> list[Finding]:
    """A caveat if the sound contradicts the words or speakers, whatever gave them, as when the two are swapped."""
    recordings = [r for r in corpus.recordings if r.label != UNKNOWN]
    words, speakers = Column([r.label for r in recordings]), Column([r.speaker for r in recordings])
    if len(recordings) < _FEWEST_RECORDINGS or len(corpus.words) < 2 or not words.repeats:
        return []
    has_speakers = len(corpus.speakers) > 1 and speakers.repeats
    if has_speakers and words.groups_like(speakers):
        return [Finding("Each speaker says one word, so the figure may measure telling speakers apart.", "caveat")]
    sample = Sample(recordings, [words, speakers] if has_speakers else [words])
    if len(sample) < _FEWEST_RECORDINGS:
        return []
    some_words, some_speakers = listing(words.distinct[:3]), listing(speakers.distinct[:3])
    # One speaker's words are alike in voice, which would hide how little minimal pairs differ. Tones differ in pitch.
    across = ~sample.same(speakers) if has_speakers else True
    heard = max(sample.share(distances, words, across) for distances in (sample.content, sample.pitch))
    unlike_words = sample.sounds_like_voices(words) or (sample.by_whisper and heard < CLEAR)
    if has_speakers and unlike_words and sample.sounds_like_words(speakers):
        text = f"The speakers ({some_speakers}) sound like words, and the words ({some_words}) do not."
        return [Finding(f"{text} Are they swapped?", "caveat", SPEAKERS_IN_DOUBT)]
    if sample.sounds_like_voices(words):
        text = f"The words ({some_words}) sound like speakers, so the figure may measure telling speakers apart."
        return [Finding(f"{text} Check the labels.", "caveat")]
    if sample.by_whisper and heard < CLEAR / 8:
        text = f"The sound does not fit the words ({some_words}): they do not differ as words do. Check the labels."
        return [Finding(text, "caveat")]
    if has_speakers and not speakers_checked and sample.share(sample.voice, speakers) < CLEAR / 4:
        text = f"The speakers ({some_speakers}) do not differ as voices do. Check that they are people, not takes."
        return [Finding(text, "caveat", SPEAKERS_IN_DOUBT)]
    return []


def refuse_strings_of_words(root: Path, recordings: Sequence[Recording], pattern: str) -> None:
    """Refuse inferred labels that seem to be sentences, and offer both readings."""
    if are_strings_of_words(r.label for r in recordings if not r.transcript):
        folders = pattern.split("/")[:-1]
        if not folders and len({r.path.parent for r in recordings}) > 1:
            folders = ["{speaker}"]
        as_text = "/".join([*folders, "{text}"])
        raise DataError(
            f"{root}: names such as {recordings[0].path.stem} may be strings of words. If they are, add "
            f"{shlex.quote(f'corpus.pattern={as_text}')} classifier=phones. If each is one word, add "
            f"{shlex.quote(f'corpus.pattern={pattern}')}"
        )


def _in_split(corpus: Corpus) -> list[Finding]:
    """A warning if speakers seem to be numbered anew on each side of the split, so that one name is two people."""
    words = Column([r.label for r in corpus.recordings])
    speakers = Column([r.speaker for r in corpus.recordings])
    speakers_by_split = Column([r.split for r in corpus.recordings]).within(speakers)
    if not corpus.speakers or speakers.counter_prefix is None or speakers_by_split.groups_like(speakers):
        return []
    sample = Sample(corpus.recordings, [words, speakers])
    if len(sample) < _FEWEST_RECORDINGS or not sample.sounds_like_voices(speakers_by_split, sample.same(speakers)):
        return []
    text = "Speakers of one number sound different across the split. If they are different people, give each a name."
    return [Finding(text)]


def in_left_out(left_out: Sequence[LeftOut]) -> list[Finding]:
    """One warning for each reason why something was left out that may have been a recording or a label."""
    items_by_reason: dict[str, list[str]] = {}
    for item, reason, harmless in left_out:
        if not harmless:
            items_by_reason.setdefault(reason, []).append(item)
    return [
        Finding(
            f"Left out {items[0]}{f' and {len(items) - 1:,} more' if len(items) > 1 else ''}: it {reason}.",
            kind=LEFT_OUT,
        )
        for reason, items in items_by_reason.items()
    ]
