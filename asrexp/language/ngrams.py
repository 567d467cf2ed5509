"""Unigrams and bigrams, as matrices of `log P(next | previous)` whose last index is the sentence's boundary."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from asrexp.base.errors import DataError
from asrexp.base.text import clean, read_text

_BEGIN, _END = "<s>", "</s>"
_NEVER = -99  # the log probability by which ARPA files mean none


def uniform(n_words: int) -> np.ndarray:
    return np.full((n_words + 1, n_words + 1), -math.log(n_words + 1))


def witten_bell(sentences: Sequence[Sequence[int]], n_words: int) -> np.ndarray:
    """The Witten-Bell bigram of the sentences, interpolated with the add-one unigram."""
    counts = np.zeros((n_words + 1, n_words + 1))
    for sentence in sentences:
        np.add.at(counts, ([n_words, *sentence], [*sentence, n_words]), 1)
    unigram = (counts.sum(axis=0) + 1) / (counts.sum() + n_words + 1)
    n_successors = np.maximum(np.count_nonzero(counts, axis=1, keepdims=True), 1)
    return np.log((counts + n_successors * unigram) / (counts.sum(axis=1, keepdims=True) + n_successors))


@dataclass(frozen=True)
class Arpa:
    unigrams: dict[str, tuple[float, float]]  # log10 of the probability and of the back-off weight
    bigrams: dict[tuple[str, str], float]

    @property
    def words(self) -> list[str]:
        return [word for word in self.unigrams if word.lower() not in (_BEGIN, _END, "<unk>")]

    def matrix(self, words: Sequence[str]) -> np.ndarray:
        """`log P(next | previous)` over `words` and the sentence boundary, backing off where a bigram is missing."""
        before, after = ({word: k for k, word in enumerate([*words, edge])} for edge in (_BEGIN, _END))
        back_off = np.array([self.unigrams.get(word, (0, 0))[1] for word in before], float)
        logs = back_off[:, None] + [self.unigrams.get(word, (0, 0))[0] for word in after]
        for (first, second), value in self.bigrams.items():
            if first in before and second in after:
                logs[before[first], after[second]] = value
        return logs * math.log(10)

    def merged(self, index: Mapping[str, int], n_words: int) -> np.ndarray:
        """The same over `n_words` numbered words, where `index` may read several of ours as one.

        Their probabilities add up. What follows that word is the mean of what follows each, by how common each is.
        """
        groups = np.array([*index.values(), n_words])
        common = math.log(10) * np.array([*(self.unigrams[word][0] for word in index), 0]).clip(_NEVER)
        totals = np.full(n_words + 1, -np.inf)
        np.logaddexp.at(totals, groups, common)
        logs = np.full((n_words + 1, n_words + 1), -np.inf)
        np.logaddexp.at(logs, np.ix_(groups, groups), self.matrix(list(index)) + (common - totals[groups])[:, None])
        return logs


def read_arpa(path: Path) -> Arpa:
    """Read a unigram or bigram model in ARPA format. Raises DataError for a higher order or a malformed file."""
    lines = list(enumerate(map(clean, read_text(path).split("\n")), 1))
    # Some files describe the format before they use it, so the mark counts only when it stands alone.
    marks = [number for number, line in lines if line == "\\data\\"]
    if not marks:
        raise DataError(f"{path}: is not an ARPA language model: it has no line \\data\\. Check classifier.lm.")
    model = Arpa({}, {})
    order = 0
    declared = {}
    for number, line in lines[marks[0] :]:
        if match := re.fullmatch(r"ngram (\d+) ?= ?(\d+)", line):
            declared[int(match[1])] = int(match[2])
        elif match := re.fullmatch(r"\\(\d+)-grams:", line):
            order = int(match[1])
            if (highest := max((n for n, count in declared.items() if count), default=order)) > 2:
                name = "trigram" if highest == 3 else f"{highest}-gram"
                raise DataError(
                    f"{path}: is a {name} model. Only unigrams and bigrams are supported: rebuild it with order 2."
                )
        elif line == "\\end\\":
            break
        elif line and order:
            _add_ngram(model, order, line.split(), f"{path}, line {number}")
    if not model.words or len(model.unigrams) < declared.get(1, 0) or len(model.bigrams) < declared.get(2, 0):
        raise DataError(f"{path}: has fewer n-grams than its header declares, or none. Copy or build it again.")
    return model


def _add_ngram(model: Arpa, order: int, fields: list[str], place: str) -> None:
    try:
        value, *back_off = map(float, [fields[0], *fields[order + 1 :]])
        if len(back_off) > 1 or len(fields) <= order or not value <= 0 or math.isnan(sum(back_off)):
            raise ValueError
    except ValueError:
        raise DataError(
            f"{place}: should be a log probability, {order} word(s) and perhaps a back-off weight."
        ) from None
    words = [word.lower() if word.lower() in (_BEGIN, _END) else word for word in fields[1 : order + 1]]
    if order == 1:
        model.unigrams[words[0]] = value, sum(back_off)
    else:
        model.bigrams[words[0], words[1]] = value
