"""Graphs without hubs, whose communities are regions of space."""

import numpy as np
import pytest
from scipy.spatial import KDTree

import fastfmod as fm
from benchmarks.suite.inputs import road, simple


@pytest.mark.parametrize("edges", [6_000, 10_000, 100_000])
def test_a_grid_of_streets_meets_the_cap(edges):
    score = fm.f_modularity(road(edges), "kl")
    assert score.rank == 64
    assert score.held_out > 1.5


def test_a_neighbour_graph_is_fitted_nearly_as_well_as_from_its_vectors():
    points = np.random.default_rng(0).random((20_000, 8))
    nearest = KDTree(points).query(points, 11)[1][:, 1:].ravel()
    graph = fm.as_graph(simple(len(points), np.repeat(np.arange(len(points)), 10), nearest))
    found = fm.f_modularity(graph, "kl")
    assert found.held_out > 0.95 * fm.f_modularity(graph, "kl", rank=64).held_out
