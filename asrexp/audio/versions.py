"""A recording as it was made, at another speed, or in noise."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asrexp.audio.noise import Mixture, Source, with_noise
from asrexp.audio.reading import Audio


class Version(NamedTuple):
    """A way to play a recording. The default is as it was made."""

    speed: float = 1
    snr: tuple[float, float] | None = None  # the range in dB from which each recording's SNR is drawn
    source: str = ""
    side: int = 0  # 0 for tests, then each noisy training copy
    seed: int = 0


def played(
    audio: Audio, versions: Sequence[Version], noises: Mapping[Version, Sequence[Source]], rate: int | None
) -> Iterator[Audio]:
    """Yield the audio in each version, with one of that version's `noises` added at `rate`.

    Versions that differ only in SNR get the same noise.
    """
    drawn: dict[Version, tuple[float, Mixture]] = {}
    for version in versions:
        if not version.snr:
            yield replace(audio, rate=round(audio.rate * version.speed))
            continue
        if (at_any_level := version._replace(snr=None)) not in drawn:
            # Seeded by the sound, so a recording gets the same noise whatever else is in the corpus.
            rng = np.random.default_rng([version.seed, version.side, int(audio.digest, 16)])
            source = noises[version][int(rng.integers(len(noises[version])))]
            place = rng.random()  # how far up the range its SNR lies
            drawn[at_any_level] = place, with_noise(audio.resampled(rate or audio.rate), source, rng)
        low, high = version.snr
        place, mixture = drawn[at_any_level]
        yield mixture.at(low + (high - low) * place)
