"""Grammar, lexicon and phone models as one graph of states and arcs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from asrexp.hmm import inference
from asrexp.hmm.graph import Graph
from asrexp.language.grammar import Grammar

Chain = Sequence[int]  # the emissions of a pronunciation's states, in order
_SILENCE = -1
_PAUSE = math.log(0.5)  # A silence is as likely as none, before and after each word.


@dataclass(frozen=True, eq=False)
class Network:
    graph: Graph
    word: np.ndarray  # (states,) the word that a state belongs to
    enters: np.ndarray  # (arcs,) whether an arc begins a word
    loops: np.ndarray  # (arcs,) whether it stays in its state

    def timed(self, stay: np.ndarray) -> "Network":
        """A copy whose arcs pay for durations. `stay[e]` is the probability of staying in a state of emission e."""
        source_stay = stay[self.graph.emission[self.graph.source]]
        return replace(self, graph=self.graph.reweighted(self.graph.log_prob + log_durations(source_stay, self.loops)))

    def words_on(self, path: inference.Path) -> list[tuple[int, int, int]]:
        """Each word on a path: its index in the vocabulary, its first frame, and the frame after its last."""
        word = self.word[path.states]
        begins = np.r_[True, self.enters[path.arcs[1:]]] & (word != _SILENCE)
        edges = np.r_[np.flatnonzero(begins | (word == _SILENCE)), len(word)]
        starts = np.flatnonzero(begins)
        return list(
            zip(word[starts].tolist(), starts.tolist(), edges[np.searchsorted(edges, starts, "right")].tolist())
        )


def log_durations(stay: np.ndarray, loops: np.ndarray) -> np.ndarray:
    """What each arc pays for staying in its state, or for leaving it."""
    return np.log(np.where(loops, stay, 1 - stay))


def build_network(
    grammar: Grammar, pronunciations: Sequence[Sequence[Chain]], silence: Chain, weight: float = 1, penalty: float = 0
) -> Network:
    """Expand a grammar into a network of HMM states, as yet without durations.

    Each node becomes its word's chains and a silence of its own, so that a pause keeps the word before it in mind. The
    grammar's log probabilities are multiplied by `weight`, and each word costs `penalty`.
    """
    emission: list[int] = []
    word: list[int] = []
    inner: list[tuple[int, int, float]] = []

    def add(chain: Chain, owner: int) -> tuple[int, int]:
        first = len(emission)
        emission.extend(chain)
        word.extend([owner] * len(chain))
        inner.extend((state, state + 1, 0.0) for state in range(first, len(emission) - 1))
        return first, len(emission) - 1

    _, opening_end = add(silence, _SILENCE)
    entries, exits = [], []  # rows of node, state and log weight
    for node, index in enumerate(grammar.word.tolist()):
        pause, pause_end = add(silence, _SILENCE)
        exits.append((node, pause_end, 0.0))
        for chain in pronunciations[index]:
            first, last = add(chain, index)
            inner.append((last, pause, _PAUSE))
            entries.append((node, first, -math.log(len(pronunciations[index])) - penalty))
            exits.append((node, last, _PAUSE))
    in_node, in_state, in_log = _columns(entries)
    out_node, out_state, out_log = _columns(exits)
    steps = _columns(inner)
    # Each arc of the grammar joins every exit of its source to every entry of its target.
    arc, leave = _matches(grammar.source, out_node)
    chosen, enter = _matches(grammar.target[arc], in_node)
    arc = arc[chosen]
    leave = leave[chosen]
    states = np.arange(len(emission))
    log_start, log_final = np.full((2, len(states)), -np.inf)
    opening = _weighted(grammar.log_start, weight)[in_node] + in_log
    log_start[0], log_start[in_state] = _PAUSE, opening + _PAUSE
    log_final[out_state] = _weighted(grammar.log_final, weight)[out_node] + out_log
    opens = np.isfinite(opening)
    groups = [
        (states, states, np.zeros(len(states))),
        steps,
        (np.full(opens.sum(), opening_end), in_state[opens], opening[opens]),
        (out_state[leave], in_state[enter], out_log[leave] + weight * grammar.log_prob[arc] + in_log[enter]),
    ]
    source, target, log_prob = map(np.concatenate, zip(*groups))
    order = np.argsort(target, kind="stable")
    graph = Graph(np.array(emission), log_start, log_final, source[order], target[order], log_prob[order])
    return Network(graph, np.array(word), enters=order >= len(states) + len(inner), loops=order < len(states))


def _weighted(logs: np.ndarray, weight: float) -> np.ndarray:
    """Log probabilities times `weight`, where -inf stays -inf even at weight 0."""
    return np.multiply(logs, weight, out=np.full(len(logs), -np.inf), where=np.isfinite(logs))


def _columns(rows: list[tuple[int, int, float]]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    first, second, logs = zip(*rows)
    return np.array(first), np.array(second), np.array(logs)


def _matches(wanted: np.ndarray, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All pairs (i, j) with `wanted[i] == nodes[j]`; `nodes` is sorted."""
    first = np.searchsorted(nodes, wanted)
    counts = np.searchsorted(nodes, wanted, "right") - first
    i = np.repeat(np.arange(len(wanted)), counts)
    return i, first[i] + np.arange(len(i)) - (np.cumsum(counts) - counts)[i]
