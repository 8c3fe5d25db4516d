"""``fastfmod evaluate``, and its files of labels."""

import json
from pathlib import Path

import numpy as np
import pytest

import fastfmod as fm
from fastfmod._read.files.label_columns import read_label_columns

from .tools import cli_fixture, rows_of, write_edges  # noqa: F401

MATRIX = fm.datasets.planted(120, 3, 12, 0.1)
NAMES = [f"v{i}" for i in range(120)]


def lines(template, order=range(119, -1, -1)):
    """Return a line for each vertex. ``g`` is its true group, and ``r`` is a useless label."""
    return "".join(
        template.format(row=row, i=i, v=NAMES[i], g=i % 3, r=i % 2) + "\n"
        for row, i in enumerate(order)
    )


@pytest.fixture
def evaluate(cli):
    """Evaluate a file of labels. Return which candidates score as the truth, and the notes."""

    def run(text, names=NAMES):
        write_edges("graph.csv", MATRIX, names)
        Path("labels.csv").write_text(text, "utf-8")
        result = cli("evaluate", "graph.csv", "labels.csv", "--json")
        record = json.loads(result.out)
        if result.status:
            raise ValueError(record["error"])
        return {x["name"]: x["held_out"] > 0.7 for x in record["candidates"]}, record["notes"]

    return run


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (lines("{v} {g} {r}"), {"column 2": True, "column 3": False}),
        ("id,group,odd\n" + lines("{v},{g},{r}"), {"group": True, "odd": False}),
        ("My groups\n\nwho;group;odd\n" + lines("{v};g {g};{r},0"), {"group": True, "odd": False}),
        ("group\tperson\n" + lines("{g}\t{v}"), {"group": True}),
        (",name,group\n" + lines("{row},{v},{g}"), {"group": True}),
        ('"group" "odd"\n' + lines('"{v}" {g} {r}'), {"group": True, "odd": False}),
        ("name,x,x\n" + lines("{v},{g},{r}"), {"x": True, "x (2)": False}),
        ("# node_id module flow\n" + lines("{v} {g} 0.{i}"), {"community": True}),
        ("name,side,flow\n" + lines("{v},s{g},f{r}"), {"side": True, "flow": False}),
        ("stranger 0\n" + lines("{v} {g}"), {"column 2": True}),
    ],
    ids=["bare", "header", "title", "swapped", "pandas", "R", "repeat", "infomap", "side", "extra"],
)
def test_each_column_is_scored(evaluate, text, expected):
    assert evaluate(text)[0] == expected


@pytest.mark.parametrize("title", ["node", "person"])
def test_row_numbers_are_not_taken_for_numbered_vertices(evaluate, title):
    text = f",{title},group\n" + lines("{row},{i},{g}", np.random.default_rng(0).permutation(120))
    assert evaluate(text, names=None)[0] == {"group": True}


def test_what_was_assumed_is_noted(evaluate):
    text = "name,group\n" + lines("{v},{g}").replace(",2\n", ",\n") + "stranger,1\n"
    scores, notes = evaluate(text)
    assert scores == {"group": True}
    assert notes[-2:] == [
        "labels.csv: Skipped 1 line with no vertex of the graph, from line 122: 'stranger'.",
        "labels.csv: group has 40 empty cells, taken as one group.",
    ]


def test_a_single_column_is_matched_by_position(evaluate):
    scores, notes = evaluate(lines("{g}", range(120)), names=None)
    assert scores == {"column 1": True} and "in the order 0, 1, 2" in notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "there are no labels"),
        (lines("{v} {g}", range(119)), "vertex 'v119' has no line"),
        (lines("{v} {g}") + "v5 1\n", "line 121 labels 'v5' again"),
        (lines("w{i} {g}"), "no column names the graph's 120 vertices"),
        ("0\n1\n", "2 labels for 120 vertices"),
        ("name group\n" + lines("{v} {g}").replace("v7 ", "v7 New "), "line 114 has more cells"),
    ],
    ids=["empty", "missing", "twice", "other names", "too few", "unquoted"],
)
def test_a_bad_file_is_named_with_its_fault(evaluate, text, message):
    with pytest.raises(ValueError, match=f"labels.csv: .*{message}"):
        evaluate(text)


@pytest.mark.parametrize("kind", ["undirected", "bipartite"])
def test_our_own_outputs_can_be_scored_written_and_drawn(cli, kind):
    write_edges("graph.csv", MATRIX, ["=1+1", *NAMES[1:]])
    graph = "graph.csv", "--kind", kind
    cli("multiscale", *graph, "-o", "levels.csv")
    cli("communities", *graph, "-o", "louvain.csv", "--n-communities", 2)
    outputs = "-o", "out.csv", "--plot", "out.png"
    result = cli("evaluate", *graph, "louvain.csv", "levels.csv", *outputs)
    assert "Best:        levels.csv" in result.out and "score too high" in result.out
    assert [row["name"] for row in rows_of(Path("out.csv").read_text())] == [
        "louvain.csv",
        "levels.csv",
    ]
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    assert "it is the input" in cli("evaluate", *graph, "levels.csv", "-o", "levels.csv").err


def test_numbered_vertices(evaluate):
    order = np.random.default_rng(0).permutation(120)
    assert evaluate("id,node,group\n" + lines("{row},{i},{g}", order), None)[0]["group"]
    assert evaluate(lines("{i:.18e} {g:.18e}", order), None)[0] == {"column 2": True}
    assert evaluate("*Vertices 120\n" + lines("{g}", range(120)), None)[0] == {"column 1": True}
    scores, notes = evaluate("999 9\n" + lines("{i} {g}"), None)
    assert scores == {"column 2": True} and "Skipped 1 line" in notes[-1]
    for header in "", "id,person,group\n":
        with pytest.raises(ValueError, match="columns 1 and 2 could both be the vertices"):
            evaluate(header + lines("{row},{i},{g}", order), None)


@pytest.mark.parametrize("labels", [("1_12", "11_2", "112"), ("1", "1,000", "01")])
def test_different_labels_stay_different(evaluate, labels):
    text = "".join(f"{name};{labels[i % 3]}\n" for i, name in enumerate(NAMES))
    assert evaluate(text)[0] == {"column 2": True}


def test_text_among_numbers_is_noted(evaluate):
    _, notes = evaluate(lines("{v},{g}").replace("v7,1", "v7,n/a"))
    assert "text among its numbers, such as 'n/a'" in notes[-1]


@pytest.mark.parametrize(("label", "respelt"), [("team {g}", "team\xa01"), ("{g}", "1.0")])
def test_one_label_may_be_spelt_in_two_ways(evaluate, label, respelt):
    text = lines("{v}," + label)
    mixed = text.replace("," + label.format(g=1), "," + respelt, 20)
    assert mixed != text and evaluate(mixed)[0] == {"column 2": True}
    ((_, labels),), _ = read_label_columns("labels.csv", fm.read_graph("graph.csv")._data.vertices)
    assert len(set(labels.values)) == 3
