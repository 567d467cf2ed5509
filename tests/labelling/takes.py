"""Splices takes of a word list, with a reader's slips. The tests and benchmarks/labelling.py share it."""

import numpy as np


def spliced_take(rng, said, rate, slips=0.06):
    """The samples of a reading of `said` (each word's samples, in order), and each word's start, end and label."""
    parts, truth = [np.zeros(rate // 2)], []
    for word, samples in said.items():
        if rng.random() < slips / 2:  # a cough
            parts += [rng.normal(0, samples.std(), rate // 5) * np.geomspace(1, 0.1, rate // 5), np.zeros(rate // 2)]
        for _ in range(rng.choice(3, p=[slips, 1 - 2 * slips, slips])):
            start = sum(map(len, parts)) / rate
            halves = np.array_split(samples, 2)
            parts += [halves[0], np.zeros(round(0.32 * rate) * (rng.random() < slips / 2)), halves[1]]
            truth.append((start, sum(map(len, parts)) / rate, word))
            parts.append(np.zeros(round(rate * rng.uniform(0.6, 1.1))))
    take = np.concatenate(parts)
    return take + rng.normal(0, np.abs(take).max() / 1000, len(take)), truth


def named_rightly(rows, truth):
    """The share of the true words that one row alone covers, with the right label."""
    right = []
    for path, words in truth.items():
        for start, end, word in words:
            overlaps = [
                (min(end, float(row["end"])) - max(start, float(row["start"])), row["label"])
                for row in rows
                if row["path"] == path and row["label"]
            ]
            touching = [(seconds, label) for seconds, label in overlaps if seconds > 0]
            right.append(len(touching) == 1 and touching[0][1] == word and touching[0][0] > (end - start) / 2)
    return np.mean(right)
