"""Finds words by short-time power and zero crossings, with thresholds that follow the noise floor."""

import numpy as np

from asrexp.audio.reading import Audio
from asrexp.audio.segments import Segment, marked
from asrexp.base.errors import DataError
from asrexp.base.prose import Sentence, say

HOP_SECONDS = 0.01  # Frames are two hops long: 160 samples at 8 kHz.
_DEPTH_DB = 45  # Sound this far below the peak is background, however quiet the room.
_LOUD_DB, _FAINT_SECONDS = 25, 0.1  # Fainter sound belongs to a word for at most this long.
_PAUSE = 25  # hops; a shorter gap is the closure of a stop, inside a word
_LONGEST_CLOSURE = 1.5 * _PAUSE  # hops; the longest gap inside a word that is known to be alone
_LONGEST_WORD_SECONDS = 2
_TIGHT_CLIP_SECONDS = 0.6
_LOUDEST_ROOM_DB = -20  # of full scale
_STEADY = 9  # hops in which a room's level hardly changes
_SHORTEST_WORD = 6  # hops of sustained power; less is a click


def power_and_crossings(samples: np.ndarray, hop: int, n_hops: int = 2) -> tuple[np.ndarray, np.ndarray]:
    """Mean power, and zero crossings per sample, of frames of `n_hops` hops."""
    blocks = samples[: len(samples) // hop * hop].reshape(-1, hop)
    blocks = blocks - blocks.mean(axis=1, keepdims=True)  # An offset or a rumble is not speech.
    power = np.einsum("tn,tn->t", blocks, blocks, dtype=float) / hop
    crossings = np.count_nonzero(np.diff(np.signbit(blocks)), axis=1) / max(hop - 1, 1)
    window = np.full(n_hops, 1 / n_hops)
    return np.convolve(power, window)[: len(power)], np.convolve(crossings, window)[: len(power)]


def speech_span(audio: Audio, margin: float = 0.05) -> tuple[float, float]:
    """The start of the first speech and the end of the last, in seconds. It errs long: models absorb background."""
    if not (runs := speech_runs(audio)):
        return 0.0, audio.seconds
    return max(runs[0].start - margin, 0), min(runs[-1].end + margin, audio.seconds)


def speech_runs(audio: Audio) -> list[Segment]:
    """The stretches of sound between pauses, without labels."""
    level, _, floor, peak = _levels(audio)
    threshold = min(max(floor + 4, peak - _DEPTH_DB), peak - 6)
    runs = _merged_runs(_runs(level > threshold), _PAUSE)
    runs = _sustained(runs, level > max(threshold, peak - 20)) or runs
    return [marked(start * HOP_SECONDS, end * HOP_SECONDS, "") for start, end in runs]


def word_span(audio: Audio) -> tuple[float, float]:
    """As `speech_span` without a margin, but ending soon after the loud part, so that faint noise is not kept."""
    start, end = speech_span(audio, margin=0)
    level, _, _, peak = _levels(audio)
    loud = level > peak - _LOUD_DB
    if not (cores := _sustained(_merged_runs(_runs(loud), _PAUSE), loud)):
        return start, end
    first, last = cores[0][0] * HOP_SECONDS - _FAINT_SECONDS, cores[-1][1] * HOP_SECONDS + _FAINT_SECONDS
    return (max(start, first), min(end, last)) if first < end and start < last else (start, end)


def describe_trimming(tight: bool = False) -> Sentence:
    """A sentence on `speech_span`, or with `tight` on `word_span`."""
    text = (
        "Each recording was trimmed to the stretch whose short-time power was both 4 dB above its noise floor and "
        f"within {_DEPTH_DB} dB of its peak"
    )
    return say(text + f", ending at most {_FAINT_SECONDS:g} s from sound within {_LOUD_DB} dB of it" * tight)


def find_words(audio: Audio, count: int | None = None) -> list[tuple[float, float]]:
    """Start and end in seconds of each word that pauses set apart. `count` is their number, if known.

    Power finds the core of a word. Fainter sound next to it, or hiss that only zero crossings reveal, is then added.
    """
    level, crossings, _, peak = _levels(audio)
    floor = _room_floor(level, peak)
    rise = peak - floor
    loud = _runs(level > floor + np.maximum(np.clip(0.4 * rise, 4, 9), rise - 35))
    strong = level > floor + np.maximum(np.maximum(0.45 * rise, 5), rise - 27)
    words = _sustained(_merged_runs(loud, _PAUSE), strong)
    if count is not None:
        for pause in range(_PAUSE - 2, -1, -2):  # Too few: the speaker may have paused only briefly.
            if len(words) < count:
                words = _sustained(_merged_runs(loud, pause), strong)
        if len(words) < count:
            raise DataError(
                f"{audio.name}: found {len(words)} of {count} words. Check the count, or record with longer pauses."
            )
        words = _reduced(words, level, count)
    background_crossings = crossings[level <= floor + 3]
    hiss = np.abs(crossings - np.median(background_crossings)) > max(3 * background_crossings.std(), 0.08)
    faint = (level > np.maximum(floor + 4, peak - _DEPTH_DB)) | (hiss & (level > floor + 1))
    faint &= np.convolve(faint, np.ones(5))[2:-2] >= 4  # Not a click, nor a flicker of the noise.
    limits = [0, *((end + start) // 2 for (_, end), (start, _) in zip(words, words[1:])), len(level)]
    spans = [
        (max(start - _faint_hops(faint[:start][::-1]) - 4, low), min(end + _faint_hops(faint[end:]) + 3, high))
        for (start, end), low, high in zip(words, limits, limits[1:])
    ]
    return [
        (round(start * HOP_SECONDS, 2), audio.seconds if end == len(level) else round(end * HOP_SECONDS, 2))
        for start, end in spans
    ]


def with_weak_edges(audio: Audio, spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """The words' spans, each with the weak sound that a long closure parts from it, such as the release of a stop."""
    level, _, _, peak = _levels(audio)
    weak = level > np.maximum(_room_floor(level, peak) + 8, peak - _DEPTH_DB + 10)
    sounds = np.array([run for run in _runs(weak) if run[1] - run[0] >= 4]).reshape(-1, 2) * HOP_SECONDS
    limits = [0, *((end + start) / 2 for (_, end), (start, _) in zip(spans, spans[1:])), audio.seconds]
    reach, widened = _LONGEST_CLOSURE * HOP_SECONDS - 0.07, []  # A span has that much margin already.
    for (start, end), low, high in zip(spans, limits, limits[1:]):
        near = (
            (sounds[:, 0] > low) & (sounds[:, 1] < high) & (sounds[:, 1] > start - reach) & (sounds[:, 0] < end + reach)
        )
        first, last = sounds[near].min(initial=np.inf) - 0.03, sounds[near].max(initial=0) + 0.03
        widened.append((round(float(min(start, max(first, low))), 3), round(float(max(end, min(last, high))), 3)))
    return widened


def lacks_pauses(name: str, spans: list[tuple[float, float]]) -> str | None:
    """A warning if most of the speech is in stretches that are too long for one word."""
    lengths = np.diff(spans).ravel()
    if 2 * lengths[lengths > _LONGEST_WORD_SECONDS].sum() <= lengths.sum():
        return None
    return (
        f"{name}: seems to be running speech, with {lengths.max():.1f} s without a pause, so it is not cut into its "
        "words. Record a pause after each word, or use classifier=ctc or phones for sentences."
    )


def holds_several_words(audio: Audio) -> str | None:
    """The start of a warning, if the speech lasts too long for one word or a short phrase."""
    start, end = speech_span(audio)
    if end - start <= 2 * _LONGEST_WORD_SECONDS or not (spans := find_words(audio)):
        return None
    what = "running speech" if lacks_pauses(audio.name, spans) else f"{len(spans)} words"
    return f"{audio.name}: seems to hold {what}" if len(spans) > 1 or what == "running speech" else None


def is_background(audio: Audio) -> bool:
    """Whether a recording has only a room's noise: in the band of speech, nothing stays 10 dB above the rest.

    A clip may be a word from end to end, so a very short one is never taken for noise.
    """
    from scipy.signal import butter, sosfilt

    if audio.seconds <= _TIGHT_CLIP_SECONDS:
        return False
    band = sosfilt(butter(4, [300, 3400], "band", fs=8000, output="sos"), audio.resampled(8000).samples)
    level, _, floor, _ = _levels(Audio(band, 8000))
    sustained = np.lib.stride_tricks.sliding_window_view(level, _SHORTEST_WORD).min(axis=1).max()
    return bool(sustained < min(floor + 10, _LOUDEST_ROOM_DB))


def contrast(audio: Audio) -> float:
    """How far, in dB, loud frames stand above the noise floor."""
    _, _, floor, peak = _levels(audio)
    return peak - floor


def speech_power(audio: Audio) -> float:
    """Mean power of the speech, without the pauses."""
    level, _, floor, peak = _levels(audio)
    return float(np.mean(10 ** (level[level >= min(max(floor + 4, peak - 35), peak - 6)] / 10)))


def _levels(audio: Audio) -> tuple[np.ndarray, np.ndarray, float, float]:
    """Each frame's level in dB and zero-crossing rate, then the noise floor and the level of loud speech in dB."""
    # Whole hops of 10 ms, and the same band whatever the file's rate.
    audio = audio.resampled(8000 if audio.rate <= 8000 else 16000)
    power, crossings = power_and_crossings(audio.samples, round(HOP_SECONDS * audio.rate))
    level = 10 * np.log10(power + 1e-30)
    # Digital silence is padding, and says nothing about the room.
    sorted_levels = np.sort(level[level > level.max() - 100])
    floor = sorted_levels[len(sorted_levels) // 10]
    peak = sorted_levels[max(len(sorted_levels) - max(4, len(sorted_levels) // 100), len(sorted_levels) // 2)]
    return level, crossings, float(floor), float(peak)


def _room_floor(level: np.ndarray, peak: float) -> np.ndarray:
    """The room's level at each frame, from the quieter frames within 1.5 s, since fans and gain controls drift.

    A room is steady, and well below the speech. What is much quieter still is the silence of a codec, a fade or a gate.
    """
    deepest = peak - _DEPTH_DB - 15
    level = np.maximum(level, deepest)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(level, _STEADY // 2, constant_values=deepest), _STEADY)
    steady = (np.ptp(windows, axis=1) < 6) & (windows.min(axis=1) > deepest) & (level < peak - _LOUD_DB)
    if steady.sum() > max(0.1 * np.count_nonzero(level > deepest), 2 * _STEADY):
        room = np.median(level[steady])
        level = np.where(level < room - 10, room, level)
    centres = np.arange(0, len(level), 25)
    floors = [np.quantile(level[max(t - 150, 0) : t + 150], 0.2, method="lower") for t in centres]
    return np.interp(np.arange(len(level)), centres, floors)


def _faint_hops(faint: np.ndarray) -> int:
    """For how many hops faint sound goes on from a word's edge: up to 0.3 s, across gaps as short as a stop's."""
    reach = 0
    for start, end in _runs(faint[:30]):
        if start - reach <= 10:
            reach = end
    return reach


def _runs(active: np.ndarray) -> list[tuple[int, int]]:
    """The start and exclusive end of each run of true values."""
    edges = np.flatnonzero(np.diff(active, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2]))


def _merged_runs(runs: list[tuple[int, int]], pause: int) -> list[tuple[int, int]]:
    """Merge the runs that are at most `pause` hops apart."""
    groups: list[tuple[int, int]] = []
    for start, end in runs:
        # A click may join a word only from close by, as the burst of a stop does.
        if groups and start - groups[-1][1] <= (pause if min(end - start, np.ptp(groups[-1])) > 3 else pause // 3):
            start = groups.pop()[0]
        groups.append((start, end))
    return groups


def _sustained(words: list[tuple[int, int]], strong: np.ndarray) -> list[tuple[int, int]]:
    """The words that have enough `strong` frames not to be clicks."""
    return [(start, end) for start, end in words if np.count_nonzero(strong[start:end]) >= _SHORTEST_WORD]


def _reduced(words: list[tuple[int, int]], level: np.ndarray, count: int) -> list[tuple[int, int]]:
    """Reduce the words to `count`: join two across a pause much shorter than the others, or else drop the faintest."""
    while len(words) > count:
        gaps = np.array([after[0] - before[1] for before, after in zip(words, words[1:])])
        inside_a_word = max(np.median(gaps) / 2, _LONGEST_CLOSURE if count == 1 else 0)
        if gaps.min() < inside_a_word:
            k = int(gaps.argmin())
            words[k : k + 2] = [(words[k][0], words[k + 1][1])]
        else:
            del words[int(np.argmin([np.sum(10 ** (level[start:end] / 10)) for start, end in words]))]
    return words


def sounding(audio: Audio, margin: float) -> list[tuple[float, float]]:
    """The stretches that are left if each pause is cut to `margin` seconds on each side. It errs toward keeping."""
    level, _, floor, peak = _levels(audio)
    threshold = np.clip(np.minimum(_room_floor(level, peak), floor + 6) + 6, peak - _DEPTH_DB, peak - 15)
    kept, hops = np.zeros(len(level), bool), round(margin / HOP_SECONDS)
    for start, end in _runs(level > threshold):
        if end - start >= _SHORTEST_WORD - 1:
            kept[max(start - hops, 0) : end + hops] = True
    return [(start * HOP_SECONDS, end * HOP_SECONDS) for start, end in _runs(kept)] or [(0.0, audio.seconds)]
