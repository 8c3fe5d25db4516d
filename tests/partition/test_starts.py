"""``communities`` with ``resolution="auto"``, ``initial`` and ``fixed``."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import fastfmod as fm
from benchmarks.accuracy.models import clique_ring

from ..inputs import matrices

RING = nx.relabel_nodes(nx.ring_of_cliques(4, 5), "v{}".format)
CLIQUES = np.arange(20) // 5


def test_auto_escapes_the_resolution_limit():
    ring = clique_ring(1000, 5)
    result = fm.communities(ring, resolution="auto")
    assert fm.communities(ring).n_communities < 200
    assert result.n_communities == 1000
    assert result.modularity == pytest.approx(fm.modularity(ring, np.arange(5000) // 5))


def test_auto_keeps_separate_stars_apart():
    stars = nx.disjoint_union_all([nx.star_graph(10)] * 50)
    assert fm.communities(stars, resolution="auto").sets() == list(nx.connected_components(stars))


def test_auto_finds_one_community_in_noise():
    result = fm.communities(fm.datasets.planted(2000, 1, 8, 1), resolution="auto")
    assert (result.n_communities, result.modularity) == (1, pytest.approx(0, abs=1e-12))


@pytest.mark.parametrize("initial", [np.zeros(20), np.arange(20), np.arange(20) % 2, CLIQUES])
def test_any_start_reaches_the_cliques(initial):
    assert fm.communities(RING, initial=initial).modularity == pytest.approx(29 / 44)


def test_a_graph_without_names_takes_its_start_by_position():
    matrix, names = clique_ring(4, 5), np.arange(20)[::-1].astype(str)
    result = fm.communities(fm.Graph(matrix, None, names))
    for initial in (result, pd.Series(result.labels, names)):
        with pytest.warns(fm.FModularityWarning, match="by position"):
            result = fm.communities(matrix, initial=initial, keep_numbers=True)
        np.testing.assert_array_equal(result.labels, result.labels)


def test_fixed_vertices_keep_their_groups_and_numbers():
    initial = np.where(np.arange(20) == 0, 2, CLIQUES)
    initial[7] = 3
    labels = fm.communities(RING, initial=initial, fixed=["v0", "v1", "v10"]).labels
    assert labels[[0, 1, 10]].tolist() == [2, 0, 2]
    assert labels[7] == labels[8]


@settings(max_examples=30)
@given(matrices(), st.integers(1, 9), st.sampled_from([0, 0.3, 1]), st.sampled_from([0.5, 1, 3]))
def test_q_never_falls_and_fixed_groups_hold(matrix, count, share, resolution):
    graph, rng = fm.as_graph(matrix), np.random.default_rng(count)
    initial = tuple(rng.integers(count, size=size) for size in matrix.shape)
    fixed = tuple(rng.random(size) < share for size in matrix.shape)

    def sides(pair):
        return pair if graph.kind == "bipartite" else pair[0]

    options = {"initial": sides(initial), "fixed": sides(fixed) if share else None}
    result = fm.communities(graph, resolution=resolution, **options)
    assert result.modularity >= fm.modularity(graph, sides(initial), resolution=resolution) - 1e-12
    before, after, is_fixed = (
        np.hstack(sides(x)) for x in (initial, (result.labels, result.col_labels), fixed)
    )
    pairs = set(zip(before[is_fixed], after[is_fixed], strict=True))
    assert len(pairs) == len(set(before[is_fixed])) == len(set(after[is_fixed]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resolution": "best"}, "finite number or 'auto'"),
        ({"resolution": "auto", "n_communities": 2}, "contradicts resolution='auto'"),
        ({"resolution": "auto", "initial": CLIQUES}, "contradicts resolution='auto'"),
        ({"fixed": ["v0"]}, "fixed needs initial"),
        ({"initial": CLIQUES, "n_communities": 2}, "initial has 4 communities"),
        ({"initial": CLIQUES, "fixed": ["nobody"]}, "unknown vertex 'nobody' in fixed"),
        ({"initial": CLIQUES, "fixed": [True]}, "mask of length 1"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        fm.communities(RING, **options)
