"""Size limits, ``--initial``, ``--summary`` and the HTML page, from the command line."""

from pathlib import Path

import pytest

import fastfmod as fm
from benchmarks.accuracy.models import clique_ring
from fastfmod._read.files.label_columns import read_label_columns

from .tools import PLANTED, cli_fixture, rows_of, write_edges, write_random_graph  # noqa: F401

NAMES = ["=A1", "#tag", "a,b", "007", "7", *(f"v{k}" for k in range(5, 25))]


def read_partition(path):
    graph = fm.as_graph([("a", "b"), ("b", "c"), ("c", "v5")])
    ((_, labels),), _ = read_label_columns(path, graph._data.vertices, partial=True)
    return dict(zip(labels.vertices.names, labels.values, strict=True))


def labels_in(path):
    return {row["name"]: int(row["community"]) for row in rows_of(Path(path).read_text())}


def test_size_limits_and_the_summary_file(cli):
    path = write_edges("ring.csv", clique_ring(60, 5))
    assert cli("communities", path, "--max-size", 5, "--summary", "sizes.csv").status == 0
    rows = rows_of(Path("sizes.csv").read_text())
    assert {(row["size"], row["inside"][:5]) for row in rows} == {("5", "0.909")}
    assert "300 vertices left out" in cli("communities", path, "--min-size", 301).err
    assert "is above" in cli("communities", path, "--min-size", 9, "--max-size", 8).err


def test_the_output_may_overwrite_the_initial_labels(cli):
    old, new = (write_edges(f"{k}.csv", clique_ring(k, 5), NAMES[::-1]) for k in (4, 5))
    Path("labels.csv").write_text(
        "".join(f"{x};{9 - k // 5}\n" for k, x in enumerate(NAMES[:4:-1]))
    )
    for path in (old, new, new):
        ran = cli(
            "communities", path, "--initial", "labels.csv", "--keep-numbers", "-o", "labels.csv"
        )
        assert ran.status == 0
    labels = labels_in("labels.csv")
    assert (labels["v24"], labels["v5"], labels["'=A1"], labels["007"]) == (9, 6, 10, 10)
    assert set(read_partition("labels.csv")) == set(NAMES)


@pytest.mark.parametrize(
    "content",
    [
        b"a 1\nb 2\nc -1\n",
        b"vertex\tcluster\r\na\t1.0\r\nb\t2.0\r\n",
        b"sep=;\nCommunity;Name;note\n1,0;a;x\n2E+00;b;y\n",
        b"name,level_0,confidence_0\na,1,0.5\nb,2,1\n",
        "name,community\na,1\nb,2\n".encode("utf-16"),
    ],
)
def test_common_layouts_of_a_partition_file_are_read(tmp_path, content):
    (tmp_path / "old").write_bytes(content)
    assert read_partition(tmp_path / "old") == {"a": 1, "b": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,community\n", "no labels"),
        ("a,1\nb,2\na,3\n", "line 3 labels 'a' again"),
        ("a,1\nb,2\nc,NA\n", "line 3 has the community 'NA'"),
        ("a,1\nb,2\nc,\n", "line 3 lacks"),
        ("name,level_0,level_1\na,1,2\n", "head two columns name and community"),
        ("name,side,community\na,row,2\n", "has no column named side"),
    ],
)
def test_a_bad_partition_error_names_the_file_and_the_cause(cli, text, message):
    Path("old.csv").write_text(text)
    Path("abc.txt").write_text("a b\nb c\n")
    status, _, err = cli("communities", "abc.txt", "--initial", "old.csv")
    assert (status, "old.csv" in err, message in err) == (2, True, True)


def test_bipartite_output_is_accepted_as_initial_labels(cli):
    path = write_edges("two.csv", fm.datasets.planted(600, 3, 20, 0.1))
    command = "communities", path, "--kind", "bipartite"
    Path("old.csv").write_text(first := cli(*command).out)
    assert cli(*command, "--initial", "old.csv", "--keep-numbers").out == first


def test_multiscale_writes_confidences_a_summary_and_a_page(cli):
    ran = cli("multiscale", PLANTED, "-o", "labels.csv", "--summary", "s.csv", "--plot", "p.html")
    level, rows = fm.multiscale(PLANTED).best, rows_of(Path("labels.csv").read_text())
    assert ran.status == 0
    assert [float(row["confidence_0"]) for row in rows] == pytest.approx(level.confidence, 1e-5)
    summary = rows_of(Path("s.csv").read_text())
    assert [float(x["p_value"]) for x in summary] == pytest.approx(level.summary()["p_value"], 1e-5)
    assert "There is community structure" in Path("p.html").read_text("utf-8")


def test_a_random_graph_has_an_empty_summary(cli):
    assert cli("multiscale", write_random_graph("noise.csv"), "--summary", "s.csv").status == 0
    assert Path("s.csv").read_text() == "level,community,size,parent,inside,held_out,p_value\n"
    assert "end it in .png" in cli("score", PLANTED, "--plot", "p.html").err
