"""The formats that are read and those that are refused, and how each is known."""

import os
import re
from typing import NamedTuple

_TABULAR = ("columns", "header", "delimiter")
_SHEETS = ("columns", "header", "sheet")
_REMARKS = rb"(?:[ \t]*(?:[#%].*)?\n)*"
_XML = rb"(?s)\s*<(?:[?!].*<)?(?:\w+:)?%s[\s>]"
_RELATION = rb"[ \t]+(?:pp|pd|pr|rc|cr|gl|pm|mp|interacts with)[ \t]+"
_SIF = rb"(?:\d+%s\d.*\n|\S+%s[^\s\d.].*\n){2}" % (_RELATION, _RELATION)  # "us pr 5" is an edge
_OPENING = 1 << 16


class Format(NamedTuple):
    """``module`` has ``read_<name>``, and is imported only when it is needed."""

    module: str
    opening: bytes | None = None
    suffixes: tuple[str, ...] = ()
    options: tuple[str, ...] = ()
    binary: bool = False


FORMATS = {
    "edgelist": Format("edgelist", options=_TABULAR),
    "table": Format("grid", options=("header", "delimiter")),
    "excel": Format("excel", rb"(?s)PK\x03\x04.*xl/workbook\.xml", (), _SHEETS, binary=True),
    "npz": Format("matrix_formats", rb"PK\x03\x04", binary=True),
    "parquet": Format("parquet", rb"PAR1\x15", options=("columns",), binary=True),
    # Without its banner, the size of a .mtx would pass for an edge.
    "mtx": Format("matrix_formats", rb"(?i)\s*%+MatrixMarket", (".mtx",)),
    "graphml": Format("markup", _XML % b"graphml", (".graphml",)),
    "gexf": Format("markup", _XML % b"gexf", (".gexf",)),
    "json": Format("nodelink", rb'\s*\{\s*"[^"\n]*"\s*:'),
    "gml": Format(
        "gml", rb"(?i)(?:[ \t]*(?:#.*|(?:creator|version)[ \t].*)?\n)*[ \t]*graph\s*\[", (".gml",)
    ),
    "pajek": Format(
        "pajek",
        rb"(?i)%s(?:[ \t]*[^\s#%%].*\n%s){0,5}[ \t]*\*(?:vertices|network)\b"
        % (_REMARKS, _REMARKS),
    ),
    "uci": Format("matrix_formats", rb"\s*(?:\d+[ \t]*\n\s*){3}\d+[ \t]+\d+[ \t]+\d"),
    "metis": Format("metis", None, (".graph", ".metis")),
    "adjlist": Format(
        "lists",
        # NetworkX's banner; its multi-line form; a colon after every first name
        rb"#.*\n# GMT |(?:#.*\n)*(?:[^#\n].*[ ,;\t]0\n)*[^#\n].*[ ,;\t]\d+\n.*[ ,;\t]\{['}]"
        rb"|(?:[^\s:]+:(?: .*)?(?:\n+|\Z)){2,}\Z",
        (".adjlist",),
        ("delimiter",),
    ),
    "sif": Format("lists", _SIF, (".sif",), ("delimiter",)),
}
_REFUSED_BINARY = {
    "an old Excel workbook, or one with a password": rb"\xd0\xcf\x11\xe0",
    "HDF5, as of AnnData": rb"\x89HDF\r\n",
    "a MATLAB file": rb"MATLAB \d\.\d MAT",
    "a NumPy array (.npy)": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05][\x95c(\]}]",
    "R data": rb"(RD[AXB]\d\n)?X\n\0\0\0",
    "Feather or Arrow IPC": rb"ARROW1\0|FEA1\0",
    "an encrypted Parquet file": rb"(?s)PARE.*PARE\Z",
    "an SQLite database": rb"SQLite format 3\0",
    "a graph-tool file": rb"\xe2\x9b\xbe gt",
    "PDF": rb"%PDF-\d",
    "compressed with Zstandard": rb"\x28\xb5\x2f\xfd",
    "a 7-Zip or RAR archive": rb"7z\xbc\xaf|Rar!\x1a",
}
_REFUSED_TEXT = {
    "a pointer of Git LFS": rb"version https://git-lfs",
    "HTML": rb"(?i)\s*<(!doctype )?html",
    "XGMML": rb"(?s)\s*<.*XGMML",
    "XML other than GraphML and GEXF": rb"\s*<[?!]",
    "JSON other than node-link data": rb"\s*\[\s*[\[{]",
    "Graphviz DOT": rb"(?i)(?:\s*//.*\n)*\s*(?:strict )?(?:di)?graph\b.*\s*\{",
    "DIMACS": rb"(?:c(?: .*)?\n|\n)*p \w+ +\d+ +\d+.*\n(?:c.*\n|\n)*[aen] ",
    "UCINET DL": rb"(?i)\s*dl[\s,]+n[rc]?\s*=",
    "GDF": rb"(?i)\s*nodedef>",
    "NetDraw VNA": rb"(?i)\s*\*(node|tie) data",
    "LEDA": _REMARKS + rb"LEDA\.GRAPH",
    "Tulip": rb"\s*\(tlp ",
    "graph6 or sparse6": rb">>(di)?(graph|sparse)6<<",
    "Trivial Graph Format": rb"(?:\d+(?: [^\d\n].*)?\n)+#\n\d+ \d",
}
_REFUSED_SUFFIXES = {
    "LGL": (".lgl",),
    "graph6 or sparse6": (".g6", ".s6", ".d6"),
    "Trivial Graph Format": (".tgf",),
}


def binary_format(data: bytes) -> str | None:
    for name, mark in _REFUSED_BINARY.items():
        if re.match(mark, data):
            raise refusal(name)
    return _by_opening(data, binary=True)


def text_format(data: bytes, name: str) -> str | None:
    """None for delimited text, which its own reader tells apart."""
    opening, suffix = data[:_OPENING], os.path.splitext(name)[1].lower()
    if found := _by_opening(opening, binary=False):
        return found
    for refused, mark in _REFUSED_TEXT.items():
        if re.match(mark, opening):
            raise refusal(refused)
    if found := next((key for key, format in FORMATS.items() if suffix in format.suffixes), None):
        return found
    for refused, suffixes in _REFUSED_SUFFIXES.items():
        if suffix in suffixes or (refused == "LGL" and _is_lgl(opening)):
            raise refusal(refused)
    return None


def _by_opening(data: bytes, binary: bool) -> str | None:
    for name, format in FORMATS.items():
        if format.binary == binary and format.opening and re.match(format.opening, data):
            return name
    return None


def _is_lgl(opening: bytes) -> bool:
    """Each vertex stands in a comment, above its neighbours and their weights."""
    if not re.match(rb"\s*# \S+\n", opening):
        return False
    heads, firsts, head = set(), set(), b""
    for cells in map(bytes.split, opening.split(b"\n")[: -1 if len(opening) == _OPENING else None]):
        if len(cells) == 2 and cells[0] == b"#":
            heads.add(head := cells[1])
        elif cells and re.fullmatch(rb"[\d.eE+-]*", b" ".join(cells[1:])) and cells[0] != head:
            firsts.add(cells[0])
        elif cells and len(heads) < 3:
            return False
    named = len(heads) > 1 and not any(map(bytes.isdigit, firsts))
    return bool(firsts) and (named or bool(heads & firsts))


def refusal(what: str) -> ValueError:
    return ValueError(
        f"this is {what}, which is not read: convert it to CSV or GraphML, pass as_graph what its "
        "own library reads from it, or set format"
    )
