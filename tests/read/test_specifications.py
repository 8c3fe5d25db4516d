"""Ordinary inputs must be read as the specifications of their formats require."""

import datetime
import io
import json
from decimal import Decimal
from pathlib import Path

import igraph as ig
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse as sp
from openpyxl.styles import Font

import fastfmod as fm
from fastfmod._cli import main

from .test_exports import AB, ROWS, WEIGHTED, workbook
from .test_text import edges, read

RING = nx.cycle_graph(4)


@pytest.mark.parametrize(
    "graph",
    [
        RING,
        RING.edges,
        list(RING.edges),
        ig.Graph.Ring(4),
        "edges.txt",
        Path("edges.txt"),
        sp.eye_array(4),
        np.ones((4, 4)),
        np.ones((4, 4)).tolist(),
        nx.to_pandas_edgelist(RING),
        fm.as_graph(RING),
    ],
    ids=lambda graph: type(graph).__name__,
)
@pytest.mark.parametrize("container", [list, tuple, iter, lambda x: dict(enumerate(x))])
def test_several_graphs_point_to_track(graph, container):
    with pytest.raises(TypeError, match=r"several graphs.*track"):
        fm.f_modularity(container([graph] * 4))


def test_a_stack_of_matrices_points_to_track():
    with pytest.raises(TypeError, match="track"):
        fm.as_graph(np.ones((2, 4, 4)))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sp|P1|A pp geneB\n", {("geneB", "sp|P1|A"): 1}),
        ("1,2-diol cr ADH1\n", {("1,2-diol", "ADH1"): 1}),
        ("a;b pp c;d\n#e pp %f\n", {("a;b", "c;d"): 1, ("#e", "%f"): 1}),
        ('a, b\tpp\t5" c\n', {('5" c', "a, b"): 1}),
        ('"a"\t"pp"\t"b"\n# a remark\n\nb\tpp\tc\t\n', AB),
        ("a pp b b\na pp b\nb pp c\n", AB),
        ("a pp b\na pd b\n", {("a", "b"): 2}),
        ("SRC pp EGFR DST GRB2\n", {("EGFR", "SRC"): 1, ("DST", "SRC"): 1, ("GRB2", "SRC"): 1}),
    ],
)
def test_sif(text, expected):
    weights = edges(read(text, format="sif"))
    assert {tuple(sorted(pair)): weight for pair, weight in weights.items()} == expected


def test_sif_reports_repeats_wrong_delimiters_and_possible_headers():
    assert "1 repeated edge" in " ".join(read("a pp b\na pp b\n").notes)
    with pytest.raises(ValueError, match="set delimiter"):
        read("a,pp,b\nb,pp,c\n", format="sif")
    with pytest.warns(fm.FModularityWarning, match="set skip"):
        read("source\tinteraction\ttarget\na\tpp\tb\nb\tpp\tc\n", format="sif")


def parquet(columns, names, **options):
    """Write the columns as Parquet, and read that as a graph."""
    file = io.BytesIO()
    pq.write_table(pa.table(columns, names=names), file, row_group_size=1)
    return read(file.getvalue(), **options)


@pytest.mark.parametrize("names", [["id", "id"], ["node", "node.id"], ["", ""]])
def test_parquet_columns_are_told_apart_by_position(names):
    assert edges(parquet([["a", "b"], ["b", "c"]], names)) == AB


def test_parquet_column_types():
    ends = [pa.array(["a", "b"]).dictionary_encode(), pa.array(["b", "c"], pa.large_string())]
    weights = pa.array([Decimal("3.0"), Decimal("1.0")])
    assert edges(parquet([*ends, weights], ["from", "to", "weight"])) == WEIGHTED
    wide = parquet([pa.array([1, 2**64 - 1], "uint64"), pa.array([2, 1], "int8")], ["from", "to"])
    assert wide.row_names.tolist() == [1, 2, 2**64 - 1]
    with pytest.raises(ValueError, match="row 1 has no vertex in 'to'"):
        parquet([[1, 2], [2**60, None]], ["from", "to"])
    with pytest.raises(ValueError, match="encrypted Parquet"):
        read(b"PARE\0\1PARE")


def to_bytes(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


@pytest.mark.filterwarnings("error::DeprecationWarning:fastfmod")
def test_styled_empty_cells_and_charts_are_ignored():
    book = openpyxl.load_workbook(workbook(s=ROWS))
    book["s"]["L1048576"].font = book["s"]["XFD2"].font = Font(bold=True)
    book["s"].row_dimensions[900_000].height = 30
    book.create_chartsheet("chart", 0).add_chart(openpyxl.chart.BarChart())
    assert edges(read(to_bytes(book), max_bytes=10**6)) == WEIGHTED


@pytest.mark.parametrize("sheet", ["June", "june", 2, "2"])
def test_a_sheet_can_be_chosen_even_if_hidden(sheet):
    book = openpyxl.load_workbook(workbook(May=ROWS[:2], June=ROWS))
    book["June"].sheet_state = "hidden"
    assert edges(read(to_bytes(book), sheet=sheet)) == WEIGHTED


def test_the_sheet_option_is_checked_and_has_a_flag(tmp_path, capsys):
    with pytest.raises(ValueError, match=r"no sheet 'July' has cells.*'May'"):
        fm.read_graph(workbook(May=ROWS), sheet="July")
    with pytest.raises(ValueError, match="sheet does not apply"):
        read("a b\nb c\n", sheet="May")
    (tmp_path / "book.xlsx").write_bytes(workbook(May=ROWS[:2], June=ROWS).getvalue())
    assert main(["score", str(tmp_path / "book.xlsx"), "--sheet", "June"]) == 0
    assert "3 vertices, 2 edges" in capsys.readouterr().out


def test_a_sheet_with_times():
    pairs = np.transpose(sp.triu(fm.datasets.planted(60, 2, 10, 0.1)).nonzero()).tolist()
    days = [datetime.datetime(2026, 12, day, 9, 30) for day in (23, 24)]
    rows = [["from", "to", "sent"], *([*pair, day] for day in days for pair in pairs)]
    history = fm.track(workbook(edges=rows), time="sent", window="1D")
    assert history.table()["n_edges"].tolist() == [len(pairs)] * 2


GEXF = """<gexf><graph mode="dynamic"><attributes class="edge" mode="dynamic">
<attribute id="{0}" title="{1}" type="float"/></attributes><nodes><node id="a" label=""/>
<node id="1" label="b"/><node id="2" label="c"/></nodes><edges>
<edge source="1" target="2" weight="9"><attvalues><attvalue for="{0}" value="1" start="1"/>
</attvalues></edge><edge source="a" target="1" weight="3" type="mutual"/></edges></graph></gexf>"""


@pytest.mark.parametrize("names", [("weight", "Weight"), ("0", "weight"), ("weight", "Poids")])
def test_gexf_dynamic_and_static_weights_are_one_attribute(names):
    assert edges(read(GEXF.format(*names))) == WEIGHTED


SIGNED = nx.Graph([(0, 1, {"sign": 1}), (1, 2, {"sign": -1})])


@pytest.mark.parametrize(
    "signed",
    [
        SIGNED,
        SIGNED.edges(data=True),
        ig.Graph.from_networkx(SIGNED),
        nx.to_pandas_edgelist(SIGNED),
    ],
)
def test_signs_get_a_note_and_negative_weights_an_error_with_advice(signed):
    with pytest.warns(UserWarning, match="'sign' was ignored"):
        fm.as_graph(signed)
    with pytest.raises(ValueError, match="keep the positive part"):
        fm.as_graph(signed, weight="sign")


@pytest.mark.parametrize("signed", [np.array([[0, -1], [-1, 0]]), io.StringIO("a b 1\nb c -1\n")])
def test_negative_weights_in_arrays_and_files_get_the_same_advice(signed):
    with pytest.raises(ValueError, match="keep the positive part"):
        fm.as_graph(signed)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, pd.DataFrame])
def test_a_small_triangular_matrix_gets_a_note(form):
    half = np.triu(nx.to_numpy_array(nx.cycle_graph(7)))
    graph = fm.as_graph(form(half))
    assert graph.kind == "directed" and "half of an undirected graph" in " ".join(graph.notes)
    assert "half" not in " ".join(fm.as_graph(form(half), "directed").notes)


@pytest.mark.parametrize(
    ("ids", "ends", "expected"),
    [
        ("abc", (0, 2), ("a", "c")),  # positions
        ("120", (0, 2), ("0", "2")),  # ids, written as numbers
        ("abc", ({"id": "a"}, {"id": "b"}), ("a", "b")),  # whole nodes, as D3 leaves them
    ],
)
def test_the_ends_of_a_link_in_json(ids, ends, expected):
    link = {"source": ends[0], "target": ends[1]}
    text = json.dumps({"nodes": [{"id": name} for name in ids], "links": [link]})
    assert edges(read(text)) == {expected: 1}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("node neighbours\n1 2\n2 3\n", {"format": "adjlist"}),
        ("*Vertices 3\n*Edges\n7: 1 2\n7: 2 3\n", {}),  # Pajek's number of a relation
        ("1\t2\n2\t3\n", {"delimiter": "tab"}),
    ],
)
def test_rarer_spellings_of_a_path(text, options):
    assert edges(read(text, **options)) == {("1", "2"): 1, ("2", "3"): 1}
