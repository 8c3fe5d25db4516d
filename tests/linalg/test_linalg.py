import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, strategies as st
from scipy.special import kl_div

import fastfmod as fm
from fastfmod import reference
from fastfmod.linalg import nmf, randomized_svd

from ..inputs import TABLE, matrices

LOSSES = {
    "frobenius": lambda matrix, fit: np.sum((matrix - fit) ** 2),
    "kl": lambda matrix, fit: kl_div(matrix, np.maximum(fit, 1e-300)).sum(),
}


def tolerance(matrix):
    return 1e-4 if matrix.dtype == np.float32 else 1e-9


@given(matrices(), st.integers(1, 20), st.booleans())
def test_svd_matches_lapack(matrix, rank, signed):
    rank, close = min(rank, *matrix.shape), tolerance(matrix)
    matrix.data[::3] *= -1 if signed else 1
    U, s, Vt = randomized_svd(matrix, rank, tol=close / 1000, max_iter=1000)
    expected = np.linalg.svd(matrix.toarray().astype(float), compute_uv=False)
    assert U.dtype == s.dtype == Vt.dtype == matrix.dtype
    np.testing.assert_allclose(s, expected[:rank], atol=close * expected[0])
    np.testing.assert_allclose(U.T @ U, np.eye(rank), atol=close)
    np.testing.assert_allclose(Vt @ Vt.T, np.eye(rank), atol=close)
    residual = np.sum((matrix.toarray() - (U * s) @ Vt) ** 2)
    assert residual == pytest.approx(np.sum(expected[rank:] ** 2), abs=close * expected[0] ** 2)
    assert (U.max(axis=0) >= -U.min(axis=0)).all()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("decay", [0.5, 0.999])
@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_svd_of_steep_and_flat_spectra(dtype, decay, scale):
    values = scale * decay ** np.arange(3000)
    _, s, _ = randomized_svd(sp.diags_array(values.astype(dtype)), 10)
    np.testing.assert_allclose(s, values[:10], rtol=1e-3)


@pytest.mark.parametrize("matrix", [np.zeros((30, 40)), np.ones((30, 40)), np.eye(3, 50)])
def test_svd_completes_a_deficient_basis(matrix):
    U, s, Vt = randomized_svd(matrix, 3)
    np.testing.assert_allclose((U * s) @ Vt, matrix, atol=1e-7)
    np.testing.assert_allclose([U.T @ U, Vt @ Vt.T], [np.eye(3)] * 2, atol=1e-9)


@pytest.mark.parametrize("loss", LOSSES)
@given(matrices(), st.sampled_from([1, 3, 16, 20]))
def test_updates_match_the_reference(loss, matrix, rank):
    rank, rng = min(rank, *matrix.shape), np.random.default_rng(0)
    start = rng.random((matrix.shape[0], rank)) + 0.1, rng.random((rank, matrix.shape[1])) + 0.1
    found = nmf(matrix, rank, loss=loss, init=start, max_iter=4, tol=0)
    for mine, expected in zip(found, reference.nmf(matrix, *start, loss, 4), strict=True):
        np.testing.assert_allclose(mine, expected, atol=tolerance(matrix) * expected.max())


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("scale", [1, 1e-320])
def test_the_loss_never_rises_on_awkward_entries(loss, scale):
    matrix = np.random.default_rng(0).poisson(1, (30, 20)).astype(float)
    matrix[3], matrix[:, 5], matrix[7, 7] = 0, 0, 1e-320
    losses = []
    for iterations in range(1, 12):
        W, H = nmf(matrix * scale, 4, loss=loss, max_iter=iterations, tol=0)
        assert np.isfinite(W).all() and np.isfinite(H).all() and min(W.min(), H.min()) >= 0
        losses.append(LOSSES[loss](matrix, (W / scale**0.5) @ (H / scale**0.5)))
    assert (np.diff(losses) < 0).all()


@pytest.mark.parametrize("loss", LOSSES)
def test_nmf_stops_at_an_exact_factorisation(loss):
    matrix = np.kron(np.eye(3), np.outer([1, 2, 3], [4, 1])) * np.repeat([1, 2, 3], 2)
    W, H = nmf(matrix, 3, loss=loss)
    assert np.sum((W @ H - matrix) ** 2) < 1e-5 * np.sum(matrix**2)


@pytest.mark.parametrize("factorise", [randomized_svd, nmf])
def test_running_out_of_iterations_warns(factorise):
    with pytest.warns(fm.ConvergenceWarning, match="raise max_iter"):
        factorise(fm.datasets.planted(2000, 2, 10, 1), 8, max_iter=2, tol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nmf(-TABLE, 2), "negative weight"),
        (lambda: nmf(TABLE, 2, loss="l1"), "unknown loss"),
        (lambda: nmf(TABLE, 2, init=(TABLE, TABLE)), "init must be"),
        (lambda: nmf(TABLE, 3, init=(-TABLE, TABLE)), "init has a negative"),
        (lambda: randomized_svd(TABLE, 4), "above the size"),
        (lambda: randomized_svd(TABLE, 0), "at least 1"),
        (lambda: randomized_svd(TABLE * np.nan, 1), "NaN"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
