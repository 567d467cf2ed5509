import itertools
import math

import numpy as np
import pytest

from asrexp.decoding import search
from asrexp.decoding.network import build_network
from asrexp.hmm import inference
from asrexp.hmm import search as viterbi
from asrexp.language.grammar import Grammar


def sentences_by_enumeration(chains, bigram, stay, log_b, weight, penalty):
    """The best score of every sentence, from the model's definition and with no graph."""
    n_frames, best, edge = log_b.shape[1], {}, len(chains)
    for length in range(1, n_frames + 1):
        for words in itertools.product(range(edge), repeat=length):
            language = weight * bigram[[edge, *words], [*words, edge]].sum() - penalty * length
            language += (length + 1) * math.log(0.5) - sum(math.log(len(chains[w])) for w in words)
            for ways in itertools.product(*(chains[w] for w in words)):
                for pauses in itertools.product([[], [0]], repeat=length + 1):
                    states = pauses[0] + [e for way, pause in zip(ways, pauses[1:]) for e in way + pause]
                    for cuts in itertools.combinations(range(1, n_frames), len(states) - 1):
                        path = np.repeat(states, np.diff([0, *cuts, n_frames]))
                        moves = np.where(np.isin(range(1, n_frames), cuts), 1 - stay[path[:-1]], stay[path[:-1]])
                        score = language + np.log(moves).sum() + log_b[path, range(n_frames)].sum()
                        best[words] = max(best.get(words, -np.inf), score)
    return best


@pytest.mark.parametrize("seed", range(12))
def test_the_decoder_without_pruning_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    chains, bigram = [[[1], [2, 3]], [[3, 1]]], np.log(rng.dirichlet(np.ones(3), 3))
    stay, log_b, weight, penalty = rng.uniform(0.05, 0.9, 4), rng.normal(0, 4, (4, 5)), rng.uniform(0, 2), rng.normal()
    expected = sentences_by_enumeration(chains, bigram, stay, log_b, weight, penalty)
    network = build_network(Grammar.of_bigram(bigram), chains, [0], weight, penalty).timed(stay)
    assert inference.viterbi(network.graph, log_b).score == pytest.approx(max(expected.values()))
    assert expected[tuple(int(w.label) for w in search.decode(network, lambda: [log_b], "01").words)] == pytest.approx(
        max(expected.values())
    )
    assert inference.viterbi(network.graph, log_b, beam=0.5).score <= max(expected.values()) + 1e-9


def test_word_times_and_a_list_of_sentences():
    grammar = Grammar.of_sentences([[0, 0, 1], [0, 1], [1]])
    network = build_network(grammar, [[[1, 2]], [[3]]], [0]).timed(np.full(4, 0.5))

    def decoded(emissions, beam=np.inf):
        log_b = np.where(np.arange(4)[:, None] == emissions, 0.0, -100)
        return [(w.label, w.start, w.end) for w in search.decode(network, lambda: [log_b], "ab", beam).words]

    assert decoded([0, 1, 1, 2, 1, 2, 0, 0, 3, 3, 0]) == [("a", 1, 4), ("a", 4, 6), ("b", 8, 10)]
    assert [w[0] for w in decoded([1, 2, 2], beam=1)] == ["a", "b"]  # Word a alone is not allowed.


class Table:
    """An acoustic model with no Gaussians: a frame is its own row of scores, for silence and three words."""

    def scores(self, frames):
        return (frames[t : t + 7].T for t in range(0, len(frames), 7))

    def network(self, grammar, weight=1, penalty=0):
        return build_network(grammar, [[[1]], [[2]], [[3, 1]]], [0], weight, penalty).timed(np.full(4, 0.5))


def test_any_acoustic_model_can_use_the_searches():
    model, frames = Table(), np.log(np.eye(4)[[0, 0, 2, 2, 0, 3, 3, 1, 1, 0]] + 0.01)
    loop = model.network(Grammar.of_bigram(np.zeros((4, 4))))
    heard = search.recognize(loop, lambda: model.scores(frames), "abc")
    assert heard.words == [("b", pytest.approx(1), 2, 4), ("c", pytest.approx(1), 5, 9)]


def best_score_by_definition(graph, log_b, beam):
    score = graph.log_start + log_b[graph.emission, 0]
    for frame in log_b.T[1:]:
        earlier, score = np.where(score > score.max() - beam, score, -np.inf), np.full(len(score), -np.inf)
        np.maximum.at(score, graph.target, earlier[graph.source] + graph.log_prob)
        score += frame[graph.emission]
    return (score + graph.log_final).max()


@pytest.fixture
def small_history(monkeypatch):
    monkeypatch.setattr(viterbi, "_FIRST_ARCS", 1)
    monkeypatch.setattr(viterbi, "_USUAL_ARCS", 1)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("beam", [np.inf, 40])
def test_dropping_dead_paths_keeps_the_best_one(small_history, seed, beam):
    rng = np.random.default_rng(seed)
    text = rng.integers(0, 3, 150)
    grammar = Grammar.of_text(text) if seed % 2 else Grammar.of_bigram(np.log(rng.dirichlet(np.ones(4), 4)))
    said = np.repeat([e for word in text for e in ([1], [2], [3, 1])[word]], 3)
    graph, frames = Table().network(grammar).graph, rng.normal(4 * np.eye(4)[said])
    path = inference.viterbi_in_pieces(graph, Table().scores(frames), beam)
    assert path.score == pytest.approx(best_score_by_definition(graph, frames.T, beam))
    assert (graph.source[path.arcs[1:]] == path.states[:-1]).all()
    assert (graph.target[path.arcs[1:]] == path.states[1:]).all()
    ends = graph.log_start[path.states[0]] + graph.log_final[path.states[-1]]
    along = frames[np.arange(len(frames)), graph.emission[path.states]].sum() + graph.log_prob[path.arcs[1:]].sum()
    assert ends + along == pytest.approx(path.score)


def test_a_long_recording_needs_about_one_arc_for_each_frame(small_history, monkeypatch):
    monkeypatch.setattr(viterbi, "MOST_ARCS", 40_000)
    text = np.random.default_rng(0).integers(0, 2, 2000)  # 4,000 states in 8,000 frames
    frames = -20_000 * (1 - np.eye(4)[[e for word in text for e in (word + 1, word + 1, word + 1, 0)]]) / 4
    network = Table().network(Grammar.of_text(text))
    path = inference.viterbi_in_pieces(network.graph, Table().scores(frames), 20_000)
    assert [start for _, start, _ in network.words_on(path)] == list(range(0, 8000, 4))
    flat = np.random.default_rng(0).normal(0, 1e-3, (8000, 4))  # No path is better than another, so none dies.
    assert inference.viterbi_in_pieces(network.graph, Table().scores(flat), 20_000).score == -np.inf
