"""Ambiguous text: it must give the intended graph, or else a warning or an error."""

import pytest

import fastfmod as fm

from .test_text import edges, read

AB = {("a", "b"): 1, ("b", "c"): 1}
WEIGHTED = {("a", "b"): 3, ("b", "c"): 1}
NUMBERED = {("0", "1"): 3, ("1", "2"): 1}
TABLE = {("p", "x"): 1, ("p", "z"): 2, ("q", "y"): 3}


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("u,v\na,b\nb,c\n", {}, AB),
        ("V1 V2\na b\nb c\n", {}, AB),
        ("node1,node2\ngene1,gene2\n", {}, {("gene1", "gene2"): 1}),
        ("BRCA1,BRCA2\nTP53,MDM2\n", {}, {("BRCA1", "BRCA2"): 1, ("MDM2", "TP53"): 1}),
        ("0,1\na,b\nb,c\n", {}, AB),
        ("0,1\n1,2\n", {}, {("0", "1"): 1, ("1", "2"): 1}),
        ("0,1,2\na,b,3\nb,c,1\n", {}, WEIGHTED),
        (",0,1,2\n0,a,b,3\n1,b,c,1\n", {}, WEIGHTED),
        ("0,1,2\n0,1,3\n1,2,1\n", {}, NUMBERED),
        ("0,1,2\n1,2,0.5\n", {}, {("1", "2"): 0.5}),
        ("0,1,2\n0,3,0\n3,0,1\n0,1,0\n", {}, NUMBERED),
        ("source,target,0\na,b,3\nb,c,1\n", {}, WEIGHTED),
        ("#geneA\tgeneB\na\tb\nb\tc\n", {}, AB),
        ("#geneA\tgeneB\na\tb\nb\tc\n", {"header": True}, AB),
        ("#geneA\tgeneB\tconf\na\tb\t3\nb\tc\t1\n", {}, WEIGHTED),
        ("#who\twhom\tkm\na\tb\t3\nb\tc\t1\n", {"weight": "km"}, WEIGHTED),
        ("# who whom\na b\nb c\n", {"header": True}, AB),
        ("# my graph\nwho whom\na b\nb c\n", {"header": True}, AB),
        ("a,b,c\n0,3,0\n3,0,1\n0,1,0\n", {}, WEIGHTED),
        ("u,v,w\n0,1,2\n1,2,1\n0,1,1\n", {}, NUMBERED),
        ("site,count,x,y\np,1,0,2\n", {}, {("p", "count"): 1, ("p", "y"): 2}),
        ("x,y,z,site\n1,0,2,p\n0,3,0,q\n", {}, TABLE),
        ("x,y,z,\n1,0,2,p\n0,3,0,q\n", {}, TABLE),
        ("x,site,y,z\n1,p,0,2\n0,q,3,0\n", {}, TABLE),
        ("#OTU ID\tx\ty\tz\np\t1\t0\t2\nq\t0\t3\t0\n", {}, TABLE),
        (",,x,,y,z\n,p,1,,0,2\n,q,0,,3,0\n", {}, TABLE),
        ("0,1,2,name\n0,3,0,0\n3,0,1,1\n0,1,0,2\n", {}, NUMBERED),
        ("a,,b,3\nb,,c,1\n", {}, WEIGHTED),
        ("Friends\n,who,,whom,weight\n,a,,b,3\n,b,,c,1\n", {}, WEIGHTED),
        ("My friends\na,b,3\nb,c,1\n", {}, WEIGHTED),
        ("My friends\n#node1\tnode2\na\tb\nb\tc\n", {}, AB),
        ("# by me, 2020\nwho,whom\na,b\nb,c\n", {"header": True}, AB),
        ("id,weight,year,node2,node1\n7,3,1,b,a\n8,1,1,c,b\n", {}, WEIGHTED),
        ("0,1,2\n0,1,2\n1,2,1\n", {}, {("0", "1"): 2, ("1", "2"): 1}),
        ("us pr 5\nmx pr 3\n", {}, {("pr", "us"): 5, ("mx", "pr"): 3}),
        (",u,v\n0,0,1\n1,1,2\n", {}, {("0", "1"): 1, ("1", "2"): 1}),
        ("a,b,{}\nb,c,{}\n", {}, AB),
        ("a;b;{'x': 1, 'weight': 3}\nb;c;{}\n", {}, WEIGHTED),
        ("0 1.0 3\n1 2.0 1\n", {}, NUMBERED),
        ("1 100000\n1e+05 2\n", {}, {("1", "100000"): 1, ("100000", "2"): 1}),
        ("1.0 1.1\n1.1 1.10\n", {}, {("1.0", "1.1"): 1, ("1.1", "1.10"): 1}),
        ("Zoë a\nZoe\u0308 b\n", {}, {("Zoë", "a"): 1, ("Zoë", "b"): 1}),
        (",1.0,2.0\n1,0,3\n2,3,0\n", {}, {("1", "2"): 3}),
    ],
)
def test_ambiguous_text_gives_the_intended_graph(text, options, expected):
    assert edges(read(text, **options)) == expected


def test_three_rows_under_three_letters_are_a_matrix():
    graph = read("a,b,c\n1,2,3\n4,5,6\n7,8,9\n")
    assert graph.matrix.toarray().tolist() == [[1, 2, 3], [4, 5, 6], [7, 8, 9]]


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        ("who whom\na b\nb c\n", "may be headings", {"header": True}),
        ("0,1\n0,1\n1,2\n", "read as a header", {"header": False}),
        ("site,x,count\np,1,2\nq,3,4\n", "a table of two columns", {"format": "table"}),
        ("0,1,2\n0,2,5\n2,3,1\n", "read as an edge", {"header": False}),
        ("left,right,km\n0,1,5\n1,2,1\n2,0,4\n", "may be a matrix", {"format": "edgelist"}),
        ("user,item\n1,2\n2,3\n", "read as one vertex", {"kind": "bipartite"}),
        ("id,who,whom\n7,a,b\n8,b,c\n", "taken for the ends", {"columns": (1, 2)}),
        ("a,0.5\nb,2\n", "an end may be missing", {"columns": (0, 1)}),
        (",x,y\np,1,0\nq,0,3\nSource: survey\n", "may be a footnote", None),
        ("Ann Bob\nBob. Cy\nCy Ann\n", "'Bob' and 'Bob.'", None),
        ("Ann Bob\nBob ann\n", "'Ann' and 'ann'", None),
        ("a 2\n2.0 a\n", "'2' and '2.0'", None),
        ("1 2\n2 3\n3 NA\n", "'NA' may be a missing", None),
        ("1 2\n2 3\n3 1.000\n", "'1.000' may be", None),
        ("# Nodes: 9 Edges: 9\n1 2\n", "fewer edges than it claims", None),
        (",a,b,c\na,0,1,0\nb,1,0,1\nC,0,1,0\n", "nearly the same names", {"kind": "bipartite"}),
        ("*Vertices 2\n*Matrix\n0 1\n", "ends early", None),
        (
            '*Vertices 3\n*Edges :1 "likes"\n1 2\n*Edges :2 "dislikes"\n2 3\n',
            "'likes', 'dislikes' were merged",
            None,
        ),
        (
            "".join(f"{i} {i + 1}\n" for i in range(12)) + "1 0\n",
            "half of an undirected graph",
            {"kind": "undirected"},
        ),
    ],
)
def test_an_ambiguity_gives_one_warning_that_an_option_silences(text, message, options):
    with pytest.warns(fm.FModularityWarning, match=message) as caught:
        read(text)
    assert [warning.filename.endswith("test_text.py") for warning in caught] == [True]
    assert options is None or read(text, **options).n_edges


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source,weight\na,1\nb,2\n", "an end is missing"),
        (",count,target\n0,1,a\n1,2,b\n", "an end is missing"),
        ("site,count,x\np,1,2\nq,3,4\n", "edgelist or table"),
        ("%%MatrixMarket matrix array real symmetric\n3 3\n1\n2\n3\n4\n", "6 entries, but 4"),
        pytest.param("a,,b\n" * 400 + "a,x,b\n", "line 401 has a value in a column", id="late"),
        ("# a\nb 1\nc 2\n# b\nc 3\n", "this is LGL"),
        ("# 0\n1\n2\n# 1\n2\n", "this is LGL"),
        ("1 Ann\n2 Bob\n#\n1 2\n", "this is Trivial Graph Format"),
        ("digraph G {\na -> b\n}\n", "this is Graphviz DOT"),
        ("c roads\np sp 2 1\na 1 2 5\n", "this is DIMACS"),
        ("DL n=2\ndata:\n0 1\n1 0\n", "this is UCINET DL"),
        ("nodedef>name VARCHAR\na\n", "this is GDF"),
        ("<!DOCTYPE html><html></html>", "this is HTML"),
        (b"\x89HDF\r\n\x1a\n\0", "this is HDF5"),
        (b"\x93NUMPY\x01\0", "this is a NumPy array"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0", "this is an old Excel workbook"),
    ],
)
def test_unreadable_input_names_the_cause(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_comments_between_edges_are_not_lgl():
    for text in "# 2019\n1 2\n# 2020\n2 3\n", "# 1\n1 2\n# 2\n2 3\n", "# edges\n1 2\n2 3\n":
        assert read(text).n_edges == 2


@pytest.mark.parametrize(
    "text",
    [
        'My friends\n*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Edges :1 "likes"\n1 2 3\n2 3\n',
        'graph\n[\nnode\n[\nid An n\nlabel "a"\n]\nnode\n[\nid B o b\nlabel "b"\n]\nnode\n[\nid c\n'
        "]\nedge\n[\nsource An n\ntarget B o b\nvalue 3\n]\nedge\n[\nsource B o b\ntarget c\n]\n]",
        "%%MatrixMarket matrix coordinate unsigned-integer symmetric\n3 3 2\n2 1 3\n3 2 1\n",
    ],
)
def test_dialects_of_other_formats(text):
    assert read(text).matrix.toarray().tolist() == [[0, 3, 0], [3, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize("command", ["score", "communities"])
def test_the_command_line_warns_once(tmp_path, capsys, command):
    from fastfmod._cli import main

    (tmp_path / "a.txt").write_text("Ann Bob\nBob Cy\nCy ann\nAnn Cy\n")
    assert main([command, str(tmp_path / "a.txt")]) == 0
    out, err = capsys.readouterr()
    assert ("two vertices" in out, err.count("warning: 'Ann' and 'ann'")) == (False, 1)
