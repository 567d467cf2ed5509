"""Beam search over the prefixes of what a CTC network may have spelt, with a language model of its units."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from asrexp.base.compiled import inline, kernel
from asrexp.language.kneser_ney import EDGE, Ngrams, step

BLANK, SPACE = EDGE, 1  # the first two units
_UNLIKELY = -9.0  # A unit with a lower log probability in a frame is not tried there.
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)


class Weights(NamedTuple):
    language: float = 0.0  # of the n-gram's log probability
    bonus: float = 0.0  # for each unit, which makes up for what the n-gram charges
    known: float = 0.0  # for each word that is in the vocabulary


def word_hashes(words: Iterable[Sequence[int]]) -> np.ndarray:
    """A vocabulary as the search takes it: a hash of each word's units, in rising order."""
    return np.unique(np.array([_hash_of(np.array(word, np.int64)) for word in words], np.uint64))


def best_units(log_p: np.ndarray, ngrams: Ngrams, known: np.ndarray, weights: Weights, width: int) -> np.ndarray:
    """The likeliest string of units, given their log probabilities (frames, units).

    A string's score sums all the paths that spell it. The n-gram sees a space at each of its ends.
    """
    return _search(np.ascontiguousarray(log_p, np.float32), ngrams.arrays, known, tuple(map(float, weights)), width)


@inline
def _hashed(before: np.uint64, unit: int) -> np.uint64:
    return (before + np.uint64(unit + 1)) * _HASH_FACTOR ^ (before >> np.uint64(31))


@kernel
def _hash_of(units: np.ndarray) -> np.uint64:
    value = np.uint64(0)
    for unit in units:
        value = _hashed(value, unit)
    return value


@inline
def _log_add(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    return high + math.log1p(math.exp(low - high)) if low > -np.inf else high


@kernel
def _extension(ngrams: tuple, known: np.ndarray, weights: tuple, state: int, word: np.uint64, unit: int) -> tuple:
    """What the language adds to a prefix's score for one more unit, and the n-gram's state then."""
    log_p, state = step(ngrams, state, unit)
    gain = weights[0] * log_p + weights[1]
    if unit == SPACE:
        place = np.searchsorted(known, word)
        gain += weights[2] * (place < len(known) and known[place] == word)
    return gain, state


@kernel
def _search(log_p: np.ndarray, ngrams: tuple, known: np.ndarray, weights: tuple, width: int) -> np.ndarray:
    n_frames, n_units = log_p.shape
    # Each row is a prefix. The beam comes first, and in each frame its extensions follow.
    size = width * (n_units + 1)
    logs = np.empty((size, 3))  # of its paths that end in a blank, and in its last unit; and of the language
    links = np.empty((size, 4), np.int64)  # its node, its parent's node, the n-gram's state, and its last unit
    hashes = np.zeros((size, 3), np.uint64)  # of the prefix, its parent, and its unfinished word
    tree = np.empty((n_frames * width + 1, 2), np.int32)  # each node's parent and unit
    logs[0] = 0.0, -np.inf, 0.0
    links[0] = 0, 0, step(ngrams, step(ngrams, 0, EDGE)[1], SPACE)[1], SPACE
    hashes[0, 0] = 1
    n_live = n_nodes = 1
    for frame in log_p:
        before, n = logs[:n_live].copy(), n_live
        for k in range(n_live):
            total, last = _log_add(before[k, 0], before[k, 1]), links[k, 3]
            logs[k, 0] = total + frame[BLANK]
            logs[k, 1] = (total if last == SPACE else before[k, 1]) + frame[last]  # Two spaces are one.
        for unit in np.flatnonzero(frame[1:] > _UNLIKELY) + 1:
            for k in range(n_live):
                if unit == links[k, 3] == SPACE:
                    continue
                arriving = (before[k, 0] if unit == links[k, 3] else _log_add(before[k, 0], before[k, 1])) + frame[unit]
                same = 0
                while same < n_live and not (hashes[same, 1] == hashes[k, 0] and links[same, 3] == unit):
                    same += 1
                if same < n_live:
                    logs[same, 1] = _log_add(logs[same, 1], arriving)
                elif arriving > -np.inf:
                    gain, state = _extension(ngrams, known, weights, links[k, 2], hashes[k, 2], unit)
                    logs[n] = -np.inf, arriving, logs[k, 2] + gain
                    links[n] = -1, links[k, 0], state, unit
                    word = np.uint64(0) if unit == SPACE else _hashed(hashes[k, 2], unit)
                    hashes[n] = _hashed(hashes[k, 0], unit), hashes[k, 0], word
                    n += 1
        if n > n_live:
            scores = np.array([_log_add(logs[k, 0], logs[k, 1]) + logs[k, 2] for k in range(n)])
            kept = np.argsort(-scores)[:width]
            n_live = len(kept)
            logs[:n_live], links[:n_live], hashes[:n_live] = logs[kept], links[kept], hashes[kept]
            for k in range(n_live):
                if links[k, 0] < 0:
                    tree[n_nodes, 0], tree[n_nodes, 1], links[k, 0] = links[k, 1], links[k, 3], n_nodes
                    n_nodes += 1
    best, node = -np.inf, 0
    for k in range(n_live):
        gain, state = 0.0, links[k, 2]
        if links[k, 3] != SPACE:
            gain, state = _extension(ngrams, known, weights, state, hashes[k, 2], SPACE)
        score = _log_add(logs[k, 0], logs[k, 1]) + logs[k, 2] + gain + weights[0] * step(ngrams, state, EDGE)[0]
        if score > best:
            best, node = score, links[k, 0]
    units = []
    while node:
        units.append(np.int64(tree[node, 1]))
        node = tree[node, 0]
    return np.array(units[::-1], np.int64)
