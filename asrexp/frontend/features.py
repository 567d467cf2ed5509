"""The MFCC front end's settings, and the path from a recording to its features."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from asrexp.audio.reading import Audio
from asrexp.audio.segments import at_pauses
from asrexp.audio.words import describe_trimming, speech_runs, speech_span
from asrexp.base.errors import ConfigError
from asrexp.base.prose import Outline, Sentence, say
from asrexp.base.settings import NonNegative, Range, check_settings, settings_of
from asrexp.frontend import mfcc
from asrexp.frontend.base import HIGHEST_DEFAULT_RATE, BaseFrontend

# The mean spectrum of a short word is mostly the word; that of a long sentence is mostly the voice and microphone.
# `normalize=partial` removes half of it at this length.
_HALF_MEAN_SECONDS = 1.0
_NORMALISATIONS = {
    "none": "They were not normalised",
    "level": "In each recording, the zeroth coefficient's maximum was subtracted from it",
    "partial": (
        "In each recording, the zeroth coefficient was shifted to a maximum of 0. Each coefficient was then lowered by "
        f"T / (T + {_HALF_MEAN_SECONDS:g}) times its own mean, where T is the duration in seconds"
    ),
    "mean": "Each recording's mean was subtracted",
    "mean_variance": "Each recording's coefficients were normalised to mean 0 and variance 1",
}
_MARGIN = 0.05  # seconds around a stretch of speech
_CHUNK = 4096  # frames whose spectra are held at once


@dataclass(frozen=True)
class Frontend(BaseFrontend):
    """MFCC with deltas, normalisation and trimming.

    >>> tone = np.sin(np.arange(4000) / 3)
    >>> Frontend(sample_rate=8000).features(Audio(tone, 8000)).shape
    (49, 39)
    """

    outline: ClassVar = Outline(
        "MFCC",
        "mel-frequency cepstral coefficients (MFCC), which describe the spectrum of each short frame of a recording",
        "davis1980",
    )

    method: Literal["mfcc", "librosa"] = "mfcc"
    sample_rate: Annotated[int, Range(4000, 192000)] | None = None
    trim: bool = True
    preemphasis: Annotated[float, Range(0, 1)] = 0.97
    window_ms: Annotated[float, Range(2, 500)] = 25.0
    hop_ms: Annotated[float, Range(1, 500)] = 10.0
    window: Literal["hamming", "hann", "rectangular"] = "hamming"
    n_fft: Annotated[int, Range(16, 2**17)] | None = None
    n_mels: Annotated[int, Range(1, 256)] = 26
    low_hz: NonNegative = 100.0
    high_hz: float = -300.0  # As in Kaldi, 0 or less counts down from half the sample rate.
    floor_db: Annotated[float, Range(10, 300)] | None = 48.0
    n_mfcc: Annotated[int, Range(1, 256)] = 13
    lifter: Annotated[int, Range(0, 100)] = 22
    normalize: Literal["none", "level", "partial", "mean", "mean_variance"] = "partial"
    deltas: Annotated[int, Range(0, 3)] = 2
    longest_seconds: Annotated[float, Range(3)] | None = 15.0  # A longer recording is normalised in stretches.

    former_values: ClassVar = {"longest_seconds": None}

    def __post_init__(self) -> None:
        check_settings(type(self), settings_of(self), "frontend.")
        if self.n_mfcc > self.n_mels:
            raise ConfigError(f"frontend.n_mfcc={self.n_mfcc} is more than frontend.n_mels={self.n_mels}: lower it.")
        if self.hop_ms > self.window_ms:
            raise ConfigError(
                f"frontend.hop_ms={self.hop_ms} is more than frontend.window_ms={self.window_ms}: lower it."
            )
        if self.sample_rate is not None:
            self._check_spectrum(self.sample_rate)

    def at_rate(self, corpus_rate: int) -> "Frontend":
        """This front end with an unset `sample_rate` set to the corpus's, up to 16 kHz."""
        return self if self.sample_rate else replace(self, sample_rate=min(corpus_rate, HIGHEST_DEFAULT_RATE))

    def settled(self, corpus_rate: int, phones: bool) -> "Frontend":
        return self.at_rate(corpus_rate)

    def config(self) -> dict[str, Any]:
        """The settings from which to build it again. Only a subclass adds `_target_`, as this class is the default."""
        return asdict(self) if type(self) is Frontend else super().config()

    def describe(self) -> list[Sentence]:
        sentences = [self._describe_rate()]
        sentences.append(describe_trimming() if self.trim else say("Recordings were not trimmed"))
        text = (
            "The features were {n_mfcc} mel-frequency cepstral coefficients (the zeroth included), computed by "
            "{program} with a pre-emphasis of {preemphasis}, {window} windows of {window_ms} ms every {hop_ms} ms, "
            "an FFT of {n_fft} points, {n_mels} mel filters from {low_hz} to {high_hz} Hz, and "
        )
        text += "a lifter of {lifter}" if self.lifter else "no lifter"
        values = {
            name: value for name, value in (settings_of(self) | self.settings_used()).items() if f"{{{name}}}" in text
        }
        values |= {"window": self.window.capitalize(), "program": "librosa" if self.method == "librosa" else "asrexp"}
        if not self.sample_rate:
            values["n_fft"] = self.n_fft or "the next power of two of"
            values["high_hz"] = self.high_hz if self.high_hz > 0 else f"half the rate less {abs(self.high_hz):g}"
        sentences.append(say(text, "davis1980", **values))
        if self.floor_db is not None:
            sentences.append(say("Filter energies had a floor {db} dB below the loudest frame", db=self.floor_db))
        sentences.append(say(_NORMALISATIONS[self.normalize]))
        if self.longest_seconds and self.normalize != "none":
            text = "Any recording of over {seconds} s was cut at its pauses for that, and each stretch taken alone"
            sentences.append(say(text, seconds=self.longest_seconds))
        if not self.deltas:
            return [*sentences, say("No deltas were added")]
        return [
            *sentences,
            say("Deltas up to order {order} were added, by regression over 5 frames", order=self.deltas),
        ]

    def settings_used(self) -> dict[str, Any]:
        return {"n_fft": self._n_fft, "high_hz": self._high_hz} if self.sample_rate else {}

    def features(self, audio: Audio) -> np.ndarray:
        """The MFCC and their deltas, (frames, n_mfcc * (1 + deltas)), as float32."""
        return self.timed_features(audio)[0]

    def timed_features(self, audio: Audio) -> tuple[np.ndarray, float]:
        """The features, and the time in seconds at which their first frame starts."""
        if self.sample_rate is None:
            return self.at_rate(audio.rate).timed_features(audio)
        audio = audio.resampled(self.sample_rate)
        start = 0.0
        samples = audio.samples
        if self.trim:
            start, end = speech_span(audio)
            samples = audio.cut(start, end).samples
        cepstra = self.cepstra(samples - samples.mean(dtype=float))
        if self.longest_seconds and len(cepstra) * self.hop_seconds > self.longest_seconds:
            stretches = self._stretches(audio, start, len(cepstra), self.longest_seconds / 3)
        else:
            stretches = [(slice(None), slice(None))]
        for frames, speech in stretches:
            self._normalise(cepstra[frames], cepstra[speech])
        return mfcc.with_deltas(cepstra, self.deltas).astype(np.float32), start

    def _stretches(self, audio: Audio, start: float, n_frames: int, seconds: float) -> list[tuple[slice, slice]]:
        """The frames of each stretch of about a sentence, and those of them that trimming would keep.

        Models are mostly trained on sentences, so a long recording must look to them like a row of sentences.
        """
        runs = speech_runs(audio)
        spans = [(runs[piece[0]].start - _MARGIN, runs[piece[-1]].end + _MARGIN) for piece in at_pauses(runs, seconds)]
        frames = np.clip(np.round((np.reshape(spans, (-1, 2)) - start) / self.hop_seconds), 0, n_frames - 1).astype(int)
        cuts = [0, *((frames[:-1, 1] + frames[1:, 0] + 1) // 2), n_frames]
        stretches = [(slice(*cuts[k : k + 2]), slice(first, last + 1)) for k, (first, last) in enumerate(frames)]
        return [(whole, speech if self.trim else whole) for whole, speech in stretches] or [(slice(None), slice(None))]

    def _normalise(self, cepstra: np.ndarray, speech: np.ndarray) -> None:
        """Normalise `cepstra` in place, by the statistics of `speech`, which is a view of some of them."""
        if self.normalize in ("level", "partial"):
            cepstra[:, 0] -= speech[:, 0].max()
        if self.normalize not in ("none", "level"):
            prior = _HALF_MEAN_SECONDS / self.hop_seconds if self.normalize == "partial" else 0
            cepstra -= speech.sum(axis=0) / (len(speech) + prior)
        if self.normalize == "mean_variance":
            cepstra /= np.maximum(speech.std(axis=0), 1e-6)

    def cepstra(self, samples: np.ndarray) -> np.ndarray:
        """The plain MFCC of samples at `sample_rate`, (frames, n_mfcc)."""
        if self.method == "librosa":
            return self._librosa_cepstra(samples)
        energies = self._energies(samples)
        if self.floor_db is not None:
            # A white floor under the loudest frame hides the difference between quiet rooms, and digital silence.
            energies += self._white * ((energies @ (1 / self._white)).max() / self.n_mels / 10 ** (self.floor_db / 10))
        np.maximum(energies, np.finfo(float).eps, out=energies)
        return np.log(energies, out=energies) @ mfcc.cosine_transform(self.n_mels, self.n_mfcc, self.lifter)

    def _energies(self, samples: np.ndarray) -> np.ndarray:
        """The energy in each mel filter, (frames, n_mels), computed in chunks to bound the memory."""
        parts = []
        hop = self._hop
        size = len(self._window)
        for first in range(0, max(len(samples) - size + hop, 1), _CHUNK * hop):
            lead = 1 if first else 0  # Pre-emphasis looks back, so later chunks begin a frame early.
            chunk = np.asarray(samples[first - lead * hop : first + (_CHUNK - 1) * hop + size], float)
            frames = mfcc.windowed_frames(chunk, self.preemphasis, self._window, hop, self._n_fft)
            parts.append(mfcc.power_spectrum(frames[lead:]) @ self._filters)
        return np.concatenate(parts)

    @property
    def hop_seconds(self) -> float:
        return self._hop / self._samples(1000)

    @cached_property
    def _hop(self) -> int:
        return self._samples(self.hop_ms)

    def _samples(self, milliseconds: float) -> int:
        """The number of samples in a duration. That of 1000 ms is the sample rate, which must be set."""
        if self.sample_rate is None:
            raise ConfigError("frontend.sample_rate is not set: give one, or call at_rate().")
        return int(self.sample_rate * milliseconds / 1000 + 0.5)

    @cached_property
    def _window(self) -> np.ndarray:
        return mfcc.WINDOWS[self.window](self._samples(self.window_ms))

    @cached_property
    def _n_fft(self) -> int:
        return self.n_fft or 1 << (len(self._window) - 1).bit_length()

    @cached_property
    def _filters(self) -> np.ndarray:
        return mfcc.mel_filters(self.n_mels, self._n_fft, self._samples(1000), self.low_hz, self._high_hz)

    @cached_property
    def _high_hz(self) -> float:
        return self.high_hz if self.high_hz > 0 else self._samples(1000) / 2 + self.high_hz

    @cached_property
    def _white(self) -> np.ndarray:
        """The filters' energies for white noise."""
        return np.abs(np.fft.rfft([1, -self.preemphasis], self._n_fft)) ** 2 @ self._filters + 1e-12

    def _check_spectrum(self, rate: int) -> None:
        """Refuse a band that does not fit the rate, an FFT shorter than the window, and empty mel filters."""
        if not self.low_hz < self._high_hz <= rate / 2:
            raise ConfigError(f"frontend.low_hz must be below frontend.high_hz, and that at most {rate / 2:g} Hz.")
        if self._n_fft < len(self._window):
            raise ConfigError(
                f"frontend.n_fft={self.n_fft} would cut the window of {len(self._window)} samples: raise it, or set "
                "it to null to follow the window."
            )
        if empty := int((self._filters.sum(axis=0) == 0).sum()):
            raise ConfigError(
                f"frontend.n_mels={self.n_mels} leaves {empty} filters empty with an FFT of {self._n_fft} points at "
                f"{rate} Hz: lower it, or raise frontend.n_fft."
            )

    def _librosa_cepstra(self, samples: np.ndarray) -> np.ndarray:
        import librosa

        emphasised = np.append(samples[0], samples[1:] - self.preemphasis * samples[:-1])
        mel = librosa.feature.melspectrogram(
            y=np.pad(emphasised, (0, max(self._n_fft - len(samples), 0))),
            sr=self.sample_rate,
            n_fft=self._n_fft,
            win_length=len(self._window),
            hop_length=self._hop,
            window=self.window,
            n_mels=self.n_mels,
            fmin=self.low_hz,
            fmax=self._high_hz,
        )
        decibels = librosa.power_to_db(mel, top_db=self.floor_db)
        return librosa.feature.mfcc(S=decibels, n_mfcc=self.n_mfcc, lifter=self.lifter).T
