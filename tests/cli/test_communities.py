import io
import re
import sys
from pathlib import Path

import pytest

import fastfmod as fm

from .tools import (
    PLANTED,
    cli_fixture,  # noqa: F401
    rows_of,
    write_edges,
    write_random_graph,
)


def test_the_csv_goes_to_stdout_and_the_summary_to_stderr(cli):
    status, out, err = cli("communities", PLANTED)
    assert status == 0
    assert out == "name,community\n" + "".join(f"{i},{i % 3}\n" for i in range(60))
    assert f"3, with modularity Q = {fm.modularity(PLANTED, [0, 1, 2] * 20):.4f}" in err
    assert "Structure:   yes" in err
    assert "Caution" not in err
    assert cli("communities", PLANTED, "-o", "c.csv") == (0, err, "")
    assert Path("c.csv").read_text() == out


def test_a_high_q_on_a_random_graph_gets_a_caution(cli):
    err = cli("communities", write_random_graph("noise.csv")).err
    assert float(re.search(r"Q = (\S+)", err)[1]) > 0.45
    assert "no more than chance" in err
    assert "do not rely on these" in err


def test_the_search_takes_its_flags(cli):
    assert "Communities: 2," in cli("communities", PLANTED, "--n-communities", 2, "--effort", 2).err
    assert "Communities: 1," in cli("communities", PLANTED, "--resolution", 0).err


def test_both_sides_of_a_bipartite_graph(cli):
    Path("two").write_text("1 1\n1 2\n2 1\n2 2\n3 3\n4 3\n")
    assert cli("communities", "two", "--kind", "bipartite").out.split() == [
        "name,side,community",
        *("1,row,0", "2,row,0", "3,row,1", "4,row,1"),
        *("1,col,0", "2,col,0", "3,col,1"),
    ]


def test_one_edge_gives_singletons(cli):
    Path("lone").write_text("0 1\n")
    status, out, err = cli("communities", "lone")
    assert (status, out) == (0, "name,community\n0,0\n1,1\n")
    assert "too few edges" in err


def test_a_header_alone_is_bad_input(cli):
    Path("bare").write_text("source,target,weight\n")
    assert cli("communities", "bare")[:2] == (2, "")


@pytest.mark.parametrize("output", ["-", "c.csv"])
def test_formulas_and_control_characters_in_names_are_escaped(cli, monkeypatch, output):
    written = {
        "=1+1": "'=1+1",
        "'=1+1": "''=1+1",
        "+A1": "'+A1",
        "-1-1": "'-1-1",
        "@SUM(A1)": "'@SUM(A1)",
        "a\x1b[2J": r"a\x1b[2J",
        **{name: name for name in ("-5", "007", "'t", 'a,"b"', "a;=1", "图")},
    }
    write_edges("odd.csv", fm.datasets.planted(12, 1, 60, 1.0), list(written))
    screen = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", screen)
    assert cli("communities", "odd.csv", "-o", output).status == 0
    text = (screen.buffer.getvalue() if output == "-" else Path(output).read_bytes()).decode()
    assert {row["name"] for row in rows_of(text)} == set(written.values())
    assert '"a;=1"' in text
