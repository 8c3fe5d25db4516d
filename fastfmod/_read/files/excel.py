"""Read an Excel workbook with calamine. One sheet is converted to CSV, and is read as such."""

import csv
import io
import re
from typing import Any

from ..._graphs.graph_data import GraphData
from ..._runtime.warnings import warn
from ..build.columns import find_ends, normalise_heading, quote_names
from ..build.edges import RawEdges
from .edgelist import read_delimited
from .source import SizeLimitError, Source

# The memory assumed for each cell of a sheet, whether it is empty or not.
# A higher value rejects valid workbooks sooner, and a lower one lets a sheet exceed max_bytes.
_BYTES_PER_CELL = 48
# The start of a cell or a row. The groups are the tag, its attributes, and an immediate end tag.
_CELL_OR_ROW = re.compile(rb"<(?:\w+:)?(c|row)((?:\s[^<>]*|/)?)>(\s*</)?")
# An address such as r="B7". The groups are the column's letters and the row's number.
_ADDRESS = re.compile(rb"\sr\s*=\s*[\"']([A-Za-z]*)0*([0-9]{1,20})")
# A cell that refers to the workbook's table of shared strings. The group is the string's index.
_SHARED_STRING = re.compile(rb"\st=[\"']s[\"'][^<>]*>\s*<(?:\w+:)?v>([0-9]{1,9})")
# A cell that holds an error, or a formula without a stored result.
_UNREADABLE_CELL = re.compile(rb"\st=[\"']e[\"']|</f>\s*(?:<v ?/>|<v></v>)?\s*</c>")
Sheet = list[list[Any]]


def read_excel(source: Source) -> GraphData | RawEdges:
    """Replace ``source.data`` with one of the workbook's sheets as CSV, and read that."""
    try:
        import python_calamine as calamine
    except ImportError:
        raise ValueError(
            "reading Excel needs the extra 'excel': run 'pip install python-calamine'"
        ) from None
    try:
        has_unreadable_cells = _inspect_workbook(source)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        worksheets = [x for x in book.sheets_metadata if x.typ == calamine.SheetTypeEnum.WorkSheet]
        if source.sheet is None:
            wanted = [x.name for x in worksheets if x.visible == calamine.SheetVisibleEnum.Visible]
        else:
            wanted = _match_sheet([info.name for info in worksheets], source.sheet)
        # calamine 0.12 warns without this option, and the versions for Python 3.10 lack it.
        options = {"load_merged_cells": False} if hasattr(calamine, "MergedCellsNotLoaded") else {}
        sheets = {
            name: book.get_sheet_by_name(name, **options).to_python(skip_empty_area=False)
            for name in wanted
        }
    except (SizeLimitError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust code is not an Exception.
        raise ValueError(f"not a valid Excel workbook ({error}): save it again") from error
    if source.sheet is not None and not any(sheets.values()):
        names = quote_names([info.name for info in worksheets])
        raise ValueError(f"no sheet {source.sheet!r} has cells: set sheet to one of {names}")
    if has_unreadable_cells:
        warn(
            "cells with an error, or with a formula that was never calculated, were read as "
            "empty: correct them in Excel"
        )
    name = _choose_sheet({name: rows for name, rows in sheets.items() if rows})
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_restore_integer, row) for row in sheets[name][source.skip :])
    source.first_line += source.skip
    source.data = text.getvalue().encode()
    source.delimiter = ","
    source.notes.append(f"Read the sheet {name!r}.")
    return read_delimited(source)


def _match_sheet(names: list[str], sheet: str | int) -> list[str]:
    """Return a list of the name that the option ``sheet`` selects, or an empty list.

    Case is ignored, as in Excel. A string of digits is tried as a name first, then as a position.
    """
    if isinstance(sheet, str):
        matches = [name for name in names if name.lower() == sheet.lower()]
        if matches:
            return matches
    if str(sheet).isdecimal() and int(sheet) < len(names):
        return [names[int(sheet)]]
    return []


def _restore_integer(cell: Any) -> Any:
    """Convert booleans and whole floats to int. Excel stores the id 7 as the float 7.0."""
    is_whole = isinstance(cell, bool) or (isinstance(cell, float) and cell.is_integer())
    return int(cell) if is_whole else cell


def _inspect_workbook(source: Source) -> bool:
    """Check that a workbook fits the size limit, and return whether it has unreadable cells.

    This reads the XML before calamine does, because calamine allocates a sheet's whole rectangle.
    """
    with source.open_zip("the workbook expands") as archive:
        members = [archive.read(member) for member in archive.infolist()]
    n_bytes = sum(map(len, members))
    n_cells = 0
    string_sizes: list[int] = []
    for xml in members:
        if b"<!ENTITY" in xml:
            raise ValueError("XML entities are not supported")
        if re.search(rb"<(?:\w+:)?sst[\s>]", xml):  # This is the table of shared strings.
            string_sizes = [*map(len, re.split(rb"<(?:\w+:)?si\b", xml)[1:])]
            claimed_counts = map(int, re.findall(rb"(?i)count=[\"']([0-9]{1,30})", xml[:4096]))
            n_cells += max(claimed_counts, default=0)
    has_unreadable_cells = False
    for xml in members:
        if b"sheetData" in xml:
            has_unreadable_cells |= bool(_UNREADABLE_CELL.search(xml))
            n_cells += _used_area(xml)
            # A shared string counts once for each cell that refers to it.
            indices = map(int, _SHARED_STRING.findall(xml))
            n_bytes += sum(string_sizes[i] for i in indices if i < len(string_sizes))
    source.check_size(n_bytes + _BYTES_PER_CELL * n_cells, f"the sheets span {n_cells:,} cells")
    return has_unreadable_cells


def _used_area(xml: bytes) -> int:
    """Count the cells of the rectangle from A1 that covers all of a sheet's content.

    A row or a cell without an address follows the previous one.
    """
    row = column = height = width = 0
    for match in _CELL_OR_ROW.finditer(xml):
        tag, attributes, end_tag = match.groups()
        address = _ADDRESS.search(attributes)
        if tag == b"row":
            row = int(address[2]) if address else row + 1
            column = 0
            continue
        column = _column_number(address[1].upper()) if address else column + 1
        has_content = end_tag is None and not attributes.endswith(b"/")
        if has_content:
            height = max(height, int(address[2]) if address else row)
            width = max(width, column)
    return height * width


def _column_number(letters: bytes) -> int:
    """Convert a column's letters to its number: A is 1, Z is 26 and AA is 27."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[:9][::-1]))


def _choose_sheet(sheets: dict[str, Sheet]) -> str:
    """Return the first sheet whose name, or else header, suggests edges, or else the first."""
    if not sheets:
        raise ValueError("the workbook has no edges: its sheets are empty or hidden")
    by_name = [name for name in sheets if normalise_heading(name) in ("edges", "edgelist", "links")]
    by_header = [
        name
        for name, rows in sheets.items()
        if any(find_ends([*map(str, row)]) for row in rows[:10])
    ]
    first, *others = by_name or by_header or sheets
    if others:
        warn(f"read the sheet {first!r}, and not {quote_names(others)}: set sheet to choose")
    return first
