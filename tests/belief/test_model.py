import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from asrexp.belief import BeliefHMM, bounding, kernels, model
from asrexp.belief import functions as f
from asrexp.classifiers import BeliefHMMClassifier, word_models
from asrexp.classifiers.belief import scoring
from asrexp.hmm import Graph, inference
from asrexp.hmm.graph import word_graph

seeds = st.integers(0, 10**6)


def all_sets(n):
    return np.array(sorted(range(1, 1 << n), key=int.bit_count))


def random_model(n, rng):
    k = (1 << n) - 1
    return BeliefHMM(all_sets(n), rng.dirichlet(np.ones(k)), rng.dirichlet(np.ones(k), k).ravel())


def dense(hmm):
    size = 1 << hmm.n_states
    start, transitions = np.zeros(size), np.zeros((size, size))
    start[hmm.sets], transitions[np.ix_(hmm.sets, hmm.sets)] = hmm.start, hmm.transitions
    return start, transitions


def dense_forward(hmm, log_pl):
    """Equations 13 and 14 as printed, on commonalities of all subsets."""
    start, transitions = dense(hmm)
    masses, logs = [], []
    for observed in f.generalized_bayes(np.exp(log_pl)):
        predicted = masses[-1] @ f.commonality(transitions) if masses else f.commonality(start)
        mass = f.mass_from_commonality(predicted * f.commonality(observed))
        logs.append(np.log(mass[1:].sum()))  # 1 less the conflict, without losing digits
        masses.append(f.normalized(mass))
    return masses, np.mean(logs)


def second_marginal(joint, n):
    """From masses on pairs of states to masses on the second of the pair."""
    pairs = np.arange(len(joint))
    return np.bincount(np.bitwise_or.reduce([pairs >> n * i & (1 << n) - 1 for i in range(n)]), joint, 1 << n)


def product_mass(first, second, n):
    return f.conjunctive(f.vacuous_extension(first, n), f.vacuous_extension(second, n, first=False))


@given(st.integers(1, 8), seeds, st.sampled_from([0.5, 3]))
def test_the_sparse_pass_equals_the_dense_one(n, seed, spread):
    rng = np.random.default_rng(seed)
    hmm, _ = BeliefHMM.estimate(-rng.exponential(3 * spread, (12, n)))
    log_pl = -rng.exponential(spread, (9, n))
    masses, metric = dense_forward(hmm, log_pl)
    assert_allclose(hmm.forward(log_pl), masses, atol=1e-8)
    assert hmm.conflict_metric(log_pl) == pytest.approx(metric, abs=1e-8)


@given(st.integers(2, 3), seeds)
def test_a_forward_step_equals_combination_on_the_product_space(n, seed):
    rng = np.random.default_rng(seed)
    hmm, pl = random_model(n, rng), rng.random((2, n))
    start, transitions = dense(hmm)
    first = f.conjunctive(start, f.generalized_bayes(pl[0]))
    joint = sum(first[r] * product_mass(np.eye(1 << n)[r], transitions[r], n) for r in range(1, 1 << n))
    joint = f.conjunctive(joint, f.vacuous_extension(f.generalized_bayes(pl[1]), n, first=False))
    assert_allclose(hmm.forward(np.log(pl))[1], f.normalized(second_marginal(joint, n)), atol=1e-9)
    assert 2 * hmm.conflict_metric(np.log(pl)) == pytest.approx(np.log(joint[1:].sum()))


@given(st.integers(2, 3), seeds)
def test_transitions_are_equation_17_conditioned_on_the_product_space(n, seed):
    masses = f.normalized(f.generalized_bayes(np.random.default_rng(seed).random((5, n))))
    joint = np.mean([product_mass(a, b, n) for a, b in itertools.pairwise(masses)], axis=0)
    transitions = dense(BeliefHMM.from_masses(all_sets(n), masses[:, all_sets(n)]))[1]
    single = np.isin(np.arange(1 << n), 1 << np.arange(n)) / n
    for r in range(1, 1 << n):
        cylinder = f.vacuous_extension(np.eye(1 << n)[r], n).argmax()
        expected = f.normalized(second_marginal(f.conditioned(joint, cylinder), n))
        assert_allclose(transitions[r], (1 - model.DOUBT) * expected + model.DOUBT * single, atol=1e-9)


@given(st.integers(1, 5), seeds, st.sampled_from([1, 2000]))
def test_masses_on_single_states_give_the_probabilistic_hmm(n, seed, spread):
    rng = np.random.default_rng(seed)
    start, matrix, log_pl = rng.dirichlet(np.ones(n)), rng.dirichlet(np.ones(n), n), -rng.exponential(spread, (7, n))
    singles = 1 << np.arange(n)
    hmm, graph = BeliefHMM(singles, start, matrix.ravel()), Graph.from_matrix(start, matrix)
    alpha, beta = inference.forward(graph, log_pl.T), inference.backward(graph, log_pl.T)
    assert 7 * hmm.conflict_metric(log_pl) == pytest.approx(np.logaddexp.reduce(alpha[-1]), rel=1e-10)
    for logs, masses in ((alpha, hmm.forward(log_pl)), (beta, hmm.backward(log_pl))):
        contour = f.commonality(masses)[:, singles]
        expected = np.exp(logs - np.logaddexp.reduce(logs, axis=1, keepdims=True))
        assert_allclose(contour / contour.sum(1, keepdims=True), expected, atol=1e-9)


@given(st.integers(2, 3), seeds)
def test_backward_equals_its_recursion_on_commonalities(n, seed):
    rng = np.random.default_rng(seed)
    hmm, pl = random_model(n, rng), rng.random((4, n))
    reach = f.plausibility(dense(hmm)[1][1 << np.arange(n)])
    given_next = np.array(
        [[np.prod([reach[s, c] for s in range(n) if a >> s & 1]) for a in range(1 << n)] for c in range(1 << n)]
    )
    mass = np.eye(1 << n)[-1]
    for t in (3, 2, 1):
        mass = f.normalized(f.mass_from_commonality(f.conjunctive(mass, f.generalized_bayes(pl[t])) @ given_next))
    assert_allclose(hmm.backward(np.log(pl))[0], mass, atol=1e-8)


@given(seeds)
def test_decoding_finds_the_most_plausible_sequence(seed):
    rng = np.random.default_rng(seed)
    hmm, pl = random_model(3, rng), rng.random((4, 3))
    start, transitions = map(f.plausibility, dense(hmm))

    def plausibility(path):
        steps = [transitions[1 << a, 1 << b] for a, b in itertools.pairwise(path)]
        return start[1 << path[0]] * np.prod(steps) * pl[range(4), path].prod()

    best = max(itertools.product(range(3), repeat=4), key=plausibility)
    score, states = hmm.decode(np.log(pl))
    assert tuple(states) == best and np.exp(score) == pytest.approx(plausibility(best))


def test_its_settles_and_specialises_the_transitions():
    log_pl = -0.05 * (np.arange(30)[:, None] - [5, 15, 25]) ** 2
    log_pl -= log_pl.max(axis=1, keepdims=True)
    (plain, _), (refined, outcome) = BeliefHMM.estimate(log_pl, n_iter=0), BeliefHMM.estimate(log_pl)
    assert outcome == "converged"
    assert 0 < refined.transitions[:, 3:].sum() < plain.transitions[:, 3:].sum() > 0.1


def test_scores_stay_finite_and_ordered_far_from_every_model():
    rng = np.random.default_rng(0)
    # All variances are at the floor, so the nearest mean must win.
    classifier = BeliefHMMClassifier(n_mix=1, variance_floor=1).fit(
        [np.full((20, 2), float(mean)) for mean in (0, 5, 10)], list("abc")
    )
    scores = classifier.decision_function([rng.normal(far, 1, (300, 2)) for far in (1e2, 1e4, 1e6)])
    assert np.isfinite(scores).all() and (np.diff(scores, axis=1) > 0).all()


@pytest.mark.parametrize("ordered", [True, False])
def test_the_classifier_scores_each_model_on_one_scale(data, ordered):
    X, y, X_test, _ = data
    classifier = BeliefHMMClassifier(best=None, ordered=ordered).fit(X[:66], y[:66])
    log_b = classifier.emissions_.log_likelihood(X_test[0]).T
    log_pl = log_b - log_b.max(axis=1, keepdims=True)
    each = [
        hmm.conflict_metric(log_pl[:, [*[-1] * ordered, 3 * k, 3 * k + 1, 3 * k + 2, -1]])
        for k, hmm in enumerate(classifier.models_)
    ]
    each = np.reshape(each, (11, 6))
    assert_allclose(classifier.decision_function(X_test[:3])[0], each.mean(axis=1))
    assert_allclose(classifier.set_params(best=1).decision_function(X_test[:3])[0], each.max(axis=1))


@pytest.mark.parametrize(
    "settings", [{"ordered": False}, {"background": False}, {"n_mix": 1, "n_states": 5}, {"n_mix": 8, "best": 1}]
)
def test_ruling_models_out_changes_no_score(data, monkeypatch, settings):
    X, y, X_test, _ = data
    classifier = BeliefHMMClassifier(**settings).fit(X, y)
    tests = [*X_test[:22], X_test[0][:1], 5 * X_test[1], X_test[2] + 1e4, 1e12 * X_test[3]]
    scored, many = [], scoring.kernels.many_models
    monkeypatch.setattr(scoring.kernels, "many_models", lambda *a: scored.append(len(a[1])) or many(*a))
    bounded = classifier.decision_function(tests)
    assert 0 < sum(scored) < 0.8 * len(tests) * len(X)
    monkeypatch.setattr(scoring, "_WORTH_BOUNDING", np.inf)
    assert_allclose(bounded, classifier.decision_function(tests), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("background", [True, False])
def test_training_all_models_at_once_equals_a_graph_for_each(data, background):
    X = data[0][:60]
    flat, prior = word_models.flat_start([X], 3 * len(X) + background, "diag", 30, 0.4)
    each = word_models.even_start([[x] for x in X], flat, prior, 3, "left_right")
    each.transitions = lambda graphs, *_: graphs
    each.grow(2, word_models.ITERATIONS_PER_SPLIT, 0.05)
    each.iterate(20, 0.05)
    together = BeliefHMMClassifier(background=background).fit(X, ["a"] * len(X))
    assert_allclose(together.history_, each.history)
    assert_allclose(together.emissions_.means, each.emissions.means, atol=1e-7)


def test_twelve_states_work_and_thirteen_are_refused(data, cli):
    X, y, _, _ = data
    assert BeliefHMMClassifier(n_states=12).fit(X[:11], y[:11]).score(X[:11], y[:11]) == 1
    assert "from 1 to 12" in cli("classifier=belief", "classifier.n_states=13", status=2).err


@given(seeds, st.sampled_from([0, 1e-3, 0.1, 3, 1000, 1e30]), st.integers(1, 200))
def test_the_ceiling_of_a_log_sum_is_just_above_it(seed, spread, n_members):
    logs, ceilings = np.random.default_rng(seed).normal(0, spread, (2, n_members, 99)).astype("f4"), np.empty((2, 99))
    bounding.log_sums(logs, ceilings)
    excess = ceilings - logsumexp(logs.astype(float), axis=1)
    assert excess.min() >= 0 and excess.max() < 0.121


@given(st.integers(2, 3), st.integers(0, 999))
def test_a_words_recordings_pool_their_joint_masses(n, seed):
    rng, sets = np.random.default_rng(seed), all_sets(n)
    recordings = [rng.dirichlet(np.ones(len(sets)), length) for length in (2, 5, 3)]
    rows = kernels.credal_transitions(sets, n, np.vstack(recordings), np.array([0, 2, 7, 10]), 0.0)
    assert_allclose(rows[0], np.mean([masses[0] for masses in recordings], axis=0))
    steps = [pair for masses in recordings for pair in itertools.pairwise(masses)]
    for given_set, row in zip(sets, rows[1:]):
        expected = sum(before[b] * after for before, after in steps for b in range(len(sets)) if sets[b] & given_set)
        assert_allclose(row, expected / expected.sum())


def test_a_model_of_a_recording_said_twice_is_the_model_of_that_recording():
    log_pl = np.log(np.random.default_rng(0).random((9, 3)))
    once, twice = BeliefHMM.estimate(log_pl)[0], BeliefHMM.estimate(np.vstack([log_pl] * 2), lengths=[9, 9])[0]
    assert_allclose(twice.transitions, once.transitions, atol=2 * model.DOUBT)


@given(st.integers(1, 3), st.sampled_from([None, 9]), seeds)
def test_a_restricted_prediction_is_conditioned_on_the_states_that_can_follow(n, background, seed):
    graph = word_graph(n, "left_right", 0, background)
    n = graph.n_states
    free = random_model(n, np.random.default_rng(seed))
    (start, transitions), (new_start, new_transitions) = dense(free), dense(free.restricted_to(graph))
    assert_allclose(new_start, f.normalized(f.conditioned(start, 0b11 if background else 0b1)), atol=1e-12)
    for r in range(1, 1 << n):
        same_or_next = (r | r << 1) & (1 << n) - 1
        assert_allclose(new_transitions[r], f.normalized(f.conditioned(transitions[r], same_or_next)), atol=1e-12)


@given(seeds)
def test_a_restricted_model_of_single_states_sums_only_the_paths_in_order(seed):
    rng = np.random.default_rng(seed)
    free = BeliefHMM(1 << np.arange(3), rng.dirichlet(np.ones(3)), rng.dirichlet(np.ones(3), 3).ravel())
    log_pl = -rng.uniform(0, 40, (5, 3))
    moves = np.triu(np.tril(free.transitions, 1))
    moves /= moves.sum(axis=1, keepdims=True)
    paths = [(0, *rest) for rest in itertools.product(range(3), repeat=4)]
    total = sum(moves[path[:-1], path[1:]].prod() * np.exp(log_pl[range(5), path].sum()) for path in paths)
    ordered = free.restricted_to(word_graph(3, "left_right"))
    assert 5 * ordered.conflict_metric(log_pl) == pytest.approx(np.log(total))


@pytest.mark.parametrize("per", ["word", "recording"])
def test_an_ordered_model_does_not_start_its_word_again(per):
    def said(*levels):
        frames = np.repeat([0.0, *levels, 0], 8)[:, None]
        return np.random.default_rng(0).normal(frames, 0.3)

    def conflicts(ordered):
        settings = {"per": per, "ordered": ordered, "smoothing": 0, "variance_floor": 0.02, "n_mix": 1}
        classifier = BeliefHMMClassifier(**settings).fit([said(3, 6, 9), said(-3, -6, -9)], ["up", "down"])
        return -classifier.word_scores([said(3, 6, 9), said(3, 6, 9, 0, 3, 6, 9)]).max(axis=1)

    (once, twice), (_, twice_if_free) = conflicts(True), conflicts(False)
    assert once < 0.5 and twice_if_free < 0.5 and twice > 3
