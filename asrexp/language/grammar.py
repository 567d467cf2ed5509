"""Which words may follow which, and how likely that is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

MOST_WORDS = 2000  # A bigram has an arc for each pair.


@dataclass(frozen=True, eq=False)
class Grammar:
    """A graph whose nodes each say one word. Weights are natural logarithms."""

    word: np.ndarray  # (nodes,) index in the vocabulary
    log_start: np.ndarray  # (nodes,)
    log_final: np.ndarray  # (nodes,)
    source: np.ndarray  # (arcs,)
    target: np.ndarray  # (arcs,)
    log_prob: np.ndarray  # (arcs,)

    @classmethod
    def of_text(cls, text: Sequence[int]) -> Self:
        """The grammar that allows just this text."""
        nodes = np.arange(len(text))
        log_start, log_final = (np.where(nodes == end, 0.0, -np.inf) for end in (0, len(text) - 1))
        return cls(np.array(text), log_start, log_final, nodes[:-1], nodes[1:], np.zeros(len(text) - 1))

    @classmethod
    def of_sentences(cls, sentences: Sequence[Sequence[int]]) -> Self:
        """The grammar that allows just these sentences, all equally likely. Sentences that begin alike share nodes."""
        nodes: dict[tuple[int, ...], int] = {}
        for sentence in sentences:
            for length in range(1, len(sentence) + 1):
                nodes.setdefault(tuple(sentence[:length]), len(nodes))
        whole = set(map(tuple, sentences))
        pairs = [(nodes[prefix[:-1]], node) for prefix, node in nodes.items() if len(prefix) > 1]
        arcs = np.array(pairs, dtype=np.int64).reshape(-1, 2)
        ends = [(0.0 if len(prefix) == 1 else -np.inf, 0.0 if prefix in whole else -np.inf) for prefix in nodes]
        log_start, log_final = np.array(ends).T
        words = np.array([prefix[-1] for prefix in nodes])
        return cls(words, log_start, log_final, arcs[:, 0], arcs[:, 1], np.zeros(len(arcs)))

    @classmethod
    def of_bigram(cls, log_prob: np.ndarray) -> Self:
        """The grammar of `log P(next | previous)`, (words + 1, words + 1), whose last index is the boundary."""
        source, target = np.nonzero(np.isfinite(log_prob[:-1, :-1]))
        words = np.arange(len(log_prob) - 1)
        return cls(words, log_prob[-1, :-1], log_prob[:-1, -1], source, target, log_prob[source, target])
