"""Reading structured formats, such as Matrix Market, Pajek and GraphML, and real data sets."""

import io
import sys

import igraph as ig
import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse as sp

import fastfmod as fm
from fastfmod._read.files import edgelist

PATH = [[0, 3, 0], [3, 0, 1], [0, 1, 0]]
BANNER = "%%MatrixMarket matrix coordinate "


def read(text, **options):
    return fm.read_graph(io.StringIO(text), **options)


@pytest.mark.parametrize(
    ("text", "kind", "matrix"),
    [
        (BANNER + "integer symmetric\n% note\n\n3 3 2\n2 1 3\n3 2 1", "undirected", PATH),
        (BANNER + "pattern general\r\n2 2 1\r\n1 2\r\n", "directed", [[0, 1], [0, 0]]),
        ("%MatrixMarket matrix array real general\n1 2\n0.5\n2\n", "bipartite", [[0.5, 2]]),
        ("2\n3\n2\n1 3 2\n2 1 5\n", "bipartite", [[0, 0, 2], [5, 0, 0]]),
        ("*Vertices 3\n*Edges\n1 2 3 c Red\n2 3 c Blue\n", "undirected", PATH),
        ("*Network n\n*vertices 2\n*arcslist\n1 1 2\n*Edges\n", "directed", [[1, 1], [0, 0]]),
        ("*Vertices 2\n*Arcs\n1 2\n*Edges\n1 2 2\n", "directed", [[0, 3], [2, 0]]),
        ("*Vertices 3 1\n*Edges\n1 2\n3 1 4\n", "bipartite", [[1, 4]]),
        (
            "*Vertices 3 1\n*Matrix\n1 4\n*Partition p\n*Vertices 3\n1\n1\n2\n",
            "bipartite",
            [[1, 4]],
        ),
        (
            'Creator "x"\ngraph\n[ # c\nnode [ id 5 graphics [ id 9 ] ] node [ id 7 label "a ]" ]\n'
            "edge [ source 5 target 7 value 2 ] edge [ source 7 target 5 value 2 ] ]",
            "undirected",
            [[0, 4], [4, 0]],
        ),
        (
            '<graphml><key id="d" for="edge" attr.name="Weight"><default>2</default></key>'
            '<graph edgedefault="directed"><edge source="a" target="b"/><node id="a"/>'
            '<node id="b"/></graph></graphml>',
            "directed",
            [[0, 2], [0, 0]],
        ),
    ],
)
def test_a_format_is_detected_from_its_content(text, kind, matrix):
    graph = read(text)
    assert (graph.kind, graph.matrix.toarray().tolist()) == (kind, matrix)


@pytest.mark.parametrize(
    "text", ["% c\n4 2 1\n3 3\n\n1 3 4 1\n3 1\n", "4 2 011 2\n7 7 3 3\n7 7\n7 7 1 3 4 1\n7 7 3 1"]
)
def test_a_blank_metis_line_is_an_isolated_vertex(tmp_path, text):
    (tmp_path / "a.GRAPH").write_text(text)
    graph = fm.read_graph(tmp_path / "a.GRAPH")
    assert graph.row_names.tolist() == ["1", "2", "3", "4"]
    assert graph.matrix.toarray().tolist() == [[0, 0, 3, 0], [0] * 4, [3, 0, 0, 1], [0, 0, 1, 0]]


@pytest.mark.parametrize("writer", ["write_gml", "write_graphml", "write_pajek"])
@pytest.mark.parametrize("family", [nx.MultiGraph, nx.MultiDiGraph])
def test_files_that_networkx_writes(tmp_path, writer, family):
    network = family()
    network.add_nodes_from(["alone", "Zoë & co", "007"])
    network.add_weighted_edges_from([("Zoë & co", "007", 1.5)] * 2 + [("007", "007", 2.0)])
    getattr(nx, writer)(network, tmp_path / "file")
    graph, expected = fm.read_graph(tmp_path / "file"), fm.as_graph(network)
    assert (graph.kind, graph.row_names.tolist()) == (expected.kind, list(network))
    np.testing.assert_array_equal(graph.matrix.toarray(), expected.matrix.toarray())
    assert fm.read_graph(tmp_path / "file", weight=None).matrix[1, 2] == 2


@pytest.mark.parametrize("format", ["gml", "graphml", "ncol"])
def test_files_that_igraph_writes(tmp_path, format):
    network = ig.Graph.TupleList([("a", "b", 3), ("b", "c", 1)], weights=True)
    network.write(str(tmp_path / "file"), format)
    graph = fm.read_graph(tmp_path / "file")
    assert (graph.row_names.tolist(), graph.matrix.toarray().tolist()) == (["a", "b", "c"], PATH)


@pytest.mark.parametrize("many_bytes", [0, 1 << 30])
def test_matrix_market_is_checked_at_any_size(tmp_path, monkeypatch, many_bytes):
    monkeypatch.setattr(edgelist, "MIN_BULK_BYTES", many_bytes)
    matrix = sp.random(30, 20, 0.2, random_state=0)
    scipy.io.mmwrite(tmp_path / "a.mtx", matrix)
    np.testing.assert_allclose(fm.read_graph(tmp_path / "a.mtx").matrix.toarray(), matrix.toarray())
    for entry in "2 1 1,5", "2 1.5 3", "2 1 1 1":
        with pytest.raises(ValueError, match=f"line 4: '{entry}'"):
            read(f"{BANNER}real general\n2 2 2\n1 2 1\n{entry}\n")


def test_npz(tmp_path):
    path = tmp_path / "a.npz"
    for format in "csr", "csc", "coo", "dia", "bsr":
        sp.save_npz(path, sp.csr_array(PATH).asformat(format))
        assert fm.read_graph(path).matrix.toarray().tolist() == PATH
    with pytest.raises(ValueError, match="max_bytes"):
        fm.read_graph(path, max_bytes=100)
    np.savez(path, np.array([{"pickled": 1}]))
    with pytest.raises(ValueError, match="pickled"):
        fm.read_graph(path)
    sp.save_npz(path, sp.coo_array((2 * 10**9, 2 * 10**9)))
    with pytest.raises(ValueError, match="2,000,000,000 vertices"):
        fm.read_graph(path)


def test_parquet(tmp_path, monkeypatch):
    path = tmp_path / "a.parquet"
    pq.write_table(pa.table({"x": [0, 0], "p": ["a", "b"], "q": ["b", "c"], "r": [3, 1]}), path)
    graph = fm.read_graph(path, columns=("p", "q", "r"))
    assert (graph.row_names.tolist(), graph.matrix.toarray().tolist()) == (["a", "b", "c"], PATH)
    with pytest.raises(ValueError, match="max_bytes"):
        fm.read_graph(path, max_bytes=10)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(ValueError, match="not a sound Parquet file"):
        fm.read_graph(path)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ValueError, match="pip install pyarrow"):
        fm.read_graph(path)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (BANNER + "real general\n2000000000 2000000000 1\n1 1 1\n", {}, "raise max_bytes"),
        (BANNER + "real general\n2 2 9000000000000\n1 1 1\n", {}, "line 2 claims"),
        (BANNER + "real general\n% c\n2 2 1\n3 1 1\n", {}, "Line 4"),
        (BANNER + "real general\n2 2 2\n1 1 1\n", {}, "Truncated"),
        (BANNER + "complex general\n1 1 1\n1 1 1 1\n", {}, "not a graph"),
        (BANNER + "real general\n1 1 1\n1 1 1\n", {"columns": (0, 1)}, "does not apply"),
        ("9000000000000\n2\n1\n1 1 1\n", {}, "raise max_bytes"),
        ("2\n2\n2\n1 1 1\n", {}, "claims 2 entries"),
        ("2\n2\n2\n1 1 1\n1 3 1\n", {}, "line 5: an id must be from 1 to 2"),
        ("9000000000000 0\n", {"format": "metis"}, "raise max_bytes"),
        ("2 1\n2\n3\n", {"format": "metis"}, "line 3: a neighbour must be"),
        ("3 1\n2\n3\n\n", {"format": "metis"}, "line 2: vertices 1 and 2"),
        ("3 2\n2\n1\n", {"format": "metis"}, "line 1 claims 2 edges"),
        ("2 1\n2\n\n1\n", {"format": "metis"}, "line 4 is beyond"),
        ("*Vertices 9000000000000\n", {}, "raise max_bytes"),
        ("*Vertices 2\n*Edges\n1 3\n", {}, "line 3: a vertex must be"),
        ("*Vertices 3 1\n*Edges\n2 3\n", {}, r"edge \('2', '3'\) joins two vertices of one side"),
        (
            "graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]",
            {},
            "line 3: no node has the id '2'",
        ),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", {}, "line 3: the id '1' is taken"),
        ("graph [\nnode [ id 1 ]", {}, "ends too early"),
        ("graph [ ] graph [ ]", {}, "2 graphs"),
        ("<graphml>\n<graph>\n</graphml>", {}, "line 3 is not valid XML"),
        ("<graphml><graph><hyperedge/></graph></graphml>", {}, "hyperedges"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml><graph/>&a;</graphml>', {}, "XML entities"),
    ],
)
def test_a_broken_file_names_the_cause(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


# For each file: the kind, the shape, the number of edges and the sum of the matrix.
REAL_GRAPHS = {
    "karate.gml": ("undirected", (34, 34), 78, 156),
    "football.gml": ("undirected", (115, 115), 613, 1226),
    "polbooks.gml": ("undirected", (105, 105), 441, 882),
    "polblogs.gml": ("directed", (1490, 1490), 19025, 19090),
    "lesmiserables.gml": ("undirected", (77, 77), 254, 1640),
    "email-Eu-core.txt": ("directed", (1005, 1005), 25571, 25571),
    "southernWomen.edgelist": ("bipartite", (18, 14), 89, 89),
    "M_PL_017.csv": ("bipartite", (25, 79), 299, 2183),
    "docword.kos.txt.gz": ("bipartite", (3430, 6906), 353160, 467714),
    "ca-GrQc.txt": ("undirected", (5242, 5242), 14496, 2 * 14496),
    "facebook_combined.txt": ("undirected", (4039, 4039), 88234, 2 * 88234),
    "wiki-Vote.txt": ("directed", (7115, 7115), 103689, 103689),
    "email-Enron.txt.gz": ("undirected", (36692, 36692), 183831, 367662),
    "musae_facebook_edges.csv": ("undirected", (22470, 22470), 171002, 2 * 171002),
    "out.opsahl-collaboration": ("bipartite", (16726, 22015), 58595, 58595),
    "out.sociopatterns-infectious": ("undirected", (410, 410), 2765, 2 * 17298),
    "PGPgiantcompo.graph": ("undirected", (10680, 10680), 24316, 2 * 24316),
    "power.graph": ("undirected", (4941, 4941), 6594, 2 * 6594),
    "chesapeake.mtx": ("undirected", (39, 39), 170, 340),
    "Ragusa16.mtx": ("directed", (24, 24), 81, 113),
    "jazz.net": ("undirected", (198, 198), 2742, 2 * 2742),
    "got-network.graphml": ("undirected", (107, 107), 352, 8648),
}


@pytest.mark.parametrize("name", REAL_GRAPHS)
@pytest.mark.slow
def test_real_graphs(real_graphs, name):
    graph = fm.read_graph(real_graphs / name, kind="bipartite" if "Women" in name else None)
    assert (graph.kind, graph.matrix.shape, graph.n_edges, graph.matrix.sum()) == REAL_GRAPHS[name]
