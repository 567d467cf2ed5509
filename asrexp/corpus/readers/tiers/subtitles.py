"""SubRip and WebVTT subtitles, as a tier for each speaker."""

import html
import math
import re
from collections import Counter
from pathlib import Path

from asrexp.base.errors import DataError
from asrexp.base.text import as_written, clean, read_text
from asrexp.corpus.readers.tiers import LABELLED_BY, Interval, Tier
from asrexp.corpus.rows import seconds

SUFFIXES = (".srt", ".vtt")
KIND = "subtitles"
_TIME = r"\d+(?::\d+){1,2}(?:[.,]\d+)?"
_TIMES = re.compile(rf"\s*({_TIME})\s*(?:-+|[–—]) ?>\s*({_TIME})(?:\s.*)?")
_NOT_A_CUE = re.compile(r"(WEBVTT|NOTE|STYLE|REGION)\b")
_VOICE = re.compile(r"<v(?:\.[^\s>]+)?\s+([^>]+)>")
# The formats' own markup. Any other <word> is a note, as it is in other transcripts.
_MARKUP = re.compile(
    r"(?is)<rt>.*?(</rt>|(?=</ruby>))|</?(?:[biusv]|c|font|lang|ruby|span)(?:[\s.][^>]*)?>|<[\d:.]+>|\{\\[^}]*\}"
)
_NEW_LINE = re.compile(r"(?i)<br ?/?>|\\N")
_TURN = re.compile(r"^(?:[-–—]|>>)\s*")  # at the start of a line, another person
_NAME = re.compile(r"([^\W\d_][\w.'’-]*(?: [\w.'’-]+){0,2}):(?:\s+|$)")


def read_subtitles(path: Path, encoding: str | None) -> list[Tier]:
    """The cues of each speaker, without markup. A cue in which several people speak belongs to no one."""
    cues = [(start, end, _turns(lines)) for start, end, lines in _cues(path, encoding)]
    names = _names([text for _, _, turns in cues for _, text in turns])
    by_speaker: dict[str, list[Interval]] = {}
    speaker = ""
    for start, end, turns in cues:
        speakers, texts = set(), []
        for k, (voice, text) in enumerate(turns):
            if (named := _NAME.match(text)) and named[1] in names:
                voice, text = voice or named[1], text[named.end() :]
            speaker = voice or ("" if k else speaker)  # Someone speaks on until another does.
            speakers.add(speaker)
            texts.append(text)
        if label := as_written(" ".join(texts)):
            by_speaker.setdefault(speaker if len(speakers) == 1 else "", []).append(Interval(start, end, label))
    tiers = [Tier(f"{KIND}@{name}" if name else KIND, said, name) for name, said in by_speaker.items()]
    if f"NOTE {LABELLED_BY}: model" in read_text(path, encoding, "corpus.encoding"):
        tiers.append(Tier(LABELLED_BY, [Interval(0, math.inf, "model")]))
    return tiers


def _cues(path: Path, encoding: str | None) -> list[tuple[float, float, list[str]]]:
    """Each cue's start, end and lines. Raises DataError, with the line, for times that cannot be read."""
    lines = list(map(as_written, read_text(path, encoding, "corpus.encoding").split("\n")))
    cues: list[tuple[float, float, list[str]]] = []
    in_cue = False
    for k, (before, line, after) in enumerate(zip(["", *lines], lines, [*lines[1:], ""])):
        if times := _TIMES.fullmatch(line):
            start, end = (seconds(time) or 0 for time in times.groups())
            if end < start:
                raise DataError(f"{path}, line {k + 1}: ends before it starts. Mend its times.")
            cues.append((start, end, []))
            in_cue = True
        elif "-->" in line or re.match(rf"{_TIME}\W+{_TIME}$", line):
            raise DataError(f"{path}, line {k + 1}: has no times like 00:01:02,500 --> 00:01:04,000. Mend them.")
        elif not before and _NOT_A_CUE.match(line):
            in_cue = False
        elif in_cue and line and not _names_a_cue(line, before, after or next(filter(None, lines[k + 1 : k + 4]), "")):
            cues[-1][2].append(line)
    if not cues and any(line and not _NOT_A_CUE.match(line) for line in lines[1:]):
        raise DataError(f"{path}: has no subtitles with times like 00:01:02,500 --> 00:01:04,000. Export it again.")
    return [cue for cue in cues if cue[0] < cue[1]]


def _names_a_cue(line: str, before: str, after: str) -> bool:
    """Whether a line is the number or name of the next cue, and not the text of the last."""
    return bool(_TIMES.fullmatch(after)) and not _TIMES.fullmatch(before) and (line.isdecimal() or not before)


def _turns(lines: list[str]) -> list[tuple[str, str]]:
    """The voice and the text of each person's turn in a cue. The voice is empty unless WebVTT's tag gives it."""
    turns: list[tuple[str, str]] = []
    for line in _NEW_LINE.sub("\n", "\n".join(lines)).split("\n"):
        parts = ["", *_VOICE.split(line)]
        for voice, marked_up in zip(parts[::2], parts[1::2]):
            text = html.unescape(_MARKUP.sub("", marked_up)).strip()
            if voice or _TURN.match(text) or (text and not turns):
                turns.append((clean(html.unescape(voice)), _TURN.sub("", text)))
            elif text:
                turns[-1] = turns[-1][0], f"{turns[-1][1]} {text}"
    return turns


def _names(turns: list[str]) -> set[str]:
    """The speakers' names among the words before a colon. A colon may also mark length, so they must stand out."""
    counts = Counter(named[1] for text in turns if (named := _NAME.match(text)) and not named[1][0].islower())
    in_most = 2 * counts.total() > len(turns) and 2 * len(counts) <= counts.total()
    return {name for name in counts if in_most or (name.isupper() and len(name) > 1)}
