"""``Graph`` and ``as_graph`` on matrices."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp

import fastfmod as fm

PATH = np.array([[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 0]], float)


@pytest.mark.parametrize("family", ["array", "matrix"])
@pytest.mark.parametrize("format", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
def test_every_sparse_format(format, family):
    graph = fm.as_graph(getattr(sp, f"{format}_{family}")(PATH))
    assert isinstance(graph.matrix, sp.csr_array)
    assert (graph.kind, graph.n_edges, graph.matrix.nnz) == ("undirected", 3, 6)
    np.testing.assert_array_equal(graph.matrix.toarray(), PATH)


@pytest.mark.parametrize(
    ("matrix", "kind", "found", "n_edges"),
    [
        (PATH.astype(bool), None, "undirected", 3),
        (PATH, "directed", "directed", 6),
        (PATH, "bipartite", "bipartite", 6),
        (np.triu(PATH), None, "directed", 3),
        (PATH[:2], None, "bipartite", 3),
        ([[2, 1], [1, 0]], None, "undirected", 2),
        ([[0, 1], [1 + 1e-9, 0]], None, "directed", 2),
        (np.zeros((0, 0)), None, "undirected", 0),
        (np.zeros((3, 3)), None, "undirected", 0),
    ],
)
def test_a_matrix_is_taken_as_given(matrix, kind, found, n_edges):
    graph = fm.as_graph(matrix, kind)
    assert (graph.kind, graph.n_edges) == (found, n_edges)
    np.testing.assert_array_equal(graph.matrix.toarray(), matrix)
    assert graph.col_names.tolist() == list(range(np.shape(matrix)[1]))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_clean_matrix_is_not_copied(dtype):
    matrix = sp.csr_array(PATH.astype(dtype))
    graph = fm.as_graph(matrix)
    for part in "data", "indices", "indptr":
        assert np.shares_memory(getattr(graph.matrix, part), getattr(matrix, part))
    assert fm.as_graph(graph) is graph


@pytest.mark.parametrize("index", [np.int32, np.int64])
def test_an_untidy_read_only_matrix_is_cleaned_and_left_unchanged(index):
    data = np.array([0.5, 0.5, 0, 1, 1, 1, 1, 1])
    arrays = data, np.array([1, 1, 3, 2, 0, 3, 1, 2], index), np.array([0, 3, 5, 7, 8], index)
    before = [array.copy() for array in arrays]
    for array in arrays:
        array.flags.writeable = False
    graph = fm.as_graph(sp.csr_array(arrays, shape=(4, 4)))
    assert (graph.kind, graph.n_edges) == ("undirected", 3)
    np.testing.assert_array_equal(graph.matrix.toarray(), PATH)
    np.testing.assert_equal(list(arrays), before)


def test_small_integers_do_not_overflow():
    assert fm.as_graph((100 * PATH).astype(np.int8)).matrix.sum() == 600
    repeats = sp.coo_array((np.full(3, 100, np.int8), ([0, 0, 0], [1, 1, 1])), shape=(2, 2))
    assert fm.as_graph(repeats).matrix[0, 1] == 300


@pytest.mark.parametrize("family", [np.array, sp.csr_array, sp.csc_array, sp.coo_array])
@pytest.mark.parametrize(
    ("weight", "fault"), [(-1, "negative"), (np.nan, "NaN"), (np.inf, "infinite")]
)
def test_a_bad_weight_names_its_edge(family, weight, fault):
    matrix = PATH.copy()
    matrix[2, 1] = weight
    with pytest.raises(ValueError, match=rf"edge \(2, 1\) has an? {fault} weight"):
        fm.as_graph(family(matrix))


def test_a_sum_does_not_hide_a_negative_weight():
    with pytest.raises(ValueError, match="negative"):
        fm.as_graph(sp.coo_array(([5, -1], ([0, 0], [1, 1])), shape=(2, 2)))


@pytest.mark.parametrize("family", [sp.csr_array, sp.csc_array])
@pytest.mark.parametrize(
    ("part", "value"), [("indices", 4), ("indices", -1), ("indices", 2**30), ("indptr", 99)]
)
def test_indices_outside_the_matrix_are_an_error(family, part, value):
    matrix = family(PATH)
    getattr(matrix, part)[2] = value
    with pytest.raises(ValueError, match="corrupt"):
        fm.as_graph(matrix)


@pytest.mark.parametrize(
    ("anything", "kind", "error", "message"),
    [
        (
            np.triu(PATH) + np.eye(4, k=-3),
            "undirected",
            ValueError,
            r"edge \(0, 1\) has weight 1.0 and edge \(1, 0\)",
        ),
        (PATH[:2], "directed", ValueError, "square"),
        (PATH, "mixed", ValueError, "unknown kind"),
        (np.ones(3), None, ValueError, "2 dimensions"),
        (PATH * 1j, None, TypeError, "real numbers"),
        (np.ma.masked_equal(PATH, 0), None, ValueError, "masked"),
        ({0: [1]}, None, TypeError, "cannot make a graph of dict"),
        (None, None, TypeError, "cannot make a graph"),
    ],
)
def test_bad_input_names_the_cause(anything, kind, error, message):
    with pytest.raises(error, match=message):
        fm.as_graph(anything, kind)


def test_weights_can_be_ignored():
    np.testing.assert_array_equal(fm.as_graph(3 * PATH, weight=None).matrix.toarray(), PATH)
    with pytest.raises(ValueError, match="no attribute 'km'"):
        fm.as_graph(PATH, weight="km")


def test_names_and_notes_survive_a_pickle_and_a_change_of_kind():
    graph = fm.Graph(PATH, row_names=np.array(list("abcd")), notes=["A note."])
    copy = pickle.loads(pickle.dumps(graph))
    assert (repr(copy), copy.notes) == ("<Graph: undirected, 4 vertices, 3 edges>", ("A note.",))
    sides = fm.as_graph(copy, "bipartite")
    assert (
        sides.col_names.tolist()
        == fm.as_graph(sides, "directed").row_names.tolist()
        == list("abcd")
    )
