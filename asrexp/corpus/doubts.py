"""Signs that the words or speakers are not what they seem, whichever reader gave them."""

import difflib
import re
import statistics
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence

from asrexp.base.errors import counted, listing
from asrexp.base.findings import Finding
from asrexp.base.text import APOSTROPHES
from asrexp.corpus.layout.acoustics import Sample
from asrexp.corpus.layout.columns import Column
from asrexp.corpus.layout.takes import unmarked
from asrexp.corpus.recordings import SPEAKERS_IN_DOUBT, UNKNOWN, Corpus, LeftOut, Recording

LEFT_OUT = "left out"  # a kind of finding
_FEWEST_HEARD = 16  # Fewer recordings say too little to contradict their owner.
_RARE = 4  # times fewer recordings than most speakers have
_NEAR = 0.65  # the share of two names' letters that match
_MOST_SLIPS = 20


def in_names(recordings: Sequence[Recording]) -> list[Finding]:
    found = []
    for field, effect in (("speaker", "all speakers count as unknown"), ("split", "the given split leaves them out")):
        blank = [r for r in recordings if not vars(r)[field]]
        if 0 < len(blank) < len(recordings):
            found.append(
                Finding(f"No {field} is given for {counted(len(blank), 'recording')}, such as {blank[0]}: {effect}.")
            )
    words = {word for r in recordings for word in (r.label.split() if r.transcript else [r.label])}
    if alike := _alike(words, lambda word: word.translate(APOSTROPHES).strip('.,;!?"')):
        found.append(Finding(f"These differ only in case or punctuation, yet count as different words: {alike}"))
    speakers = Counter(r.speaker for r in recordings)
    if alike := _alike(speakers, _bare_name) or _renumbered(speakers):
        text = f"These may be one person, yet count as different speakers: {alike}"
        found.append(Finding(text, "caveat", SPEAKERS_IN_DOUBT))
    if slips := _slips(speakers):
        found.append(Finding(f"These speakers have few recordings, and their names may be mistyped: {slips}"))
    if len(speakers) > 1 and "" not in speakers and len(speakers) == len(recordings):
        text = "Every speaker has one recording, so the speakers' names may only be the files'."
        found.append(Finding(text, "caveat", SPEAKERS_IN_DOUBT))
    return found


def _renumbered(speakers: Collection[str]) -> str:
    """`ali` and `ali_2` are likelier to be two takes than two people."""
    bare = {name: unmarked(name) for name in speakers}
    return listing(
        f"{short} and {name}" for name, short in bare.items() if short not in ("", name) and short in speakers
    )


def _slips(speakers: Counter[str]) -> str:
    """Rare names that are spelt nearly as a common one is. Numbers that differ are no slip."""
    usual = statistics.median(speakers.values()) if speakers else 0
    common = [name for name, n in speakers.items() if n > usual / _RARE]
    slips = []
    for name in [name for name, n in speakers.items() if name and n <= usual / _RARE][:_MOST_SLIPS]:
        numbered_alike = [other for other in common if re.findall(r"\d+", other) == re.findall(r"\d+", name)]
        for near in difflib.get_close_matches(name, numbered_alike, 1, _NEAR):
            if _bare_name(near.casefold()) != _bare_name(name.casefold()):  # Those are a caveat already.
                slips.append(f"{name} (for {near}?)")
    return listing(slips)


def _bare_name(name: str) -> str:
    """Without accents, marks or leading zeros."""
    plain = "".join(c for c in unicodedata.normalize("NFD", name) if not "\u0300" <= c <= "\u036f").replace("ı", "i")
    return re.sub(r"(?<!\d)[-_. ']+|[-_. ']+(?!\d)", "", re.sub(r"(?<!\d)0+(?=\d)", "", plain))


def _alike(names: Iterable[str], bare: Callable[[str], str]) -> str:
    spellings: dict[str, list[str]] = {}
    for name in sorted(names):
        # Turkish I may be the capital of ı, but kır and kir are two words.
        for lower in {name.replace("İ", "i").replace("I", i).casefold() for i in "iı"}:
            spellings.setdefault(bare(lower) or lower, []).append(name)
    return listing(sorted({" and ".join(dict.fromkeys(same)) for same in spellings.values() if len(set(same)) > 1}))


def in_sound(corpus: Corpus) -> list[Finding]:
    """Where the sound contradicts the labels that the user gave. They are used all the same."""
    recordings = [r for r in corpus.recordings if r.label != UNKNOWN]
    words, speakers = Column([r.label for r in recordings]), Column([r.speaker for r in recordings])
    if corpus.connected or len(recordings) < _FEWEST_HEARD or len(corpus.words) < 2 or not words.repeats:
        return []
    columns = [words, speakers] if len(corpus.speakers) > 1 and speakers.repeats else [words]
    sample = Sample(recordings, columns)
    if len(sample) < _FEWEST_HEARD:
        return []
    effects = sample.effects(columns)
    some_words, some_speakers = listing(words.distinct[:3]), listing(speakers.distinct[:3])
    if speakers in effects and words.groups_like(speakers):
        return [Finding("Each speaker says one word, so the figure may measure telling speakers apart.", "caveat")]
    if speakers in effects and effects[speakers].of_words and not effects[words].of_words:
        text = (
            f"The speakers ({some_speakers}) sound like words, and the words ({some_words}) do not. Are they swapped?"
        )
        return [Finding(text, "caveat", SPEAKERS_IN_DOUBT)]
    if not effects[words].of_words and sample.mixes_words(words):
        what = (
            "speakers, so the figure may measure telling speakers apart"
            if effects[words].of_voices
            else "mixtures of words"
        )
        return [Finding(f"The words ({some_words}) sound like {what}. Check the labels.", "caveat")]
    if speakers in effects and effects[speakers].of_no_voices:
        text = f"The speakers ({some_speakers}) do not differ as voices do. Check that they are people, not takes."
        return [Finding(text, "caveat", SPEAKERS_IN_DOUBT)]
    return []


def in_split(corpus: Corpus) -> list[Finding]:
    """Where speakers seem to be numbered anew on each side of the split."""
    words = Column([r.label for r in corpus.recordings])
    speakers = Column([r.speaker for r in corpus.recordings])
    people = Column([r.split for r in corpus.recordings]).within(speakers)
    if not corpus.speakers or speakers.counter_prefix is None or people.groups_like(speakers) or corpus.connected:
        return []
    sample = Sample(corpus.recordings, [words, speakers])
    if len(sample) < _FEWEST_HEARD or sample.effects([words, speakers, people])[people].of_no_voices:
        return []
    text = "Speakers of one number sound different across the split. If they are different people, give each a name."
    return [Finding(text)]


def in_left_out(left_out: Sequence[LeftOut]) -> list[Finding]:
    reasons: dict[str, list[str]] = {}
    for item, reason, harmless in left_out:
        if not harmless:
            reasons.setdefault(reason, []).append(item)
    return [
        Finding(
            f"Left out {items[0]}{f' and {len(items) - 1:,} more' if len(items) > 1 else ''}: it {reason}.",
            kind=LEFT_OUT,
        )
        for reason, items in reasons.items()
    ]
