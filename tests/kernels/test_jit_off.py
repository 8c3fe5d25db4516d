"""With ``NUMBA_DISABLE_JIT=1``, as hosts set for coverage, the results are the compiled ones."""

import io
import json

import numpy as np
import pytest
import scipy.sparse as sp

import fastfmod as fm
from fastfmod._kernels import vector as vec
from fastfmod._kernels.interpreted import interpret
from fastfmod._read.dispatch import data_of
from fastfmod._read.files import edgelist

from ..processes import python


def results():
    matrix = fm.datasets.planted(40, 2, 10, 0.05)
    table = np.random.default_rng(0).poisson(np.kron(np.eye(2) * 3 + 0.2, np.ones((4, 3))))
    found = fm.communities(matrix)
    values = {
        "communities": [found.modularity, *found.labels],
        "partition": fm.partition_score(matrix, found),
        "shuffle": fm.datasets.shuffle(matrix).matrix.indices,
        "svd": fm.linalg.randomized_svd(matrix, 2)[1],
        "text": fm.read_graph(io.BytesIO(b"ann bob 0.5\nbob cy 2\n")).matrix.data,
    }
    for name, graph, rank in (("graph", matrix, 2), ("table", table, None)):
        score = fm.f_modularity(graph, rank=rank)
        values[name] = [score.rank, score.value, score.held_out]
    values["multiscale"] = [(x := fm.multiscale(table, "js")).held_out, *x.best.labels]
    links = fm.links(matrix)
    values["links"] = [links.auc, *links.missing(3)["score"], *links.suspect(3)["score"]]
    values["evaluate"] = fm.evaluate(matrix, found).table()["held_out"]
    for loss in ("frobenius", "kl"):
        values[loss] = np.dot(*fm.linalg.nmf(matrix, 2, loss=loss, max_iter=3, tol=0))[0]
    return {name: np.asarray(value, float).tolist() for name, value in values.items()}


@pytest.mark.skipif(np.__version__.startswith("1."), reason="needs NumPy 2")
@pytest.mark.slow
def test_the_results_are_the_compiled_ones_with_no_warning(pytestconfig):
    code = f"import json, {__name__} as here; print(json.dumps(here.results()))"
    plain = json.loads(python(code, pytestconfig.rootpath, NUMBA_DISABLE_JIT=1))
    for name, value in results().items():
        np.testing.assert_allclose(plain[name], value, rtol=2e-3, atol=1e-5, err_msg=name)


@pytest.mark.nojit
def test_an_interpreted_vector_is_a_value():
    rows = np.ones((1, 16), np.float32)
    first = second = vec.zeros(rows, (0,))
    first += vec.load(rows, 0, (0,)) * np.float64(2)
    assert (vec.total(first), vec.total(second), first.dtype) == (32, 0, np.float32)


def test_numpy_1_is_refused(monkeypatch):
    monkeypatch.setattr(np, "__version__", "1.26.4")
    with pytest.raises(RuntimeError, match="unset it, or upgrade NumPy"):
        interpret(abs)(-1)


@pytest.mark.nojit
def test_narrow_weights_are_summed_in_64_bits():
    weights = np.float32([[2**24, 1, 1], [1, 0.5, 1]])
    assert data_of(weights).row_sums.tolist() == [2**24 + 2, 2.5]


@pytest.mark.nojit
def test_the_bulk_reader_rounds_long_decimals(monkeypatch):
    monkeypatch.setattr(edgelist, "MIN_BULK_BYTES", 0)
    weights = np.random.default_rng(0).random(60) * 10.0 ** np.arange(-30, 30)
    text = "".join(f"{k} {k + 1} {weight!r}\n" for k, weight in enumerate(weights.tolist()))
    graph = fm.read_graph(io.BytesIO(text.encode()), kind="directed")
    np.testing.assert_array_equal(graph.matrix.data, weights)


@pytest.mark.nojit
def test_singular_values():
    values = fm.linalg.randomized_svd(sp.csr_array(np.diag([3.0, 2, 1])), 2)[1]
    np.testing.assert_allclose(values, [3, 2], rtol=1e-5)


@pytest.mark.nojit
def test_plain_communities():
    cliques = np.kron(np.eye(3), np.ones((12, 12))) - np.eye(36)
    score = fm.f_modularity(cliques, "kl", rank=3)
    expected = fm.reference.dual_sum(cliques, score.row_factors, score.col_factors, "kl")
    assert score.value == pytest.approx(expected, rel=1e-4)
    assert score.value == pytest.approx(np.log(3), abs=0.1)
    assert fm.communities(cliques).modularity == pytest.approx(2 / 3)
