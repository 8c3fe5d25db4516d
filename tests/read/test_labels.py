"""Labels are accepted in many forms, and are matched to the vertices by name or by position."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import fastfmod as fm

# The path a-b-c-d, whose rows are in the order b, c, a, d. Its two halves have modularity 1/6.
PATH = nx.Graph([("b", "c"), ("a", "b"), ("c", "d")])
BY_NAME = {"a": 0, "b": 0, "c": 1, "d": 1}


@pytest.mark.parametrize(
    "labels",
    [
        [0, 1, 0, 1],
        (-5, 10**30, -5, 10**30),
        [1, "1", 1, "1"],
        ["x", "y"] * 2,
        np.array([9 * 10**12, -2] * 2),
        np.array([0.5, 0.25] * 2),
        np.array([True, False] * 2),
        np.array(["x", "y"] * 2),
        pd.Series([7, 8] * 2),
        pd.Series(BY_NAME),
        pd.Categorical(["x", "y"] * 2),
        pl.Series(["x", "y"] * 2),
        BY_NAME,
        {name: ("group", label) for name, label in BY_NAME.items()},
        [{"a", "b"}, set(), {"c", "d"}],
        [["a", "b"], ("c", "d")],
        {frozenset("ab"), frozenset("cd")},
        np.array([{"a", "b"}, {"c", "d"}]),
        fm.Communities(np.array([0, 0, 1, 1]), None, 0, 2, np.array(list("abcd")), None),
    ],
    ids=lambda labels: type(labels).__name__,
)
def test_every_form_of_labels_gives_the_same_modularity(labels):
    assert fm.modularity(PATH, labels) == pytest.approx(1 / 6)


def test_sets_from_a_generator():
    assert fm.modularity(PATH, (set(half) for half in ("ab", "cd"))) == pytest.approx(1 / 6)


def test_numbers_match_names_read_as_text(tmp_path):
    file = tmp_path / "path.txt"
    file.write_text("1 2\n0 1\n2 3\n")
    for labels in ({0: 0, 1: 0, 2: 1, 3: 1}, [{0, 1}, {2, 3}]):
        assert fm.modularity(file, labels) == pytest.approx(1 / 6)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ((["x", "y"], np.array(["x", "y"])), 2 / 9),
        ((np.array([3, 7], np.uint64), np.array([3, 7], np.int8)), 2 / 9),
        (([{0}, {1}], {0: 0, 1: 1}), 2 / 9),
        (([0, 1], [1, 0]), -2 / 9),
        (([0, 1], ["0", "1"]), 0),
    ],
)
def test_equal_labels_on_both_sides_are_one_community(labels, expected):
    graph = fm.as_graph([[1, 1], [0, 1]], "bipartite")
    assert fm.modularity(graph, labels) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("labels", "error", "message"),
    [
        ([0, 1, 0], ValueError, "length 3, but the graph has 4 vertices"),
        ([], ValueError, "length 0"),
        (np.zeros((4, 2)), ValueError, "1 dimension"),
        ({**BY_NAME, "e": 1}, ValueError, "unknown vertex 'e'"),
        ({"a": 0, "b": 0, "c": 1}, ValueError, "vertex 'd' is missing"),
        ([{"a", "b"}, {"b", "c", "d"}], ValueError, "'b' is labelled twice"),
        ([0, None, 0, 1], ValueError, "label of vertex 'c' is missing"),
        (np.array([0, np.nan, 0, 1]), ValueError, "label of vertex 'c' is missing"),
        (np.ma.masked_equal([0, 9, 0, 1], 9), ValueError, "label of vertex 'c' is missing"),
        (pd.array(["x", pd.NA, "x", "y"]), ValueError, "label of vertex 'c' is missing"),
        ({**BY_NAME, "a": [0, 1]}, TypeError, "one hashable value"),
        ({0, 1, 2, 3}, TypeError, "single set"),
        ("abcd", FileNotFoundError, "abcd"),
        (b"abcd", TypeError, "not bytes"),
        (None, TypeError, "not NoneType"),
    ],
)
def test_bad_labels(labels, error, message):
    with pytest.raises(error, match=message):
        fm.modularity(PATH, labels)


def test_bad_bipartite_labels():
    with pytest.raises(ValueError, match="needs a pair"):
        fm.modularity(np.ones((2, 3)), [0, 1])
    with pytest.raises(ValueError, match="length 2, but the graph has 3 columns"):
        fm.modularity(np.ones((2, 3)), ([0, 1], [0, 1]))
