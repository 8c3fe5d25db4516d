"""``--sets`` writes a community on each line, and ``fastfmod evaluate`` reads that."""

import json

import pandas as pd
import pytest
import scipy.sparse as sp

import fastfmod as fm
from benchmarks.accuracy.models import overlapping

from .tools import cli_fixture  # noqa: F401

MATRIX = overlapping(400, 5, 30, 0.1, 0.4)[0]
AWKWARD = ["Ann Lee", 'a "b"', "c,d", "=1+1", "#tag", "é|x", "-3"]


def write_graph(matrix, names):
    edges = [(names[u], names[v]) for u, v in zip(*matrix.nonzero(), strict=True)]
    pd.DataFrame(edges, columns=["source", "target"]).to_csv("graph.csv", index=False)


@pytest.mark.parametrize("command", ["score", "multiscale"])
@pytest.mark.parametrize("kind", ["undirected", "bipartite"])
@pytest.mark.parametrize("names", [range(400), [*AWKWARD, *(f"v {i}" for i in range(400))]])
def test_the_file_scores_as_the_sets_do(cli, command, kind, names):
    write_graph(MATRIX[:250, 250:] if kind == "bipartite" else sp.triu(MATRIX), names)
    graph = fm.read_graph("graph.csv", kind=kind)
    result = fm.f_modularity(graph) if command == "score" else fm.multiscale(graph).best
    sets = result.sets(overlap=True)
    assert sum(map(len, sets)) > 400
    assert not cli(command, "graph.csv", "--kind", kind, "--sets", "sets.txt").status
    with open("sets.txt", encoding="utf-8") as file:
        assert [line.count("\t") + 1 for line in file] == list(map(len, sets))
    record = json.loads(cli("evaluate", "graph.csv", "sets.txt", "--kind", kind, "--json").out)
    (row,) = record["candidates"]
    assert row["held_out"] == pytest.approx(fm.evaluate(graph, sets).table()["held_out"][0])


def test_a_graph_without_levels_is_one_community(cli):
    write_graph(sp.triu(fm.datasets.planted(200, 1, 10, 1)), range(200))
    cli("multiscale", "graph.csv", "--sets", "sets.txt")
    (row,) = json.loads(cli("evaluate", "graph.csv", "sets.txt", "--json").out)["candidates"]
    assert row["n_communities"] == 1
