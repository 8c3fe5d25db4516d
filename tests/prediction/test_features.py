"""The features of pairs and the regression, against plain NumPy and scikit-learn."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from fastfmod._kernels import pair_features
from fastfmod._prediction import features, regression, walks
from fastfmod._read.dispatch import data_of

RNG = np.random.default_rng(0)
ARCS = (RNG.random((60, 60)) < RNG.random((60, 1)) ** 4) & ~np.eye(60, dtype=bool)
ROWS, COLUMNS = np.array(np.nonzero(~np.eye(60, dtype=bool)), np.uint32)


def three_steps(matrix, row, column):
    """Return the sum over the walks of three steps that do not use the pair's own edge."""
    first = matrix[row] * (np.arange(60) != column) / np.maximum(matrix.sum(axis=0), 1)
    last = matrix[:, column] * (np.arange(60) != row) / np.maximum(matrix.sum(axis=1), 1)
    return last @ matrix @ first


def test_sampling_the_edges_of_hubs_keeps_the_walks_symmetric_and_unbiased(monkeypatch):
    csr, is_edge = data_of((ARCS | ARCS.T) * 1.0).csr, (ARCS | ARCS.T)[ROWS, COLUMNS]
    exact = walks.Walks(csr, True).at(ROWS, COLUMNS, is_edge)
    monkeypatch.setattr(walks, "_MAX_MIDDLE_DEGREE", 20)
    sampled = walks.Walks(csr, True)
    found = sampled.at(ROWS, COLUMNS, is_edge)
    np.testing.assert_array_equal(found, sampled.at(COLUMNS, ROWS, is_edge))
    assert (found != exact).any() and found.sum() == pytest.approx(exact.sum(), rel=0.05)


@pytest.mark.parametrize("undirected", [True, False])
def test_random_walks_end_where_their_sums_say(undirected):
    graph = walks.Walks(data_of((ARCS | ARCS.T if undirected else ARCS) * 1.0).csr, undirected)
    ends, chance = graph.draw(400_000, np.random.default_rng(0))
    counts = np.bincount(ends[0] * 60 + ends[1], minlength=3600)[ROWS * 60 + COLUMNS]
    expected = 400_000 * chance * graph.at(ROWS, COLUMNS, np.zeros(len(ROWS), bool))
    assert (abs(counts - expected) <= 5 * np.sqrt(expected)).all()


@pytest.mark.nojit
@pytest.mark.parametrize("kind", ["undirected", "directed"])
def test_the_features_of_every_pair(kind):
    either = (ARCS | ARCS.T) * 1.0
    matrix = either if kind == "undirected" else ARCS * 1.0
    csr = data_of(matrix, kind).csr
    is_edge = features.find_entries(csr, ROWS, COLUMNS) >= 0
    np.testing.assert_array_equal(is_edge, matrix[ROWS, COLUMNS])

    has_reverse = features.has_reverse_arc(csr, kind, ROWS, COLUMNS)
    found = features.Neighbourhoods.of(csr, kind).features(ROWS, COLUMNS, is_edge, has_reverse)
    degrees = np.array([matrix.sum(axis=1)[ROWS], matrix.sum(axis=0)[COLUMNS]]) - is_edge
    shared = (either @ either)[ROWS, COLUMNS]
    allocation = (either / np.maximum(either.sum(axis=0), 1) @ either)[ROWS, COLUMNS]
    expected = [
        *np.log1p(np.sort(degrees, axis=0) if kind == "undirected" else degrees),
        matrix[COLUMNS, ROWS] * (kind == "directed"),
        *np.log(np.where(shared, [allocation, shared], 1)),
    ]
    sums = np.array([three_steps(matrix, *pair) for pair in zip(ROWS, COLUMNS, strict=True)])
    rates = sums * matrix.sum() / (degrees + 1).prod(axis=0)
    expected.append(sums > 0)
    np.testing.assert_array_equal(found.has_shared, shared > 0)
    np.testing.assert_allclose(found.values[:, features.FIRST_DEGREE : -1].T, expected, atol=1e-6)
    log_rates = np.log(np.where(sums > 0, rates, 1))  # The walks are summed in fixed point.
    np.testing.assert_allclose(found.values[:, features.WALK], log_rates, atol=1e-5)


@pytest.mark.nojit
def test_leaving_out_an_edges_vote():
    rng, prior = np.random.default_rng(0), 0.5
    sizes, memberships = rng.dirichlet(np.ones(4)), rng.dirichlet(np.ones(4), 60)
    strengths, weights = rng.uniform(2, 9, 60), rng.uniform(0.5, 2, len(ROWS))
    factors, out = rng.choice([1.0, 2.0], len(ROWS)), np.empty(len(ROWS))
    model = pair_features.Model(memberships, memberships, strengths, strengths, sizes, prior)
    pair_features.leave_one_out_ratios(model, ROWS, COLUMNS, weights, factors, out, 0, len(out))

    own = memberships[ROWS] * memberships[COLUMNS] / sizes
    own *= (factors * weights / own.sum(axis=1))[:, None]

    def without_vote(ends):
        votes = np.maximum(
            (strengths[ends, None] + prior) * memberships[ends] - prior * sizes - own, 0
        )
        total, left = votes.sum(axis=1, keepdims=True) + 1e-30, (strengths[ends] - weights)[:, None]
        pseudo_edges = (prior + np.maximum(left - total, 0)) * sizes
        result = (np.minimum(left / total, 1) * votes + pseudo_edges) / (left + prior)
        np.testing.assert_allclose(result.sum(axis=1), 1)
        return result

    np.testing.assert_allclose(out, (without_vote(ROWS) * without_vote(COLUMNS)) @ (1 / sizes))


def test_with_many_examples_the_regression_is_that_of_scikit_learn():
    rng = np.random.default_rng(0)
    values = np.column_stack([np.ones(20_000), rng.normal(size=(20_000, 6))])
    is_edge = rng.logistic(size=len(values)) < values @ abs(rng.normal(size=7))
    weights, has_shared = rng.uniform(10, 30, len(values)), np.arange(len(values)) % 2 == 0
    prior = regression.prior_coefficients(1, 1000)[:2, :7]
    examples = features.PairFeatures(values, has_shared, np.zeros(len(values)), has_shared * 1)
    found = regression.fit_coefficients(examples, is_edge, weights, prior)
    for coefficients, group in zip(found, (~has_shared, has_shared), strict=True):
        peer = LogisticRegression(C=1e9, fit_intercept=False, tol=1e-8)
        peer.fit(values[group], is_edge[group], weights[group])
        np.testing.assert_allclose(coefficients, peer.coef_[0], atol=2e-3)
