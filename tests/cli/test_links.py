"""``fastfmod links``."""

import json
from pathlib import Path

import numpy as np
import pytest

from .tools import cli_fixture, rows_of, write_edges  # noqa: F401


@pytest.fixture
def graph(cli):
    """Write four cliques that lack the edge (=SUM(A1), v1), and have the false edge (v3, v9)."""
    matrix = np.kron(np.eye(4), np.ones((8, 8))) - np.eye(32)
    matrix[0, 1], matrix[3, 9] = 0, 1
    return write_edges("graph.csv", matrix, ["=SUM(A1)", *(f"v{i}" for i in range(1, 32))])


def test_the_missing_links_go_to_stdout_and_names_stay_text(cli, graph):
    result = cli("links", graph)
    rows = rows_of(result.out)
    assert len(rows) == 100 and "AUC:" in result.err
    assert {rows[0]["source"], rows[0]["target"]} == {"'=SUM(A1)", "v1"}


def test_the_suspect_edges_go_to_a_file(cli, graph):
    assert "AUC:" in cli("links", graph, "--suspect", 2, "-o", "out.csv").out
    first, _ = rows_of(Path("out.csv").read_text())
    assert (list(first), first["source"], first["target"]) == (
        ["source", "target", "score"],
        "v3",
        "v9",
    )


def test_json_has_the_list(cli, graph):
    record = json.loads(cli("links", graph, "--missing", 3, "--json").out)
    assert len(record["missing"]) == 3 and record["auc"] > 0.95


def test_bad_flags(cli, graph):
    assert "not allowed with" in cli("links", graph, "--missing", 1, "--suspect", 1).err
    assert "it is the input" in cli("links", graph, "-o", graph).err
