"""Excel workbooks, read by calamine. A sheet is then judged as a CSV file would be."""

import csv
import io
import re
from typing import Any

from ..._graphs.graph import Graph
from ..._runtime.warnings import warn
from ..build.columns import find_ends, listed, plain
from ..build.edges import Listing
from .edgelist import read_delimited
from .source import OverLimit, Source

_CELL_BYTES = 48
_TAG = re.compile(rb"<(?:\w+:)?(c|row)((?:\s[^<>]*|/)?)>(\s*</)?")
_ADDRESS = re.compile(rb"\sr\s*=\s*[\"']([A-Za-z]*)0*([0-9]{1,20})")
_SHARED = re.compile(rb"\st=[\"']s[\"'][^<>]*>\s*<(?:\w+:)?v>([0-9]{1,9})")
_UNKNOWN = re.compile(rb"\st=[\"']e[\"']|</f>\s*(?:<v ?/>|<v></v>)?\s*</c>")
Sheet = list[list[Any]]


def read_excel(source: Source) -> Graph | Listing:
    """Replace the workbook with its chosen sheet, as CSV, and read that."""
    try:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum
    except ImportError:
        raise ValueError(
            "reading Excel needs the extra 'excel': run 'pip install python-calamine'"
        ) from None
    try:
        unknown = _inspect(source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        grids = [x for x in book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
        wanted = [x.name for x in grids if x.visible == SheetVisibleEnum.Visible]
        if source.sheet is not None:
            wanted = _named([x.name for x in grids], source.sheet)
        sheets = {x: book.get_sheet_by_name(x).to_python(skip_empty_area=False) for x in wanted}
    except (OverLimit, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise ValueError(f"not a sound Excel workbook ({error}): save it again") from error
    if source.sheet is not None and not any(sheets.values()):
        names = listed([x.name for x in grids])
        raise ValueError(f"no sheet {source.sheet!r} has cells: set sheet to one of {names}")
    if unknown:
        warn(
            "cells with an error, or with a formula that was never calculated, were read as "
            "empty: correct them in Excel"
        )
    name = _chosen({name: rows for name, rows in sheets.items() if rows})
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_value, row) for row in sheets[name][source.skip :])
    source.first_line += source.skip
    source.data, source.delimiter = text.getvalue().encode(), ","
    source.notes.append(f"Read the sheet {name!r}.")
    return read_delimited(source)


def _named(names: list[str], sheet: str | int) -> list[str]:
    """Excel ignores the case of names. A name that is a number comes before that position."""
    same = [name for name in names if isinstance(sheet, str) and name.lower() == sheet.lower()]
    return same or (names[int(sheet) :][:1] if str(sheet).isdecimal() else [])


def _value(cell: Any) -> Any:
    """Excel has only floats, and the id 7 must not become 7.0."""
    whole = isinstance(cell, bool) or (isinstance(cell, float) and cell.is_integer())
    return int(cell) if whole else cell


def _inspect(source: Source) -> bool:
    """Calamine allocates each sheet's whole rectangle, so look first. True if values are lost."""
    with source.archive("the workbook expands") as archive:
        parts = [archive.read(member) for member in archive.infolist()]
    lengths, unknown, cells, size = [], False, 0, sum(map(len, parts))
    for part in parts:
        if b"<!ENTITY" in part:
            raise ValueError("XML entities are not supported")
        if re.search(rb"<(?:\w+:)?sst[\s>]", part):
            lengths = [*map(len, re.split(rb"<(?:\w+:)?si\b", part)[1:])]
            claims = map(int, re.findall(rb"(?i)count=[\"']([0-9]{1,30})", part[:4096]))
            cells += max(claims, default=0)
    for part in parts:
        if b"sheetData" in part:
            unknown |= bool(_UNKNOWN.search(part))
            cells += _filled_area(part)
            size += sum(lengths[i] for i in map(int, _SHARED.findall(part)) if i < len(lengths))
    source.allow(size + _CELL_BYTES * cells, f"the sheets span {cells:,} cells")
    return unknown


def _filled_area(sheet: bytes) -> int:
    """Return the cells up to the last with content. Those without an address follow each other."""
    row = column = height = width = 0
    for tag, attributes, empty in (found.groups() for found in _TAG.finditer(sheet)):
        address = _ADDRESS.search(attributes)
        if tag == b"row":
            row, column = int(address[2]) if address else row + 1, 0
            continue
        column = _column_number(address[1].upper()) if address else column + 1
        if empty is None and not attributes.endswith(b"/"):
            height, width = max(height, int(address[2]) if address else row), max(width, column)
    return height * width


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[:9][::-1]))


def _chosen(sheets: dict[str, Sheet]) -> str:
    """The sheet that its name or its header marks as edges, or else the first."""
    if not sheets:
        raise ValueError("the workbook has no edges: its sheets are empty or hidden")
    named = [name for name in sheets if plain(name) in ("edges", "edgelist", "links")]
    headed = [x for x in sheets if any(find_ends([*map(str, row)]) for row in sheets[x][:10])]
    first, *others = named or headed or sheets
    if others:
        warn(f"read the sheet {first!r}, and not {listed(others)}: set sheet to choose")
    return first
