"""The features that a run trains and tests on."""

import functools
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from asrexp.audio.reading import Audio, read_audio
from asrexp.audio.versions import Version, played
from asrexp.base.errors import ConfigError, DataError
from asrexp.base.prose import Sentence, say
from asrexp.corpus.recordings import Corpus, Recording
from asrexp.corpus.scan import map_audio
from asrexp.corpus.tree import audio_files
from asrexp.experiment.settings import Experiment
from asrexp.frontend import BaseFrontend
from asrexp.frontend.base import Features
from asrexp.frontend.cache import Cache, frontend_key
from asrexp.frontend.pitch import PitchContour, with_contour
from asrexp.recognizer import Examples

TRAINING_SNRS = ((12, 25), (0, 12))  # dB; each range gives one noisy copy
SPEEDS = (0.9, 1.1)
_SECONDS_UNSAVED = 20  # of work, which is the most that a crash can lose
_SECONDS_AT_ONCE = 15_000  # of audio, whose features are held in memory while the cache is filled


class CorpusFeatures(NamedTuple):
    """Each recording's features, in the corpus's order.

    Noisy and speed-perturbed copies are indexed alike, so a copy is always on its original's side of a split.
    """

    train: Examples
    test: list[Features]


def groups_of(corpus: Corpus) -> np.ndarray:
    """Each recording's speaker, as an array (recordings,). If speakers are unknown, each is a group of its own."""
    return np.array([r.speaker if corpus.speakers else r.digest for r in corpus.recordings])


def features_of(experiment: Experiment, corpus: Corpus) -> CorpusFeatures:
    """The experiment's training and test features, from the cache where it has them."""
    frontend = experiment.frontend_at(corpus.rate)
    *train, test = _versions(experiment)
    versions = list(dict.fromkeys([*train, test]))
    extraction = Extraction(frontend, experiment.cache)
    frames = extraction.features(corpus.recordings, versions)
    by_version = {version: list(map(Features, frames[version])) for version in versions}
    if experiment.tone:
        tracker = Extraction(PitchContour(frontend.sample_rate), experiment.cache)
        contours = tracker.features(corpus.recordings, versions)
        by_version = {version: list(map(with_contour, frames[version], contours[version])) for version in versions}

    def replayed(rows: np.ndarray, copies: Sequence[Version]) -> list[list[np.ndarray]]:
        return list(extraction.features([corpus.recordings[i] for i in rows], copies).values())

    labels = np.array([r.label for r in corpus.recordings])
    examples = Examples([by_version[version] for version in train], labels, groups_of(corpus), replayed)
    return CorpusFeatures(examples, by_version[test])


def fill_cache(experiments: Sequence[Experiment], corpus: Corpus) -> None:
    """Cache the features of a sweep's points in advance, so that they share passes over the audio and do not race."""
    by_frontend: dict[str, list[Experiment]] = {}
    for experiment in experiments:
        by_frontend.setdefault(frontend_key(experiment.frontend_at(corpus.rate)), []).append(experiment)
    for group in by_frontend.values():
        extraction = Extraction(group[0].frontend_at(corpus.rate), group[0].cache)
        needed = dict.fromkeys(version for experiment in group for version in _versions(experiment))
        missing = [version for version in needed if extraction.lacks(corpus.recordings, version)]
        at_once = max(1, int(_SECONDS_AT_ONCE // sum(recording.seconds for recording in corpus.recordings)))
        for first in range(0, len(missing), at_once):
            extraction.features(corpus.recordings, missing[first : first + at_once])


def describe_versions(experiment: Experiment) -> list[Sentence]:
    """Sentences on the noise and the changes of speed in training and in tests."""
    noise, sentences = experiment.noise, []
    recorded = noise.source not in ("white", "pink")
    kind = f"the recorded noise {Path(noise.source).name}" if recorded else f"{noise.source} noise"
    if experiment.perturb_speed:
        sentences.append(say(f"Training also used copies at {SPEEDS[0]} and {SPEEDS[1]} times the speed"))
    if noise.train:
        ranges = " and ".join(f"{low} to {high} dB" for low, high in TRAINING_SNRS)
        text = f"Training also used two copies of each recording in {{kind}}, at signal-to-noise ratios from {ranges}"
        sentences.append(say(text, kind=kind))
    if noise.test_snr is not None:
        text = "The test recordings had {kind} added, at {snr} dB below the power of their speech"
        sentences.append(say(text, kind=kind, snr=noise.test_snr))
    if recorded and (noise.train or noise.test_snr is not None):
        sentences.append(say("Tests drew on the first half of each noise recording only, and training on the second"))
    return sentences


def _versions(experiment: Experiment) -> list[Version]:
    """The versions of the audio that the experiment trains on, followed by the one that it is tested on."""
    noise, seed = experiment.noise, experiment.seed
    versions = [Version()]
    if noise.train:
        versions += [Version(1, snr, noise.source, side, seed) for side, snr in enumerate(TRAINING_SNRS, 1)]
    if experiment.perturb_speed:
        versions += map(Version, SPEEDS)
    if noise.test_snr is None:
        return [*versions, Version()]
    return [*versions, Version(1, (noise.test_snr, noise.test_snr), noise.source, 0, seed)]


class Extraction:
    """Computes one front end's features of recordings, and keeps them in the cache in `folder`."""

    def __init__(self, frontend: BaseFrontend, folder: Path) -> None:
        self.frontend, self._folder, self._key = frontend, folder, frontend_key(frontend)
        self._sources = functools.cache(_noise_sources)

    def lacks(self, recordings: Sequence[Recording], version: Version) -> bool:
        return bool(self._cache(version).missing(r.digest for r in recordings))

    def features(self, recordings: Sequence[Recording], versions: Sequence[Version]) -> dict[Version, list[np.ndarray]]:
        """For each version, an array for each recording. What the cache lacks is computed in one pass, and stored."""
        found = {version: self._cache(version).load(r.digest for r in recordings) for version in versions}
        noises = {version: self._noises(version) for version in versions}

        unsaved: dict[Version, dict[str, np.ndarray]] = {version: {} for version in versions}
        lock, saved_at = threading.Lock(), time.monotonic()

        def save() -> None:
            nonlocal saved_at
            for version, computed in unsaved.items():
                found[version] |= computed
                if len(widths := {x.shape[1] for x in found[version].values()}) > 1:
                    raise DataError(
                        f"The front end gave {min(widths)} to {max(widths)} features. It must give (frames, features)."
                    )
                self._cache(version).store(computed)
                computed.clear()
            saved_at = time.monotonic()

        def extract(recording: Recording, audio: Audio) -> None:
            missing = [version for version in versions if recording.digest not in found[version]]
            for version, sound in zip(missing, played(audio, missing, noises, self.frontend.sample_rate)):
                frames = _checked(self.frontend.features(sound), self.frontend, recording)
                with lock:
                    unsaved[version][recording.digest] = frames
                    if time.monotonic() > saved_at + _SECONDS_UNSAVED:
                        save()

        new = [r for r in recordings if any(r.digest not in arrays for arrays in found.values())]
        try:
            map_audio(extract, new, "Features", self.frontend.thread_safe)
        finally:  # Encoding can take an hour, so Ctrl-C must lose none of it.
            with lock:
                save()
        return {version: [arrays[r.digest] for r in recordings] for version, arrays in found.items()}

    def _noises(self, version: Version) -> list[Any]:
        return self._sources(version.source, version.side) if version.snr else []

    def _cache(self, version: Version) -> Cache:
        noises = [noise.digest if isinstance(noise, Audio) else noise for noise in self._noises(version)]
        return Cache(self._folder, [self._key, version._replace(source=""), noises])


def _checked(features: Any, frontend: BaseFrontend, recording: Recording) -> np.ndarray:
    frames = np.asarray(features)
    if frames.ndim != 2 or not frames.size or frames.dtype.kind not in "fiu" or not np.isfinite(frames).all():
        raise DataError(
            f"{recording}: {type(frontend).__name__}.features gave an array of shape {frames.shape}, or numbers that "
            "are not finite. It must give (frames, features), with one frame at least."
        )
    return frames


def _noise_sources(source: str, side: int) -> list[Any]:
    """The noises to draw from: "white", "pink", or halves of the noise recordings at the path `source`.

    Testing (side 0) gets the first half of each recording and training the second, so no noise is in both.
    """
    if source in ("white", "pink"):
        return [source]
    path = Path(source)
    if not (files := audio_files(path) if path.is_dir() else [path]):
        raise ConfigError(f"noise.source={source} holds no audio files. Give white, pink, a recording or a folder.")
    sounds = [read_audio(file) for file in files]
    return [(a.cut(a.seconds / 2, None) if side else a.cut(0, a.seconds / 2)).checked() for a in sounds]
