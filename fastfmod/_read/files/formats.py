"""The table of file formats, and the detection of a file's format.

Formats that are not supported are detected too. They would otherwise be misread as edge lists.
"""

import os
import re
from typing import NamedTuple

# The bytes at the start of a text file from which its format is detected.
# A larger sample sees past longer comments, and a smaller one is quicker to match.
_SAMPLE_BYTES = 1 << 16

_DELIMITED_OPTIONS = ("columns", "header", "delimiter")
_EXCEL_OPTIONS = ("columns", "header", "sheet")
# Any number of blank lines and comment lines.
_COMMENTS = rb"(?:[ \t]*(?:[#%].*)?\n)*"
# An XML document with the element %s, which may follow declarations and comments.
_XML_ROOT = rb"(?s)\s*<(?:[?!].*<)?(?:\w+:)?%s[\s>]"
_SIF_RELATION = rb"[ \t]+(?:pp|pd|pr|rc|cr|gl|pm|mp|interacts with)[ \t]+"
# Two lines of SIF. A number may follow the relation only if one precedes it too, because a line
# such as "us pr 5" is a weighted edge.
_SIF_LINES = rb"(?:\d+%s\d.*\n|\S+%s[^\s\d.].*\n){2}" % (_SIF_RELATION, _SIF_RELATION)


class Format(NamedTuple):
    """How a file format is detected and read.

    Attributes
    ----------
    module : str
        The module of this package that defines ``read_<format>``. It is imported on first use.
    signature : bytes or None
        A regular expression that matches the start of such a file.
    suffixes : tuple of str
        The suffixes that imply this format if no signature matches.
    options : tuple of str
        Which of the options columns, header, delimiter and sheet apply.
    binary : bool
        Whether the content is read as it is, without being decoded as text.
    """

    module: str
    signature: bytes | None = None
    suffixes: tuple[str, ...] = ()
    options: tuple[str, ...] = ()
    binary: bool = False


# The first signature that matches wins, so Excel must come before any other zip archive.
FORMATS = {
    "edgelist": Format("edgelist", options=_DELIMITED_OPTIONS),
    "table": Format("table", options=("header", "delimiter")),
    "excel": Format(
        "excel", rb"(?s)PK\x03\x04.*xl/workbook\.xml", options=_EXCEL_OPTIONS, binary=True
    ),
    "npz": Format("matrix_formats", rb"PK\x03\x04", binary=True),
    "parquet": Format("parquet", rb"PAR1\x15", options=("columns",), binary=True),
    # The suffix catches a .mtx without a banner, whose line of sizes would be read as an edge.
    "mtx": Format("matrix_formats", rb"(?i)\s*%+MatrixMarket", (".mtx",)),
    "graphml": Format("xml_formats", _XML_ROOT % b"graphml", (".graphml",)),
    "gexf": Format("xml_formats", _XML_ROOT % b"gexf", (".gexf",)),
    "json": Format("nodelink", rb'\s*\{\s*"[^"\n]*"\s*:'),
    "gml": Format(
        "gml", rb"(?i)(?:[ \t]*(?:#.*|(?:creator|version)[ \t].*)?\n)*[ \t]*graph\s*\[", (".gml",)
    ),
    "pajek": Format(
        "pajek",
        rb"(?i)%s(?:[ \t]*[^\s#%%].*\n%s){0,5}[ \t]*\*(?:vertices|network)\b"
        % (_COMMENTS, _COMMENTS),
    ),
    "uci": Format("matrix_formats", rb"\s*(?:\d+[ \t]*\n\s*){3}\d+[ \t]+\d+[ \t]+\d"),
    "metis": Format("metis", None, (".graph", ".metis")),
    "adjlist": Format(
        "adjacency",
        # NetworkX's banner.
        rb"#.*\n# GMT "
        # NetworkX's multi-line form: a vertex and its degree, then a neighbour and a dictionary.
        rb"|(?:#.*\n)*(?:[^#\n].*[ ,;\t]0\n)*[^#\n].*[ ,;\t]\d+\n.*[ ,;\t]\{['}]"
        # A colon after the first name of every line.
        rb"|(?:[^\s:]+:(?: .*)?(?:\n+|\Z)){2,}\Z",
        (".adjlist",),
        ("delimiter",),
    ),
    "sif": Format("adjacency", _SIF_LINES, (".sif",), ("delimiter",)),
}
# In these tables, each key completes the error message "this is …".
_UNSUPPORTED_BINARY = {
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
_UNSUPPORTED_TEXT = {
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
    "LEDA": _COMMENTS + rb"LEDA\.GRAPH",
    "Tulip": rb"\s*\(tlp ",
    "graph6 or sparse6": rb">>(di)?(graph|sparse)6<<",
    "Trivial Graph Format": rb"(?:\d+(?: [^\d\n].*)?\n)+#\n\d+ \d",
}
_UNSUPPORTED_SUFFIXES = {".lgl": "LGL", ".tgf": "Trivial Graph Format"}
_UNSUPPORTED_SUFFIXES |= dict.fromkeys((".g6", ".s6", ".d6"), "graph6 or sparse6")


def detect_binary_format(data: bytes) -> str | None:
    """Return the name of the content's binary format, or None. Raise if it is not supported."""
    for description, signature in _UNSUPPORTED_BINARY.items():
        if re.match(signature, data):
            raise unsupported_format_error(description)
    return _match_signature(data, binary=True)


def detect_text_format(data: bytes, file_name: str) -> str | None:
    """Return the name of a text file's format, by its content or else by its suffix.

    Return None for delimited text, whose reader tells edge lists from tables. Raise if the format
    is not supported.
    """
    sample = data[:_SAMPLE_BYTES]
    if detected := _match_signature(sample, binary=False):
        return detected
    for description, signature in _UNSUPPORTED_TEXT.items():
        if re.match(signature, sample):
            raise unsupported_format_error(description)
    suffix = os.path.splitext(file_name)[1].lower()
    for name, format in FORMATS.items():
        if suffix in format.suffixes:
            return name
    if description := "LGL" if _is_lgl(sample) else _UNSUPPORTED_SUFFIXES.get(suffix, ""):
        raise unsupported_format_error(description)
    return None


def _match_signature(data: bytes, binary: bool) -> str | None:
    """Return the first binary format, or the first text format, whose signature matches."""
    for name, format in FORMATS.items():
        if format.binary == binary and format.signature and re.match(format.signature, data):
            return name
    return None


def _is_lgl(sample: bytes) -> bool:
    """Return whether the text is LGL, and not an edge list with comments.

    LGL has a line ``# vertex``, and then a line ``neighbour [weight]`` for each of its edges.
    """
    if not re.match(rb"\s*# \S+\n", sample):
        return False
    lines = sample.split(b"\n")
    if len(sample) == _SAMPLE_BYTES:
        lines.pop()  # The last line may be cut short.
    vertices, neighbours = set(), set()
    vertex = b""
    for cells in map(bytes.split, lines):
        if len(cells) == 2 and cells[0] == b"#":
            vertex = cells[1]
            vertices.add(vertex)
        elif cells and re.fullmatch(rb"[\d.eE+-]*", b" ".join(cells[1:])) and cells[0] != vertex:
            neighbours.add(cells[0])
        elif cells and len(vertices) < 3:
            return False
    # Lines of numbers may be edges, unless one of the neighbours also has a "# vertex" line.
    has_text_names = len(vertices) > 1 and not any(map(bytes.isdigit, neighbours))
    return bool(neighbours) and (has_text_names or bool(vertices & neighbours))


def unsupported_format_error(description: str) -> ValueError:
    return ValueError(
        f"this is {description}, which is not read: convert it to CSV or GraphML, pass as_graph "
        "what its own library reads from it, or set format"
    )
