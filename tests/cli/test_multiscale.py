"""``fastfmod multiscale``, and ``communities --resolution auto``."""

import json
from pathlib import Path

import fastfmod as fm
from benchmarks.accuracy.models import clique_ring, nested
from fastfmod._cli import scoring

from .tools import (
    PLANTED,
    cli_fixture,  # noqa: F401
    rows_of,
    write_edges,
    write_random_graph,
)


def test_a_line_for_each_level_and_a_row_for_each_vertex(cli):
    path = write_edges("nested.csv", nested(4000, 4, 32), [f"v{k}" for k in range(4000)])
    status, out, _ = cli("multiscale", path, "-o", "levels.csv", "--plot", "levels.png")
    found, rows = fm.multiscale(path), rows_of(Path("levels.csv").read_text())
    assert status == 0
    assert all(x in out for x in (f"{found.held_out:.4f}", "0: 4 communities", "1: 32 communities"))
    assert [int(row["level_1"]) for row in rows] == found.best.labels.tolist()
    assert [row["name"] for row in rows] == found.row_names.tolist()
    assert Path("levels.png").read_bytes().startswith(b"\x89PNG")


def test_both_sides_of_a_bipartite_graph_are_written(cli):
    path = write_edges("two.csv", fm.datasets.planted(600, 3, 20, 0.1))
    assert cli("multiscale", path, "--kind", "bipartite", "-o", "out.csv").status == 0
    assert {row["side"] for row in rows_of(Path("out.csv").read_text())} == {"row", "col"}


def test_json_has_the_result_and_flags_reach_the_library(cli):
    record = json.loads(cli("multiscale", PLANTED, "--json", "--f", "js", "--random-state", 3).out)
    expected = fm.multiscale(PLANTED, "js", random_state=3).to_dict()
    del expected["notes"]  # the command adds the notes from reading the file
    assert record.items() >= expected.items()


def test_many_files(cli):
    status, out, _ = cli("multiscale", PLANTED, "missing", write_random_graph("noise.csv"))
    assert status == 2
    assert [line.split()[-1] for line in out.splitlines()] == ["levels", "3", "failed", "-"]


def test_wildcards_are_expanded_where_the_shell_does_not(cli, monkeypatch):
    write_random_graph("a.csv"), write_random_graph("b.csv")
    monkeypatch.setattr(scoring, "_SHELL_EXPANDS", False)
    lines = cli("multiscale", "*.csv", "--json").out.splitlines()
    assert [json.loads(line)["file"] for line in lines] == ["a.csv", "b.csv"]


def test_resolution_auto(cli):
    out = cli(
        "communities", write_edges("ring.csv", clique_ring(200, 5)), "--resolution", "auto"
    ).out
    assert len({row["community"] for row in rows_of(out)}) == 200
