"""Excel workbooks, read by calamine. A sheet is then judged as a CSV file would be."""

import csv
import io
import re
import zipfile
from typing import Any

from ..._graphs.graph import Graph
from ..._runtime.warnings import warn
from ..build.columns import find_ends, listed, plain
from .edgelist import read_delimited
from .source import OverLimit, Source

_CELL_BYTES = 48
_CELL = re.compile(rb"<(?:\w+:)?(?:c|row)\s(?:[^<>]*\s)?r\s*=\s*[\"']([A-Za-z]*)0*([0-9]{1,20})")
_SHARED = re.compile(rb"\st=[\"']s[\"'][^<>]*>\s*<(?:\w+:)?v>([0-9]{1,9})")
_UNKNOWN = re.compile(rb"\st=[\"']e[\"']|</f>\s*(?:<v ?/>|<v></v>)?\s*</c>")
Sheet = list[list[Any]]


def read_excel(source: Source) -> Graph:
    try:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum
    except ImportError:
        raise ValueError(
            "reading Excel needs calamine: run 'pip install python-calamine'"
        ) from None
    try:
        unknown = _inspect(source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        sheets = {
            sheet.name: book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible
        }
    except (OverLimit, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise ValueError(f"not a sound Excel workbook ({error}): save it again") from error
    if unknown:
        warn(
            "cells with an error, or with a formula that was never calculated, were read as "
            "empty: correct them in Excel"
        )
    name = _chosen({name: rows for name, rows in sheets.items() if rows})
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_value, row) for row in sheets[name][source.first_line - 1 :])
    source.data, source.delimiter = text.getvalue().encode(), ","
    source.notes.append(f"Read the sheet {name!r}.")
    return read_delimited(source)


def _value(cell: Any) -> Any:
    """Excel has only floats, and the id 7 must not become 7.0."""
    whole = isinstance(cell, bool) or (isinstance(cell, float) and cell.is_integer())
    return int(cell) if whole else cell


def _inspect(source: Source) -> bool:
    """Calamine allocates each sheet's whole rectangle, so look first. True if values are lost."""
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        source.allow(size, f"the workbook expands to {size:,} bytes")
        parts = [archive.read(member) for member in archive.infolist()]
    lengths, unknown, cells = [], False, 0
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
            letters, rows = set(), 0
            for found in _CELL.finditer(part):
                letters.add(found[1].upper())
                rows = max(rows, int(found[2]))
            cells += rows * max(map(_column_number, letters), default=0)
            size += sum(lengths[i] for i in map(int, _SHARED.findall(part)) if i < len(lengths))
    source.allow(size + _CELL_BYTES * cells, f"the sheets span {cells:,} cells")
    return unknown


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[:9][::-1]))


def _chosen(sheets: dict[str, Sheet]) -> str:
    """The sheet that its name or its header marks as edges, or else the first."""
    if not sheets:
        raise ValueError("the workbook has no edges: its sheets are empty or hidden")
    named = [name for name in sheets if plain(name) in ("edges", "edgelist", "links")]
    headed = [
        name for name, rows in sheets.items() if any(find_ends([*map(str, r)]) for r in rows[:10])
    ]
    first, *others = named or headed or sheets
    if others:
        warn(
            f"read the sheet {first!r}, and not {listed(others)}: name the one with the graph "
            "'edges', or pass as_graph the frame from pandas.read_excel"
        )
    return first
