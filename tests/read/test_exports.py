"""Reading the files that Gephi, Cytoscape, NetworkX, D3, Excel and protein databases export."""

import io
import json
import sys
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pytest

import fastfmod as fm

from .test_text import edges, read

AB = {("a", "b"): 1, ("b", "c"): 1}
WEIGHTED = {("a", "b"): 3, ("b", "c"): 1}
ROWS = [["source", "target", "weight"], ["a", "b", 3], ["b", "c", 1]]


def write_json(network, path):
    path.write_text(json.dumps(nx.node_link_data(network, edges="links")))


def write_cytoscape(network, path):
    path.write_text(json.dumps(nx.cytoscape_data(network)))


@pytest.mark.parametrize(
    "write", [nx.write_gexf, write_json, write_cytoscape, nx.write_multiline_adjlist]
)
@pytest.mark.parametrize("family", [nx.Graph, nx.MultiDiGraph])
def test_files_that_networkx_writes(tmp_path, write, family):
    network = family()
    network.add_node("alone")
    network.add_weighted_edges_from([("Zoë&co", "007", 1.5)] * 2 + [("007", "Zoë&co", 2.0)])
    network.add_edge("007", "007")
    write(network, tmp_path / "file")
    graph, expected = fm.read_graph(tmp_path / "file"), fm.as_graph(network)
    assert (graph.kind, graph.row_names.tolist()) == (expected.kind, list(network))
    assert edges(graph) == edges(expected)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("write", [nx.write_adjlist, nx.write_multiline_adjlist])
def test_adjacency_lists(tmp_path, write, delimiter):
    network = nx.karate_club_graph()
    network.add_node(34)
    write(network, tmp_path / "file", delimiter=delimiter)
    graph = fm.read_graph(tmp_path / "file", weight=None)
    np.testing.assert_array_equal(graph.matrix.toarray(), nx.to_numpy_array(network, weight=None))


def test_a_bipartite_adjacency_list():
    graph = read("a x y\nb y\nx\ny\n", format="adjlist", kind="bipartite")
    assert graph.matrix.toarray().tolist() == [[1, 1], [0, 1]]


GEXF = """<gexf><graph><attributes class="edge"><attribute id="0" title="km"><default>1</default>
</attribute></attributes><nodes><node id="0" label="a"/><node id="1" label="b"/>
<node id="2" label="c"/></nodes><edges><edge source="0" target="1">%s</edge>
<edge source="1" target="2"/></edges></graph></gexf>"""
KM_VALUE = '<attvalue for="0" value="3"/>'
BIOGRID = (
    "#BioGRID Interaction ID\tEntrez Gene Interactor A\tEntrez Gene Interactor B\t"
    "Official Symbol Interactor A\tOfficial Symbol Interactor B\tScore\tQualifications\n"
    '7\t1\t2\ta\tb\t-\t"weak" binding\n8\t2\t1\tb\ta\t-2.5\t-\n9\t2\t3\tb\tc\t-\t-\n'
)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (GEXF % f"<attvalues>{KM_VALUE}</attvalues>", {"weight": "km"}, WEIGHTED),
        ("b pp a c\nlone\n", {"format": "sif"}, AB),
        ("a pp b\nb pd c\n", {}, AB),
        ("a 1\tbinds to\tb 2\n", {"format": "sif"}, {("a 1", "b 2"): 1}),
        ("s,i,t\na,x,b\nb,x,c\n", {"format": "sif", "delimiter": ",", "skip": 1}, AB),
        ("a: b\nb: a, c\nc: b\n", {}, AB),
        ("b a c\n", {"format": "adjlist"}, AB),
        (
            '{"nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}], "links": '
            '[{"source": 0, "target": 1, "value": 3}, {"source": 1, "target": 2}]}',
            {},
            WEIGHTED,
        ),
        ('{"edges": [{"from": "a", "to": "b"}, {"from": "b", "to": "c"}]}', {}, AB),
        (
            "#node1\tnode2\tnode1_string_id\tnode2_string_id\thomology\tcombined_score\n"
            "a\tb\t9606.1\t9606.2\t0\t3\nb\tc\t9606.2\t9606.3\t0\t1\n",
            {},
            WEIGHTED,
        ),
        ("protein1 protein2 combined_score\na b 3\nb a 3\nb c 1\nc b 1\n", {}, WEIGHTED),
        (BIOGRID, {}, {("a", "b"): 2, ("b", "c"): 1}),
    ],
)
def test_exports(text, options, expected):
    assert edges(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (GEXF % f"<attvalues>{KM_VALUE * 2}</attvalues>", {"weight": "km"}, "change over time"),
        ("My own network\na pp b\nb pp c\n", {"format": "sif"}, "may be a title"),
        ("My friends\na b c\nb c\n", {"format": "adjlist"}, "may be a title"),
    ],
)
def test_a_possible_misreading_gives_a_warning(text, options, message):
    with pytest.warns(fm.FModularityWarning, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ('<!DOCTYPE g [<!ENTITY a "b">]>' + GEXF % "&a;", {}, "XML entities"),
        ('<!DOCTYPE g SYSTEM "g.dtd">' + GEXF % "&a;", {}, "XML entities"),
        ('<gexf><graph><nodes><node id="a"><nodes/></node></nodes></graph></gexf>', {}, "nested"),
        pytest.param('{"links": ' + "[" * 200_000, {}, "nested too deeply", id="deep"),
        ('{"nodes": [1], "links": [{"source": 1, "target": 2}]}', {}, r"links\[0\]: no node"),
        ('{"links": [{"source": 1, "target": 2, "weight": -1}]}', {}, r"\[0\] has a negative"),
        ('{"links": [],\n"nodes": [}', {}, "line 2 is not valid JSON"),
        ('{"links": [], "links": []}', {}, "repeats one"),
        ("a pp b\nb c\n", {"format": "sif"}, "line 2 has 2 values"),
        ("a 99999999999\nb {}\n", {}, "claims 99,999,999,999 neighbours"),
        ("a b c d\nb c\nc d\n", {}, "adjlist"),
    ],
)
def test_a_broken_export_names_the_cause(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def workbook(**sheets):
    """Return an Excel file in memory. Each keyword gives a sheet's name and its rows."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    file.seek(0)
    return file


@pytest.mark.parametrize(
    ("sheets", "options", "expected"),
    [
        ({"s": ROWS}, {}, WEIGHTED),
        ({"s": [["Friends"], [], *([None, *row] for row in ROWS)]}, {}, WEIGHTED),
        ({"people": [["id", "age"], ["a", 3]], "ties": ROWS}, {}, WEIGHTED),
        ({"s": [["x", "y", "z"], *ROWS[1:]]}, {"skip": 1, "columns": (0, 1)}, AB),
        ({"s": [[1, 2, 1.234], [2, "007", 1]]}, {}, {("1", "2"): 1.234, ("007", "2"): 1}),
        ({"s": [[None, *"abc"], ["a", 0, 3], ["b", 3, 0, 1], ["c", None, 1]]}, {}, WEIGHTED),
        ({"s": [[0, 2], [0, 0]]}, {"format": "table"}, {(0, 1): 2}),
    ],
)
def test_excel(sheets, options, expected):
    assert edges(fm.read_graph(workbook(**sheets), **options)) == expected


def test_excel_warns_of_skipped_sheets_and_unreadable_cells():
    with pytest.warns(fm.FModularityWarning, match="sheet 'may', and not 'june'"):
        fm.read_graph(workbook(may=ROWS, june=ROWS))
    for cell in "=1+1", "#DIV/0!":
        with pytest.warns(fm.FModularityWarning, match="read as empty"):
            fm.read_graph(workbook(s=[[None, "x", "y"], ["a", 1, cell]]))


def test_excel_within_limits(monkeypatch):
    with pytest.raises(ValueError, match=r"expands to .* max_bytes"):
        fm.read_graph(workbook(s=ROWS), max_bytes=1000)
    with pytest.raises(ValueError, match=r"span .* max_bytes"):
        fm.read_graph(workbook(s=ROWS + [[]] * 50 + [{"XFD": 1}]), max_bytes=10**6)
    book = workbook(s=ROWS)
    with zipfile.ZipFile(book, "a") as archive:
        archive.writestr("xl/more.xml", '<!DOCTYPE s [<!ENTITY a "b">]><s/>')
    with pytest.raises(ValueError, match="XML entities"):
        read(book.getvalue())
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ValueError, match="pip install python-calamine"):
        fm.read_graph(workbook(s=ROWS))
