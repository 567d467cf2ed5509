"""The features that a run trains and tests on."""

import functools
import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from asrexp.audio.noise import Mixture, with_noise
from asrexp.audio.reading import Audio, read_audio
from asrexp.base.errors import ConfigError, DataError
from asrexp.base.sentences import Sentence, say
from asrexp.corpus.recordings import Corpus, Recording
from asrexp.corpus.scan import map_audio
from asrexp.corpus.tree import audio_files
from asrexp.experiment.identity import frontend_key
from asrexp.experiment.settings import Experiment
from asrexp.frontend import BaseFrontend, cache
from asrexp.recognizer.tone import PitchContour, with_contour

TRAINING_SNRS = ((12, 25), (0, 12))  # dB; each range gives one noisy copy
SPEEDS = (0.9, 1.1)
_SECONDS_AT_ONCE = 15_000  # of audio, whose features are held in memory while the cache is filled


class Features(NamedTuple):
    """An array (frames, features) for each recording, in the corpus's order.

    Noisy and speed-perturbed copies are indexed alike, so a copy is always on its original's side of a split.
    """

    train: list[list[np.ndarray]]  # the originals, then each set of copies
    test: list[np.ndarray]


class Version(NamedTuple):
    """A version of the corpus's audio: as recorded, at another speed, or with noise added."""

    speed: float = 1
    snr: tuple[float, float] | None = None  # the range in dB from which each recording's SNR is drawn
    source: str = ""
    side: int = 0  # 0 for tests, then each noisy training copy
    seed: int = 0


def features_of(experiment: Experiment, corpus: Corpus) -> Features:
    """The experiment's training and test features, from the cache where it has them."""
    extraction = Extraction(experiment, corpus)
    *train, test = _versions(experiment)
    versions = list(dict.fromkeys([*train, test]))
    by_version = extraction.features(versions)
    if experiment.tone:
        contours = Extraction(experiment, corpus, PitchContour(extraction.frontend.sample_rate)).features(versions)
        by_version = {version: list(map(with_contour, by_version[version], contours[version])) for version in versions}
    return Features([by_version[version] for version in train], by_version[test])


def fill_cache(experiments: Sequence[Experiment], corpus: Corpus) -> None:
    """Cache the features of a sweep's points in advance, so that they share passes over the audio and do not race."""
    by_frontend: dict[str, list[Experiment]] = {}
    for experiment in experiments:
        by_frontend.setdefault(frontend_key(experiment.frontend_at(corpus.rate)), []).append(experiment)
    for group in by_frontend.values():
        extraction = Extraction(group[0], corpus)
        needed = dict.fromkeys(version for experiment in group for version in _versions(experiment))
        missing = extraction.missing(list(needed))
        at_once = max(1, int(_SECONDS_AT_ONCE // sum(recording.seconds for recording in corpus.recordings)))
        for first in range(0, len(missing), at_once):
            extraction.features(missing[first : first + at_once])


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
    """Computes and caches the features of one corpus under one front end: by default, the experiment's."""

    def __init__(self, experiment: Experiment, corpus: Corpus, frontend: BaseFrontend | None = None) -> None:
        self.frontend, self.folder = frontend or experiment.frontend_at(corpus.rate), experiment.cache
        self.recordings = corpus.recordings
        self._content = [frontend_key(self.frontend), [recording.digest for recording in self.recordings]]
        self._sources = functools.cache(_noise_sources)

    def missing(self, versions: list[Version]) -> list[Version]:
        """The versions whose features are not in the cache."""
        return [version for version in versions if not cache.entry(self.folder, self._key(version)).is_file()]

    def features(self, versions: list[Version]) -> dict[Version, list[np.ndarray]]:
        """Each version's features, an array for each recording. Those not yet cached are computed and stored."""
        computed = self._computed(self.missing(versions))
        for version, features in computed.items():
            cache.store(self.folder, self._key(version), features)
        return {version: computed.get(version) or self._loaded(version) for version in versions}

    def _loaded(self, version: Version) -> list[np.ndarray]:
        return cache.cached(self.folder, self._key(version), lambda: self._computed([version])[version])

    def _key(self, version: Version) -> object:
        sources = self._sources(version.source, version.side) if version.snr else []
        marks = [hashlib.sha256(s.samples.tobytes()).hexdigest() if isinstance(s, Audio) else s for s in sources]
        return [*self._content, version._replace(source=""), marks]

    def _computed(self, versions: list[Version]) -> dict[Version, list[np.ndarray]]:
        """Compute the features of all these versions in one pass over the audio."""
        if not versions:
            return {}

        def extract(recording: Recording, audio: Audio) -> list[np.ndarray]:
            played = self._played(recording, audio, versions)
            return [_checked(self.frontend.features(sound), self.frontend, recording) for sound in played]

        rows = map_audio(extract, self.recordings, "Features", self.frontend.thread_safe)
        return dict(zip(versions, map(list, zip(*rows))))

    def _played(self, recording: Recording, audio: Audio, versions: list[Version]) -> Iterator[Audio]:
        """Yield the recording's audio in each version. Versions that differ only in SNR get the same noise."""
        drawn: dict[Version, tuple[float, Mixture]] = {}
        for version in versions:
            if not version.snr:
                yield replace(audio, rate=round(audio.rate * version.speed))
                continue
            if (at_any_level := version._replace(snr=None)) not in drawn:
                # Seeded by the sound, so a recording gets the same noise whatever else is in the corpus.
                rng = np.random.default_rng([version.seed, version.side, int(recording.digest, 16)])
                sources = self._sources(version.source, version.side)
                source = sources[rng.integers(len(sources))]
                place = rng.random()  # how far up the range its SNR lies
                heard = audio.resampled(self.frontend.sample_rate or audio.rate)
                drawn[at_any_level] = place, with_noise(heard, source, rng)
            low, high = version.snr
            place, mixture = drawn[at_any_level]
            yield mixture.at(low + (high - low) * place)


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
