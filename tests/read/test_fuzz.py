"""Fuzz tests: the bulk reader must match the general reader, and no damaged file may crash one."""

import io
import random
import warnings
import zipfile

import numpy as np
import pytest
import scipy.sparse as sp

import fastfmod as fm
from fastfmod._read.build import assembly, hash_tables
from fastfmod._read.files import bulk, edgelist

from .test_exports import workbook


def outcome(data, **options):
    """Read a file, and return its error message or else everything observable about the read."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", fm.FModularityWarning)
            graph = fm.read_graph(io.BytesIO(data), **options)
    except ValueError as error:
        return str(error)
    matrix = graph.matrix
    arrays = matrix.indptr, matrix.indices, matrix.data, graph.row_names, graph.col_names
    messages = [str(warning.message) for warning in caught]
    return graph.kind, graph.notes, messages, [array.tolist() for array in arrays]


@pytest.fixture
def compare_readers(monkeypatch):
    """Provide a function that asserts that both readers give the same outcome for a file.

    The function returns whether the bulk reader accepted the file.
    """
    parse_bulk = bulk.parse_bulk
    bulk_results = []

    def record(*arguments):
        bulk_results.append(parse_bulk(*arguments))
        return bulk_results[-1]

    monkeypatch.setattr(bulk, "parse_bulk", record)
    monkeypatch.setattr(hash_tables, "_FIRST_TABLE", 4)

    def compare(data, chunk=64, **options):
        bulk_results.clear()
        monkeypatch.setattr(bulk, "CHUNK_SIZE", chunk)
        monkeypatch.setattr(edgelist, "MIN_BULK_BYTES", 1 << 62)
        general = outcome(data, **options)
        monkeypatch.setattr(edgelist, "MIN_BULK_BYTES", 0)
        assert outcome(data, **options) == general, (data, options)
        return any(bulk_results)

    return compare


def corrupt(data, rng, pieces):
    """Insert one to three of the pieces at random positions, sometimes overwriting bytes."""
    for _ in range(rng.randint(1, 3)):
        position = rng.randrange(len(data) + 1)
        data = data[:position] + rng.choice(pieces) + data[position + rng.choice([0, 0, 1, 5]) :]
    return data


NAMES = [
    [str(number) for number in range(12)],
    ["0", "7", "9000000000000", "999999999999999999", "123456"],
    ["007", "7", "-3", "+3", "12345678901234567890123", "10"],
    ["C#", "NA", "null", "Zoë", "東京", "a-name-of-more-than-sixteen-bytes", "à", "7"],
    ['"New York"', '"a,b"', '" x "', "x", '"x"', "y"],
    ["2", "2.0", "1e+05", "100000", "3"],
    ["#one", "#two", "%three", "four"],
]
WEIGHTS = [
    None,
    ["1", "2", "0", "17"],
    ["0.5", ".25", "3.", "1e-3", "2E+2", "0.1234567890123456789012"],
]
DAMAGE = [
    *(bytes([byte]) for byte in b' \t\n,;"#%.-e0x\x0c'),
    b"",
    b"\xc2\xa0",
    b"\n# note\n",
    b'""',
]


def random_edge_list(rng):
    """Return an edge list with a random delimiter, style of names and set of columns."""
    delimiter = rng.choice([" ", "\t", ",", ";", ", ", "  "])
    vertices = rng.choice(NAMES)
    weights = rng.choice(WEIGHTS)
    if weights and delimiter == ";":
        weights = [weight.replace(".", ",") for weight in weights]
    has_header = rng.random() < 0.5
    has_label = rng.random() < 0.2
    header = ["source", "target"]
    if weights:
        header.append("weight")
    if has_label:
        header.append("label")
    rows = [header] if has_header else []
    for _ in range(rng.randint(1, 30)):
        row = rng.choices(vertices, k=2)
        if weights:
            row += rng.choices(weights)
        if has_label:
            row.append("z")
        rows.append(row)
    return ("\n".join(map(delimiter.join, rows)) + rng.choice(["", "\n", "\n\n"])).encode()


def test_the_bulk_reader_agrees_with_the_general_one(compare_readers):
    rng, n_accepted = random.Random(0), 0
    for _ in range(700):
        data = random_edge_list(rng)
        data = corrupt(data, rng, DAMAGE) if rng.random() < 0.6 else data
        options = rng.choice([{}, {}, {"kind": "bipartite"}, {"columns": (1, 0)}, {"decimal": ","}])
        n_accepted += compare_readers(data, **options)
    assert n_accepted > 250


def test_the_bulk_reader_rounds_as_python_does(compare_readers):
    rng = np.random.default_rng(0)
    values = (rng.random(4000) * 10.0 ** rng.integers(-320, 300, 4000)).tolist()
    cells = [form % value for value in values for form in ("%r", "%.18e", "%.3g")]
    cells += [repr(value) for value in rng.random(8000).tolist()]
    cells += ["9007199254740993", "9007199254740993.0", "1e23", "9999999999999999999", "0.5"]
    text = "".join(f"{row} 0 {cell}\n" for row, cell in enumerate(cells))
    assert compare_readers(text.encode(), chunk=1 << 16, kind="bipartite")


@pytest.mark.parametrize(
    ("size", "weighted"), [(1, False), (40, True), (70_000, False), (70_000, True)]
)
def test_kernels_assemble_the_matrix_that_scipy_does(monkeypatch, size, weighted):
    monkeypatch.setattr(assembly, "MIN_KERNEL_EDGES", 500)
    rng = np.random.default_rng(size)
    rows, cols = rng.integers(size, size=(2, 5000))
    weights = rng.integers(1, 9, 5000) / 4 if weighted else np.ones(5000)
    expected = sp.coo_array((weights, (rows, cols)), (size, size)).tocsr()
    matrix = assembly.edges_to_csr(rows, cols, weights if weighted else None, (size, size))
    both = assembly.sum_with_transpose(rows, cols, weights if weighted else None, size)
    assert both[1:] == (expected.nnz, np.count_nonzero(expected.diagonal()), size == 1)
    assert assembly.sum_with_transpose(
        np.r_[rows, cols], np.r_[cols, rows], np.tile(weights, 2), size
    )[3]
    for actual, wanted in (matrix, expected), (both.matrix, expected + expected.T):
        assert actual.indices.dtype == actual.indptr.dtype == np.int32
        for part in "indptr", "indices", "data":
            np.testing.assert_array_equal(getattr(actual, part), getattr(wanted, part))


VALID_FILES = {
    "edgelist": b'Title\nSource,Target,Type,Weight\na,"b c",Directed,2\nc,a,Undirected,1.5\n',
    "table": b",x,y,z\na,1,0,2\nb,0,3,\n",
    "uci": b"2\n3\n3\n1 1 2\n1 3 1\n2 2 5\n",
    "mtx": b"%%MatrixMarket matrix coordinate real symmetric\n% c\n3 3 2\n2 1 1.5\n3 2 2\n",
    "metis": b"% c\n4 2 11\n1 2 5\n1 1 5 3 2\n1 2 2\n1\n",
    "pajek": b'*Vertices 3\n1 "a b"\n2 c\n*Arcs\n1 2 2\n*Edgeslist\n3 1 2\n*Matrix\n0 1 0\n',
    "gml": b'graph [ directed 1\nnode [ id 1 label "a" ] node [ id 2 ]\n'
    b"edge [ source 1 target 2 value 3 ] ]",
    "graphml": b'<graphml><key id="w" attr.name="weight"><default>2</default></key>'
    b'<graph><node id="a"/>'
    b'<node id="b"/><edge source="a" target="b"><data key="w">3</data></edge></graph></graphml>',
    "gexf": b'<gexf><graph defaultedgetype="directed"><attributes class="edge"><attribute id="0" '
    b'title="n"><default>2</default></attribute></attributes><nodes><node id="a" label="A"/>'
    b'<node id="b"/></nodes><edges><edge source="a" target="b" type="mutual"><attvalues>'
    b'<attvalue for="0" value="3"/></attvalues></edge></edges></graph></gexf>',
    "json": b'{"directed": true, "nodes": [{"id": 1}, {"id": [2, 3]}, 4],\n"links": '
    b'[{"source": 1, "target": [2, 3], "value": 2}, {"data": {"source": 4, "target": 1}}]}',
    "sif": b"a pp b c\nb pd c\nlone\n",
    "adjlist": b"# c\na b c\nb c\nc\nd\n",
    "adjlist, multi-line": b"a 2\nb {'weight': 2}\nc {}\nb 1\nc {}\nc 0\n",
}


@pytest.mark.parametrize("format", VALID_FILES)
def test_a_damaged_file_gives_a_graph_or_a_value_error(format):
    rng = random.Random(format)
    valid = VALID_FILES[format]
    format = format.split(",")[0]
    assert not isinstance(outcome(valid, format=format), str)
    pieces = [
        *DAMAGE,
        b"99999999999999",
        b"\xff",
        b"\0",
        b"[",
        b"]",
        b"<",
        b"*",
        b"nan",
        "²".encode(),
    ]
    for _ in range(300):
        data = corrupt(valid, rng, pieces)
        data = data[: rng.randrange(len(data) + 1)] if rng.random() < 0.2 else data
        kind = rng.choice([None, None, "undirected", "directed", "bipartite"])
        result = outcome(data, format=rng.choice([format, None]), kind=kind)
        assert not isinstance(result, str) or ": " in result or "must" in result, data


def test_a_damaged_workbook_gives_a_graph_or_a_value_error():
    rng, book = random.Random(0), workbook(edges=[["source", "target"], ["a", 1], [1, 2.5]])
    with zipfile.ZipFile(book) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if "theme" not in name}
    n_graphs = 0
    for _ in range(150):
        member = rng.choice(["xl/worksheets/sheet1.xml", rng.choice(list(parts))])
        broken = corrupt(parts[member], rng, [b"", b"99999999", b"ZZZ", b"<", b'"', b"\xff"])
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            for name, part in (parts | {member: broken}).items():
                archive.writestr(name, part)
        result = outcome(file.getvalue())
        n_graphs += not isinstance(result, str)
        assert not isinstance(result, str) or ": " in result or "; " in result
        assert outcome(corrupt(book.getvalue(), rng, DAMAGE))
    assert n_graphs > 20
