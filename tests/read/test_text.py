"""Reading edge lists and tables in delimited text, in the many forms in which they are saved."""

import bz2
import gzip
import io
import lzma
import re
import subprocess
import sys
import tarfile
import zipfile

import numpy as np
import pytest

import fastfmod as fm


def read(content, **options):
    """Read a graph from a string or bytes, as if that were a file's content."""
    return fm.read_graph(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def edges(graph):
    """Map each edge's two names to its weight. An undirected edge appears in one direction only."""
    entries = graph.matrix.tocoo()
    named = zip(
        graph.row_names[entries.row], graph.col_names[entries.col], entries.data, strict=True
    )
    return {(a, b): weight for a, b, weight in named if graph.kind != "undirected" or a <= b}


CLEAN = "source,target,weight\nZoë,Bob,1.5\nBob,José,2\nAnn,Zoë,3\n"
# A timestamp in the bytes would change the tests' ids from run to run.
GZIPPED = gzip.compress(CLEAN.encode(), mtime=0)
SAME_AS_CLEAN = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a bom": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "pipes": CLEAN.replace(",", "|"),
    "padding": CLEAN.replace(",", " , "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"'),
    "excel's sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "My friends, 2024\n\n" + CLEAN,
    "padded title": "My friends,,\n,,\n" + CLEAN,
    "title over spaces": "Edges from me to my friends\n" + CLEAN.replace(",", " "),
    "empty rows": CLEAN.replace("\n", "\n,,\n \n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "upper case": CLEAN.replace("source,target,weight", "SOURCE,Target,WEIGHT"),
    "no header": CLEAN.split("\n", 1)[1],
    "unknown header": CLEAN.replace("source,target", "who,whom"),
    "commented header": "# by hand\n# " + CLEAN,
    "quotes": re.sub("[^,\n]+", r'"\g<0>"', CLEAN),
    "column order": "Weight,Id,Target,Source\n1.5,0,Bob,Zoë\n2,1,José,Bob\n3,2,Zoë,Ann\n",
    "weight first": "count,who,whom\n1.5,Zoë,Bob\n2,Bob,José\n3,Ann,Zoë\n",
    "pandas index": ",source,target,weight\n0,Zoë,Bob,1.5\n1,Bob,José,2\n2,Ann,Zoë,3\n",
    "r": '"from" "to" "weight"\n"1" "Zoë" "Bob" 1.5\n"2" "Bob" "José" 2\n"3" "Ann" "Zoë" 3\n',
    "networkx": "Zoë Bob {'weight': 1.5}\nBob José {'a': 'b c', 'weight': 2}\n"
    "Ann Zoë {'weight': 3}\n",
    "comments": "% top\nZoë Bob 1.5 # old friends\n#Bob Ann 9\nBob José 2\nAnn Zoë 3\n",
    "gzip": GZIPPED,
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_a_saved_form_reads_as_the_clean_file(form):
    graph = read(SAME_AS_CLEAN[form])
    assert graph.kind == "undirected"
    assert graph.row_names.tolist() == ["Zoë", "Bob", "José", "Ann"]
    assert edges(graph) == {("Bob", "Zoë"): 1.5, ("Bob", "José"): 2, ("Ann", "Zoë"): 3}
    assert graph.matrix.indices.dtype == graph.matrix.indptr.dtype == np.int32


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("C# F#\nF# Go\n", ["C#", "F#", "Go"]),
        ("NA null\n007 7\n", ["NA", "null", "007", "7"]),
        ("NA,null\nnull,007\n007,7\n", ["NA", "null", "007", "7"]),
        ("10 9\n007 7\n-1 9\n", ["-1", "007", "7", "9", "10"]),
        ("9000000000000 1\n1 2\n", ["1", "2", "9000000000000"]),
        ("1\t2\n2 3\n", ["1", "2", "3"]),
        ("#ai #ml\n#ml #data\n# a comment\n", ["#ai", "#ml", "#data"]),
        ("source,target\n#ai,Ann\nBob,Ann\n", ["#ai", "Ann", "Bob"]),
        ("New York\tSan Jose\nSan Jose\tLa Paz\n", ["New York", "San Jose", "La Paz"]),
        ('"Doe, J","say ""hi"""\n"two\nlines",x\n', ["Doe, J", 'say "hi"', "two\nlines", "x"]),
        ("node1 node2\nnode3 node4\n", ["node1", "node2", "node3", "node4"]),
        ("gi|1 gi|2\ngi|2 gi|3\n", ["gi|1", "gi|2", "gi|3"]),
        ("gene,disease\nTP53,glioma\n", ["TP53", "glioma"]),
        ("source target\ntarget sink\n", ["source", "target", "sink"]),
        ("a b 1\n1 2 1\n", ["a", "b", "1", "2"]),
        ("A ring of three\n1 2\n2 3\n3 1\n", ["1", "2", "3"]),
    ],
)
def test_names_are_kept_as_written(text, names):
    assert read(text).row_names.tolist() == names


@pytest.mark.parametrize(
    ("text", "kind", "expected_kind", "matrix"),
    [
        ("0 1\n1 2\n", None, "undirected", [[0, 1, 0], [1, 0, 1], [0, 1, 0]]),
        ("0 1\n1 2\n", "directed", "directed", [[0, 1, 0], [0, 0, 1], [0, 0, 0]]),
        ("0 1\n1 2\n", "bipartite", "bipartite", [[1, 0], [0, 1]]),
        ("0 0\n0 1\n", None, "undirected", [[2, 1], [1, 0]]),
        ("0 0\n0 1\n1 0\n", None, "undirected", [[2, 1], [1, 0]]),
        ("0 0\n0 1\n1 0\n", "directed", "directed", [[1, 1], [1, 0]]),
        ("0 1\n0 1\n0 1\n", None, "undirected", [[0, 3], [3, 0]]),
        ("0 1 2\n1 0 3\n", None, "directed", [[0, 2], [3, 0]]),
        ("0 1\n1 0\n1 2\n", None, "directed", [[0, 1, 0], [1, 0, 1], [0, 0, 0]]),
        ("0 1\n1 0\n1 2\n", "undirected", "undirected", [[0, 2, 0], [2, 0, 1], [0, 1, 0]]),
        ("# Directed graph\n0 1\n", None, "directed", [[0, 1], [0, 0]]),
        ("# Directed graph\n0 1\n1 0\n", None, "undirected", [[0, 1], [1, 0]]),
        ("% asym unweighted\n1 2\n2 1\n", None, "directed", [[0, 1], [1, 0]]),
        (
            "% sym positive\n1 2 1 1247658439\n1 2 1 1247660019\n",
            None,
            "undirected",
            [[0, 2], [2, 0]],
        ),
        ("% bip unweighted\n1 1 \n1 2 \n", None, "bipartite", [[1, 1]]),
        ("Source,Target,Type,Weight\n0,1,Directed,4\n", None, "directed", [[0, 4], [0, 0]]),
        ("Source,Target,Type\n0,1,Directed\n0,1,Undirected\n", None, "directed", [[0, 2], [1, 0]]),
        (",a,b\nb,1,0\na,0,1\n", None, "undirected", [[0, 1], [1, 0]]),
        (",a,b\nc,0,1\nd,1,0\n", None, "bipartite", [[0, 1], [1, 0]]),
        ("plant;a;b;c\nx;1,5;;2\ny;0;3;\n", None, "bipartite", [[1.5, 0, 2], [0, 3, 0]]),
        ('"a" "b" "c"\n"x" 1 0 2\n"y" 0 3 0\n', None, "bipartite", [[1, 0, 2], [0, 3, 0]]),
    ],
)
def test_kind_and_matrix(text, kind, expected_kind, matrix):
    graph = read(text, kind=kind)
    assert (graph.kind, graph.matrix.toarray().tolist()) == (expected_kind, matrix)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("x,y,z\na,b,c\n", {"columns": ("Z", "x"), "kind": "directed"}, {("c", "a"): 1}),
        ("a b 5 2\n", {"columns": (0, 1, 3)}, {("a", "b"): 2}),
        ("a b 5 2\n", {"columns": "0,1"}, {("a", "b"): 1}),
        ("a b 5\n", {"weight": None}, {("a", "b"): 1}),
        ("from,to,km,weight\na,b,7,2\n", {"weight": "km"}, {("a", "b"): 7}),
        ("p q\na b\n", {"header": True}, {("a", "b"): 1}),
        ("source target\n", {"header": False}, {("source", "target"): 1}),
        ("My friends\na b\n", {"skip": 1}, {("a", "b"): 1}),
        ("a:b\n", {"delimiter": ":"}, {("a", "b"): 1}),
        ("a;b;1.234\n", {"decimal": ","}, {("a", "b"): 1234}),
        ("a;b;1.234\n", {"decimal": "."}, {("a", "b"): 1.234}),
        ('a,b,"1,234.5"\n', {}, {("a", "b"): 1234.5}),
        ("Аня Боря\n".encode("cp1251"), {"encoding": "cp1251"}, {("Аня", "Боря"): 1}),
        ("0 2\n0 0\n", {"format": "table"}, {(0, 1): 2}),
    ],
)
def test_options(text, options, expected):
    assert edges(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("0 1\n0 1\n1 2\n", "Merged 1 repeated edge,"),
        ("0 1 0\n1 2 1\n", "Left out 1 edge of weight 0."),
        ("0 1\n# x\n1 2\n# y\n", "Skipped 2 comment lines, from line 2."),
        ("Friends\n" + CLEAN, "Skipped 1 title line, from line 1: 'Friends'."),
        (CLEAN, "Weights are from the column 'weight'."),
        ("from,to,year\na,b,1999\n", "Ignored the column 'year'."),
        (CLEAN.encode("cp1252"), "read as Windows-1252"),
        ("a b\nc d\nd e\n", "Line 1 was read as an edge"),
        ("1 2\n2 3\n3 hub\n", "'hub' is a vertex of its own"),
        ("user,film\n1,2\n2,3\n", "'user' and 'film' were taken to name the same vertices"),
        ("a x\nb x\n", "set kind to bipartite"),
        (",a,b\nx,1,\ny,,2\n", "Took 2 empty cells as 0."),
    ],
)
def test_notes_say_what_was_assumed(text, note):
    assert note in " ".join(read(text).notes)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "no edges"),
        ("0 1\n\n2\n3 4\n", {}, "line 3 has 1 value where 2"),
        ("0 1\n1 2\n2 3 4\n", {}, "line 3 has 3 values where 2"),
        ("x\n0 1\n2\n3 4\n", {"skip": 1}, "line 3 has 1 value"),
        ("0 1 2\n1 2 -1\n1 2 5\n", {}, r"line 2 has a negative weight \(-1\)"),
        ("0 1 nan\n1 2 1\n", {}, "line 1 has a NaN weight"),
        ("0 1 1\n1 2 1e999\n", {}, "line 2 has an infinite weight"),
        ("0 1 1\n1 2 1_0\n", {}, "line 2: the weight '1_0' is not a number"),
        ("a,b\n,c\n", {}, "line 2 lacks a vertex"),
        ("1,,2\n2,3,3\n", {}, "line 1 lacks a vertex"),
        ("from,to\n1,2\n#N/A,3\n", {}, "line 3 has the spreadsheet error #N/A"),
        ('a,b\n"c,d\ne,f\n', {}, "line 2 has a misplaced quote"),
        (CLEAN + CLEAN, {}, "line 5 repeats the header"),
        ("a;b;1,234\n", {}, "line 1: '1,234' may be .* set decimal"),
        ("a b 1.5\nb c 2,5\n", {}, "line 2: .* set decimal"),
        ("1 2 1082040961\n", {}, "may be a time: set columns"),
        ("0 1 1 0\n1 0 0 1\n", {}, "4 columns .* format to table"),
        ("p,q,r\nx,1,2\ny,3,4\n", {}, "set format to edgelist or table"),
        ("code,label,gene,symbol\nx,y,1,z\n", {}, "cannot tell which .* set columns"),
        (",a,b\nx,1,2\nx,3,4\n", {}, "two rows named 'x'"),
        (",a,b\nx,1,2\ny,3,4\nTotal,4,6\n", {}, "'Total' holds totals"),
        (",a,b\nx,1,2\ny,3,4\n", {"kind": "directed"}, "same names"),
        ("a b\nАня Боря\n".encode("cp1251"), {}, "line 2 .* set encoding"),
        (b"Zo\xeb a\nZo\xc3\xab b\n", {}, "line 1 .* set encoding"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), {}, "not a text file"),
        ('{"nodes": [], "adjacency": []}', {}, "convert it"),
        (GZIPPED[:-12], {}, "cannot unpack this gzip"),
        (
            gzip.compress(b"0 1\n" * 10_000, mtime=0),
            {"max_bytes": 9999},
            "9,999 bytes: .* raise max_bytes",
        ),
        (CLEAN, {"columns": ("source", "nope")}, "no 'nope' among 'source'"),
        (CLEAN, {"columns": (0, 0)}, "chosen twice"),
        (CLEAN, {"columns": (0,)}, "2 or 3"),
        (CLEAN, {"columns": (0, 1, 2), "weight": None}, "set only one"),
        (CLEAN, {"format": "dot"}, "unknown format"),
        (CLEAN, {"encoding": "nope"}, "unknown encoding"),
        (CLEAN, {"header": 0}, "True, False or None"),
        (CLEAN, {"delimiter": "::"}, "one character"),
    ],
)
def test_bad_input_names_the_cause(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_paths_archives_open_files_and_standard_input(tmp_path, monkeypatch):
    path = tmp_path / "my graph.csv"
    path.write_text(CLEAN, "utf-8")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(path, path.name)
        archive.writestr("README.txt", "About")
    with tarfile.open(tmp_path / "a.tar.bz2", "w:bz2") as archive:
        archive.add(path, path.name)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(GZIPPED)))
    for file in (
        path,
        str(path),
        tmp_path / "a.zip",
        tmp_path / "a.tar.bz2",
        io.StringIO(CLEAN),
        "-",
    ):
        assert edges(fm.as_graph(file)) == edges(read(CLEAN))
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("other.csv", CLEAN)
    with pytest.raises(ValueError, match=r"a\.zip: .* holds 2 files"):
        fm.read_graph(tmp_path / "a.zip")
    with pytest.raises(FileNotFoundError):
        fm.read_graph(tmp_path / "absent.txt")
    with pytest.raises(TypeError, match="as_graph"):
        fm.read_graph(np.eye(2))


def test_a_small_file_imports_no_optional_library_and_compiles_no_reader_kernel():
    script = """
import io, sys, fastfmod as fm
from fastfmod._kernels import assembly
assert fm.as_graph(io.StringIO("a b\\nb c")).n_edges == 2
heavy = "pandas polars pyarrow networkx igraph sklearn scipy.io fastfmod._kernels.tokens".split()
print([name for name in heavy if name in sys.modules], assembly.fill_buckets.signatures)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[] []"
