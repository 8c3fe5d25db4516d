"""Matrices whose entries are of widely mixed sizes."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, strategies as st

import fastfmod as fm
from fastfmod.linalg import nmf, randomized_svd

dtypes = st.sampled_from([np.float32, np.float64])
seeds = st.integers(0, 2**32)


def sparse_random(rng):
    return rng.random((300, 200)) * (rng.random((300, 200)) < 0.05)


def assert_svd(matrix, rank):
    U, s, Vt = randomized_svd(sp.csr_array(matrix), rank)
    exact = matrix.astype(np.float64)
    assert s.dtype == U.dtype == Vt.dtype == matrix.dtype
    np.testing.assert_allclose(s, np.linalg.svd(exact, compute_uv=False)[:rank], rtol=3e-4)
    for basis in (U, Vt.T):
        np.testing.assert_allclose(basis.T @ basis, np.eye(rank), atol=1e-4)
    np.testing.assert_allclose(np.sum(U * (exact @ Vt.T), axis=0), s, 1e-3, 1e-6 * s[0])


@pytest.mark.parametrize(("dtype", "heavy"), [(np.float32, 1e5), (np.float64, 1e8)])
def test_one_heavy_entry_spares_the_other_values(dtype, heavy):
    matrix = sparse_random(np.random.default_rng(0))
    matrix[7, 11] = heavy
    assert_svd(matrix.astype(dtype), 4)


@given(seeds, dtypes, st.sampled_from(["entries", "rows", "product", "all"]), st.integers(1, 8))
def test_svd_of_mixed_scales(seed, dtype, what, rank):
    rng = np.random.default_rng(seed)
    matrix, sizes = sparse_random(rng), 10 ** rng.uniform(0, 8, rng.integers(1, 6))
    if what == "entries":
        matrix.flat[rng.integers(matrix.size, size=len(sizes))] = sizes
    elif what == "rows":
        matrix[: len(sizes)] *= sizes[:, None]
    elif what == "product":
        matrix += sizes[0] * np.outer(rng.random(300), rng.random(200))
    else:
        matrix *= rng.lognormal(0, 4, matrix.shape)
    assert_svd((matrix * 10 ** rng.uniform(-20, 20)).astype(dtype), rank)


def test_a_span_beyond_the_precision_gives_a_warning():
    matrix = sparse_random(np.random.default_rng(0))
    matrix[7, 11] = 1e20
    with pytest.warns(fm.FModularityWarning, match="rounding"):
        assert randomized_svd(matrix, 4)[1][0] == pytest.approx(1e20)


def blocks(values, dtype):
    return np.kron(np.diag(values), np.ones((5, 4))).astype(dtype)


@given(
    st.lists(st.floats(0, 4), min_size=2, max_size=5),
    dtypes,
    st.sampled_from(["frobenius", "kl"]),
    seeds,
)
def test_nmf_finds_light_blocks_beside_heavy_ones(exponents, dtype, loss, seed):
    matrix = blocks(10 ** np.array(exponents), dtype)
    W, H = nmf(matrix, len(exponents), loss=loss, random_state=seed)
    np.testing.assert_allclose((W @ H)[matrix > 0], matrix[matrix > 0], rtol=0.02)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("sizes", [(1e7, 1, 1), (1e6, 10, 1), (1e5, 1, 1, 1, 1)])
def test_kl_nmf_keeps_blocks_of_any_weight(sizes, dtype):
    matrix = np.kron(np.diag(sizes), np.ones((5, 4))).astype(dtype)
    W, H = nmf(matrix, len(sizes), loss="kl")
    np.testing.assert_allclose((W @ H)[matrix > 0], matrix[matrix > 0], rtol=0.02)


def test_kl_nmf_says_when_rounding_loses_a_block():
    with pytest.warns(fm.FModularityWarning, match="use float64"):
        nmf(blocks([1e7, 1e7, 1], np.float32), 3, loss="kl")
    matrix = blocks([1e7, 1e7, 1], np.float64)
    assert np.matmul(*nmf(matrix, 3, loss="kl"))[-1, -1] == pytest.approx(1, rel=0.02)


def test_nmf_of_the_blocks_100_1_1():
    matrix = blocks([100, 1, 1], np.float64)
    np.testing.assert_allclose(np.matmul(*nmf(matrix, 3)), matrix, atol=0.01)


@pytest.mark.parametrize("loss", ["frobenius", "kl"])
@pytest.mark.parametrize(("scale", "start"), [(1e-30, 1), (1e30, 1), (1, 1e-25), (1e-30, 1e25)])
def test_nmf_from_a_start_of_another_scale(loss, scale, start):
    rng = np.random.default_rng(0)
    matrix, init = sparse_random(rng), (rng.random((300, 3)), rng.random((3, 200)))
    options = {"loss": loss, "max_iter": 20, "tol": 0}
    expected = np.matmul(*nmf(matrix, 3, init=init, **options))
    W, H = nmf((matrix * scale).astype(np.float32), 3, init=[x * start for x in init], **options)
    np.testing.assert_allclose(W.astype(float) @ H / scale, expected, atol=1e-3)


def test_zeros_in_the_start_are_named():
    matrix, W, H = blocks([1, 1], float), np.ones((10, 2)), np.ones((2, 8))
    with pytest.raises(ValueError, match="H is all zeros"):
        nmf(matrix, 2, init=(W, 0 * H))
    W[3] = 0
    with pytest.warns(fm.FModularityWarning, match="row 3 of init's W"):
        nmf(matrix, 2, init=(W, H), tol=0)
    matrix[3] = 0
    assert not nmf(matrix, 2, init=(W, H), tol=0)[0][3].any()
