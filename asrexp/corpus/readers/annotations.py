"""Recordings that each have a file of labels: a TextGrid, an ELAN file, subtitles, Audacity labels or a transcript."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from asrexp.audio.reading import VIDEO, read_audio
from asrexp.base.errors import DataError
from asrexp.base.findings import Finding
from asrexp.base.text import as_written, clean, read_text
from asrexp.corpus import transcripts
from asrexp.corpus.layout.candidates import TAKE_HINT
from asrexp.corpus.layout.columns import Column
from asrexp.corpus.layout.patterns import name_of, read_names
from asrexp.corpus.ledger import Ledger
from asrexp.corpus.readers import audacity
from asrexp.corpus.readers.paths import split_folders
from asrexp.corpus.readers.tiers import (
    CONFIDENCE,
    DRAFTED,
    LABELLED_BY,
    OURS,
    SPEAKER_GUESSED,
    Interval,
    Tier,
    choice,
    elan,
    subtitles,
    textgrid,
)
from asrexp.corpus.recordings import UNTRANSCRIBED, Recording, split_named
from asrexp.corpus.tree import Tree
from asrexp.language.orthography import Orthography

TIERED = (".eaf", ".textgrid", *subtitles.SUFFIXES)
_SUFFIXES = (*TIERED, ".lab", ".txt")  # in order of preference, if a recording has several
_PAUSES = frozenset(["sil", "sp", "<sil>", "<eps>", "<p:>", "<p>", "_", "#", "spn", "{spn}", "{sil}", "{sp}"])
_IN_SAMPLES = re.compile(r"\s*\d+\s+\d{4,}\s+\D")  # TIMIT's and HTK's times
_XLABEL = re.compile(r"(?m)^#\s*\n\s*[\d.]+\s+\d+\s")  # Festival's label files
_CLOCK_TIMES = re.compile(r"(?m)\t\d+:\d\d:\d\d[.,]\d+\t")  # ELAN's tab-delimited export
_DATE = re.compile(r"\d{4}[-_.]\d\d[-_.]\d\d|\d\d[-_.]\d\d[-_.]\d{4}")


def sidecars(tree: Tree) -> dict[Path, Path]:
    """For each recording that has one, its file of labels: beside it, in a mirrored folder, or linked to it."""
    tree = tree._replace(audio=sorted(set(tree.audio) - videos_beside_sound(tree)))
    stem_counts = Counter(audio.stem for audio in tree.audio)
    beside = {(audio.parent, audio.stem): audio for audio in reversed(tree.audio)}
    unique = {audio.stem: audio for audio in tree.audio if stem_counts[audio.stem] == 1}
    place_counts = Counter((audio.parent.name, audio.stem) for audio in tree.audio)
    mirrored = {(a.parent.name, a.stem): a for a in tree.audio if place_counts[a.parent.name, a.stem] == 1}
    stems = Counter((path.parent, Path(path.stem).stem, path.suffix.lower()) for path in tree.others)
    label_files: dict[Path, Path] = {}
    for suffix in _SUFFIXES:
        for path in (path for path in tree.others if path.suffix.lower() == suffix):
            audio = beside.get((path.parent, path.stem)) or unique.get(path.stem)
            audio = audio or mirrored.get((path.parent.name, path.stem))
            if not audio and suffix in subtitles.SUFFIXES and stems[path.parent, Path(path.stem).stem, suffix] == 1:
                audio = beside.get(
                    (path.parent, Path(path.stem).stem)
                )  # story.en.srt, unless there is story.fr.srt too
            if not audio and suffix == ".eaf":
                with suppress(DataError):  # It will be listed as not read.
                    audio = next(filter(None, (unique.get(Path(name).stem) for name in elan.media_names(path))), None)
            if audio:
                label_files.setdefault(audio, path)
    return label_files


def videos_beside_sound(tree: Tree) -> set[Path]:
    sounds = {audio.with_suffix("") for audio in tree.audio if audio.suffix.lower() not in VIDEO}
    return {audio for audio in tree.audio if audio.suffix.lower() in VIDEO and audio.with_suffix("") in sounds}


def any_intervals(labels: dict[Path, Path], encoding: str | None) -> bool:
    """Whether any of the first 50 .txt label files holds timed Audacity labels."""
    texts = [path for path in labels.values() if path.suffix.lower() == ".txt"]
    with suppress(DataError):
        return any(audacity.are_labels(read_text(path, encoding)) for path in texts[:50])
    return False


@dataclass
class AnnotationReader:
    """Reads the recordings' label files into a ledger."""

    pattern: str | None  # for the speaker and the split
    encoding: str | None
    tier: str | None
    verbatim: bool  # whether tiers are chosen as they were for configs without `corpus.verbatim`
    ledger: Ledger
    of_words: bool = False  # whether the tiers that were read have a name such as `words`
    unlabelled: dict[Path, str] = field(default_factory=dict)  # each with the message, should that be a fault

    def read(self, tree: Tree, labels: dict[Path, Path]) -> None:
        """Enter the tree's recordings in the ledger. `labels` gives the label file of each audio file."""
        tiers: dict[Path, list[Tier]] = {}
        formats: set[str] = set()
        self.ledger.handled.update(labels.values())
        takes = self._takes(tree, labels)
        for take in takes:
            path = labels[take.path]
            try:
                if path.suffix.lower() in subtitles.SUFFIXES:
                    tiers[take.path] = subtitles.read_subtitles(path, self.encoding)
                    formats.add("subtitles")
                elif path.suffix.lower() in TIERED:
                    is_elan = path.suffix.lower() == ".eaf"
                    tiers[take.path] = (
                        elan.read_eaf(path, take.path)
                        if is_elan
                        else textgrid.read_textgrid(path, self.encoding, take.path)
                    )
                    formats.add("ELAN files" if is_elan else "TextGrids")
                else:
                    formats.add(self._read_text(take, path))
            except DataError as error:
                self.ledger.unusable.append(str(error))
        self.ledger.layout = " and ".join(sorted(formats)) or "files of labels"
        self.ledger.kind = "tiers" if tiers else "audacity" if "Audacity labels" in formats else "transcripts"
        if tiers:
            self._read_tiers([take for take in takes if take.path in tiers], tiers, labels)
        if formats != {"Audacity labels"} and "{speaker}" not in (self.pattern or ""):
            self._speakers_from_folders(tree)
        for file, fault in self.unlabelled.items():
            if self.of_transcripts:
                self.ledger.leave_out(file, UNTRANSCRIBED, harmless=True)
            else:
                self.ledger.unusable.append(fault)

    @cached_property
    def of_transcripts(self) -> bool:
        """Whether the labels that were read are transcripts, of which a corpus seldom has one for every recording."""
        recordings = self.ledger.recordings
        task = transcripts.task_of(recordings, Orthography().fit([r.label for r in recordings]), "auto")
        return any(task.chosen({"labels as transcripts": True}))

    def _takes(self, tree: Tree, labels: dict[Path, Path]) -> list[Recording]:
        """An unlabelled recording for each audio file. One that lacks labels or misses the pattern is unusable."""
        names = [name_of(file, tree.root) for file in tree.audio]
        takes, videos = [], videos_beside_sound(tree)
        for file, fields, split in zip(tree.audio, read_names(self.pattern or "*", names).fields, split_folders(names)):
            self.ledger.handled.add(file)
            if file in videos:
                self.ledger.leave_out(file, "is the video of a recording whose sound file is used", harmless=True)
            elif fields is None:
                self.ledger.unusable.append(f"{file}: does not fit the pattern {self.pattern}. Change corpus.pattern.")
            elif file not in labels:
                self.unlabelled[file] = f"{file}: has no labels, unlike the others. Put its file of labels beside it."
            else:
                takes.append(
                    Recording(file, "", fields.get("speaker", ""), split_named(fields.get("split", "")) or split)
                )
        return takes

    def _read_text(self, take: Recording, path: Path) -> str:
        """Read a take's .txt or .lab file into the ledger, and return the name of its format."""
        text = read_text(path, self.encoding, "corpus.encoding")
        if path.suffix.lower() == ".lab" and audacity.are_labels(text):  # as WaveSurfer writes them
            audacity.read_labels(take, path, text, self.ledger, _PAUSES)
            return "timed labels"
        if _CLOCK_TIMES.search(text):
            raise DataError(
                f"{path}: is ELAN's tab-delimited export, which is not read. Put the .eaf file here instead."
            )
        if _XLABEL.search(text):
            raise DataError(f"{path}: has Festival's times and colours. Keep only the words, or save it as a TextGrid.")
        if audacity.are_labels(text):
            audacity.read_labels(take, path, text, self.ledger)
            return "Audacity labels"
        if re.search(r"(?m)^[^\t\n]+\t(.*\t)?\d+[.,]?\d*\t\d+[.,]?\d*\t", text):
            raise DataError(
                f"{path}: is a table of times, like ELAN's tab-delimited export. Give the .eaf file instead."
            )
        if _IN_SAMPLES.match(text):
            raise DataError(f"{path}: has times that are not in seconds, as TIMIT's and HTK's do. Keep only the words.")
        if clean(text):
            lines = tuple(filter(None, map(as_written, text.splitlines())))
            self.ledger.use(replace(take, label=as_written(text), transcript=True, lines=lines if lines[1:] else ()))
        else:
            self.unlabelled[take.path] = f"{path}: is empty. Write there what is said in {take.path.name}."
        return "transcripts"

    def _read_tiers(self, takes: list[Recording], tiers: dict[Path, list[Tier]], labels: dict[Path, Path]) -> None:
        """Choose the tiers that hold the words, over all the files, and enter their intervals in the ledger."""
        unchecked = {
            path: [i for tier in of_file if tier.kind == LABELLED_BY for i in tier.intervals if i.label == "model"]
            for path, of_file in tiers.items()
        }
        guessed = {path for path, of_file in tiers.items() if any(tier.name == SPEAKER_GUESSED for tier in of_file)}
        takes = [replace(take, speaker_guessed=take.path in guessed) for take in takes]
        # A draft's sentences are what gets corrected, and are read whatever other files call their tier.
        drafts = {
            path: [tier for tier in of_file if tier.name == DRAFTED]
            for path, of_file in tiers.items()
            if {DRAFTED, CONFIDENCE} <= {tier.name for tier in of_file} and all(t.name != self.tier for t in of_file)
        }
        tiers, chosen = self._chosen({path: of_file for path, of_file in tiers.items() if path not in drafts})
        if drafts:
            tiers, chosen = tiers | drafts, chosen | {DRAFTED}
        all_tiers = [tier for of_file in tiers.values() for tier in of_file]
        kinds = sorted({tier.kind for tier in all_tiers if tier.name in chosen})
        texts = [interval.label for tier in all_tiers if tier.name in chosen for interval in tier.intervals]
        # A label with spaces that many recordings share is one fixed phrase.
        are_sentences = 2 * len(set(texts)) > len(texts)
        for take in takes:
            path = labels[take.path]
            if not any(tier.name in chosen and tier.intervals for tier in tiers[take.path]):
                self.ledger.leave_out(path, "has no labels in the tier that is read")
            channels = _channels(take.path, [tier for tier in tiers[take.path] if tier.name in chosen], path)
            for tier in tiers[take.path]:
                if tier.name in chosen and not tier.points:
                    # Speaker A of one file is not speaker A of another.
                    anonymous = len(takes) > 1 and re.fullmatch(r"(?i)[AB]|speaker\W?[12AB]?", tier.speaker)
                    speaker = "" if anonymous else tier.speaker
                    transcript = tier.subdivided or (are_sentences and not tier.of_words)
                    tier_take = replace(
                        take, speaker=take.speaker or speaker, transcript=transcript, channel=channels.get(tier.name)
                    )
                    self._read_intervals(tier_take, tier, path, unchecked[take.path])
                elif tier.intervals:
                    self.ledger.leave_out(
                        f"{path}, tier {tier.name}", "is not the tier that is read (corpus.tier)", harmless=True
                    )
        self.of_words = all(tier.of_words for tier in all_tiers if tier.name in chosen)
        if kinds != [subtitles.KIND]:
            self.ledger.layout += f" (tier {', '.join(kinds)})"

    def _chosen(self, tiers: choice.Files) -> tuple[choice.Files, set[str]]:
        """The files' tiers with their speakers, less asrexp's remarks, and the names of those that hold the speech."""
        tiers = {path: [tier for tier in of_file if tier.kind not in OURS] for path, of_file in tiers.items()}
        if not self.tier or all(tier.name != self.tier for of_file in tiers.values() for tier in of_file):
            tiers = choice.with_speaker_tiers(tiers)
        if not self.verbatim:
            tiers = choice.with_roles(tiers)
        all_tiers = [tier for of_file in tiers.values() for tier in of_file]
        chosen, is_guess = choice.word_tiers(all_tiers, self.tier, not self.verbatim)
        if is_guess:
            kind = min(tier.kind for tier in all_tiers if tier.name in chosen)
            text = f"We guess that the tier {kind} holds the speech. To be sure, add one of these:"
            self.ledger.findings.append(Finding(text + choice.choices(all_tiers)))
        return tiers, chosen

    def _read_intervals(self, take: Recording, tier: Tier, path: Path, unchecked: list[Interval]) -> None:
        for number, (start, end, label) in enumerate(tier.intervals, 1):
            place = f"{path}, tier {tier.name}, label {number} ({label})"
            with self.ledger.entry(place):
                if label in _PAUSES:
                    self.ledger.leave_out(place, "is a pause", harmless=True)
                elif start is None or end is None or end <= start:
                    raise DataError("has no start and end of its own. Align it, or choose another corpus.tier.")
                else:
                    by_model = any((i.start or 0) <= (start + end) / 2 <= (i.end or 0) for i in unchecked)
                    self.ledger.use(replace(take, label=label, start=start, end=end, by_model=by_model))

    def _speakers_from_folders(self, tree: Tree) -> None:
        """If no speaker is known, take them from the first folder level that varies, like the Montreal Forced Aligner.

        A level that sorts by word, take, date, sex or split is passed over.
        """
        recordings = self.ledger.recordings
        if not recordings or any(r.speaker for r in recordings):
            return
        for level, folders in enumerate(zip(*(r.path.relative_to(tree.root).parts[:-1] for r in recordings))):
            column = Column(folders)
            n_pairs = len({(r.label, folder) for r, folder in zip(recordings, folders)})
            sorts_words = n_pairs == len({r.label for r in recordings}) < len(recordings)
            sorts_takes = TAKE_HINT.search(column.counter_prefix or "") or all(map(_DATE.fullmatch, column.distinct))
            sorts_sexes_or_splits = column.of_sexes or all(map(split_named, column.distinct))
            if len(column.distinct) > 1 and not (sorts_words or sorts_takes or sorts_sexes_or_splits):
                recordings[:] = [replace(r, speaker=clean(folder)) for r, folder in zip(recordings, folders)]
                self.ledger.layout += ", with a folder per speaker"
                self.ledger.speakers_guessed = True
                self.ledger.pattern = "{speaker}" + "/*" * (
                    len(recordings[0].path.relative_to(tree.root).parts) - 1 - level
                )
                return


def _channels(audio: Path, tiers: list[Tier], labels: Path) -> dict[str, int]:
    """The channel of each tier, if a TextGrid has two speakers and the recording two channels that differ.

    As for the Montreal Forced Aligner the first tier is the left channel, unless the sound is louder the other way.
    """
    if labels.suffix.lower() != ".textgrid" or len(tiers) != 2 or tiers[0].speaker == tiers[1].speaker:
        return {}
    try:
        left, right = (read_audio(audio, channel) for channel in (0, 1))
        powers = [
            [sum(np.square(side.cut(i.start, i.end).samples).sum() for i in tier.intervals) for side in (left, right)]
            for tier in tiers
        ]
    except DataError:  # Reading the recordings will report it.
        return {}
    if not (left.samples.any() and right.samples.any()) or abs(np.corrcoef(left.samples, right.samples)[0, 1]) > 0.9:
        return {}
    swapped = powers[0][1] * powers[1][0] > 2 * powers[0][0] * powers[1][1]
    return {tiers[0].name: int(swapped), tiers[1].name: int(not swapped)}
