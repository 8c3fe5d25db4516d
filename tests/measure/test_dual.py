import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, strategies as st

import fastfmod as fm
from fastfmod import reference

from ..inputs import FS, TABLE, matrices

P = np.array([[1, 0], [0.5, 0.5], [0, 1]])
Q = np.array([[2, 0.25], [1, 0.5], [0.25, 2]])
SUMS = dict(zip(FS, [0.4625, 0.333918581, 0.656445313, 0.177985304, 0.186536816], strict=True))


def dense(matrix):
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


@pytest.mark.parametrize("module", [fm, reference])
def test_known_values(module):
    expected = [[21, 24, 30], [24, 22, 29], [30, 29, 31]]
    np.testing.assert_allclose(240 * dense(module.null_model(TABLE)), expected)
    first_row = dense(module.optimal_distinguisher(TABLE))[0]
    np.testing.assert_allclose(first_row, [2.85714286, 0.625, 0])
    assert {f: module.dual_sum(TABLE, P, Q, f) for f in FS} == pytest.approx(SUMS, abs=1e-9)


@given(matrices())
def test_null_model_and_distinguisher_match_the_reference(matrix):
    null, expected = fm.null_model(matrix), reference.null_model(matrix)
    np.testing.assert_allclose(null.toarray(), expected, rtol=1e-9, atol=1e-15)
    ones = np.ones(matrix.shape[0])
    np.testing.assert_allclose(null.T @ ones, ones @ expected, atol=1e-12)
    assert (null @ np.ones(matrix.shape[1])).sum() == pytest.approx(1)
    optimum = fm.optimal_distinguisher(matrix).toarray()
    np.testing.assert_allclose(optimum, reference.optimal_distinguisher(matrix), rtol=1e-9)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-9), (np.float32, 1e-4)])
@pytest.mark.parametrize("f", FS)
@given(matrices(), st.sampled_from([1, 2, 7, 16, 19]), st.booleans(), st.integers(0, 99))
def test_dual_sum_matches_the_reference(dtype, tolerance, f, matrix, rank, signed, seed):
    rng = np.random.default_rng(seed)
    left, right = (rng.random((n, rank)).astype(dtype) * 2 / rank**0.5 for n in matrix.shape)
    left[0] = -1 if signed else 0  # D meets its floor
    expected = reference.dual_sum(matrix, left, right, f)
    found = fm.dual_sum(matrix, left, right, f)
    assert found == pytest.approx(expected, rel=tolerance, abs=tolerance)


@pytest.mark.parametrize("f", FS)
def test_a_distinguisher_of_one_scores_zero(f):
    assert fm.dual_sum(TABLE, np.ones((3, 1)), np.ones((3, 1)), f) == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize("f", ["js", "hellinger", "tvd"])
@pytest.mark.parametrize("spread", [0.05, 1])
def test_a_sampled_sum_is_within_its_error(f, spread):
    graph = fm.as_graph(fm.datasets.planted(5000, 8, 12, 0.3))
    left = np.random.default_rng(1).dirichlet([spread] * 8, 5000).astype(np.float32) * 8**0.5
    exact, no_error = fm.dual_sum(graph, left, left, f, return_error=True)
    sampled, error = fm.dual_sum(graph, left, left, f, method="sample", return_error=True)
    assert no_error == 0
    assert 0 < abs(sampled - exact) <= error < 0.002


@pytest.mark.parametrize("method", ["exact", "sample"])
def test_a_divergence_of_ones_own_matches_the_built_in_one(method):
    own = fm.Divergence(lambda t: (t**0.5 - 1) ** 2, lambda d: 1 - d**-0.5, lambda d: d**0.5 - 1)
    expected = fm.dual_sum(TABLE, P, Q, "hellinger", method=method)
    assert fm.dual_sum(TABLE, P, Q, own, method=method) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        ((np.square, lambda d: 2 * d, np.square), r"f\(1\) must be 0"),
        ((np.log, np.reciprocal, lambda d: 1 - np.log(d)), "convex"),
        ((lambda t: (t - 1) ** 2, lambda d: 2 * (d - 1), np.square), "cost does not match"),
    ],
)
def test_an_inconsistent_divergence_is_refused(functions, message):
    with pytest.raises(ValueError, match=message):
        fm.Divergence(*functions)


@pytest.mark.parametrize("scale", [1e-150, 0.3, 1e-12])
def test_real_weights_have_no_scale(scale):
    pattern = sp.csr_array(TABLE > 0).astype(float)
    assert fm.dual_sum(pattern * scale, P, Q) == pytest.approx(fm.dual_sum(pattern, P, Q))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((P[:2], Q), "must have shapes"),
        ((P, Q[:, :1]), "must have shapes"),
        ((P, Q * np.nan), "Q must hold finite"),
        ((P * 1e200, Q * 1e200, "pearson"), "overflows"),
        ((P, Q, "renyi"), "unknown f 'renyi'"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        fm.dual_sum(TABLE, *arguments)
