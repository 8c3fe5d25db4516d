"""The driver of ``score`` and ``multiscale``, and helpers for input and output files.

One file gets a printed summary, and many files get a table. With ``--json``, each gets a line.
"""

import argparse
import glob
import json
import os
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from typing import Any, NamedTuple

import fastfmod as fm

from .._runtime.output import atomic_write, check_writable, csv_pieces, table_rows, write_csv
from .._runtime.progress import report_reading
from . import batch, formatting, options
from .console import BAD_INPUT, Console

GRAPH_COLUMNS = "kind", "n_vertices", "n_edges"  # the first columns of the table for many files
_SHELL_EXPANDS = os.name != "nt"


class Presentation(NamedTuple):
    """How a command prints, draws and saves its result."""

    function_name: str  # of the public function that scores a graph
    describe: Callable[[Any, argparse.Namespace], list[str]]  # (result, arguments) -> lines
    draw: Callable[[Any, Any, str], Any]  # (graph, result, title) -> matplotlib figure
    writers: dict[str, Callable[[str, Any], None]]  # for each flag, write(path, result)
    columns: Sequence[str]  # of the table for many files
    table_row: Callable[[dict[str, Any]], dict[str, Any]]  # JSON record -> row of that table
    html_page: Callable[[Any, str], str] | None = None  # (result, title) -> HTML


def add_arguments(parser: argparse.ArgumentParser, plot_help: str) -> Callable[..., object]:
    """Add the flags that both commands have, and return the parser's ``add_argument``."""
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="graph files, or - for standard input")
    add("--table", metavar="FILE", help="write a row for each file, as CSV")
    add("--sets", metavar="FILE", help="write the overlapping communities, one on each line")
    add("--plot", metavar="FILE", help=f"plot {plot_help}")
    add(
        "--scheduler", metavar="ADDRESS", help="score the files on the Dask cluster at this address"
    )
    return add


def run(arguments: argparse.Namespace, console: Console, presentation: Presentation) -> int:
    """Score the files, print and save the results, and return the exit status."""
    job, files = batch.Job(arguments, presentation.function_name), expand_wildcards(arguments.files)
    outputs = options.select(arguments, ("plot", *presentation.writers))
    if len(files) > 1 or "scheduler" in arguments or "table" in arguments:
        if outputs:
            raise ValueError(
                f"--{next(iter(outputs))} needs one file, and no --scheduler or --table"
            )
        check_outputs(options.select(arguments, ["table"]), files)
        return _run_many(job, files, console, presentation)
    check_outputs(outputs, files)
    write_plot = make_plot_writer(outputs.get("plot"), presentation.draw, presentation.html_page)
    graph, result = job.score(files[0], console.progress)
    if arguments.json:
        console.print(json.dumps(batch.json_record(files[0], graph, result)))
    else:
        console.print(*formatting.describe_input(files[0], graph))
        console.print(*presentation.describe(result, arguments), *formatting.describe_notes(result))
    for flag, write in presentation.writers.items():
        if outputs.get(flag):
            write(outputs[flag], result)
    write_plot(graph, result, formatting.plot_title(files[0]))
    return 0


def make_plot_writer(
    path: str | None, draw: Callable[..., Any], html_page: Any = None
) -> Callable[..., None]:
    """Return a function of (graph, result, title) that saves the plot to ``path``.

    A missing dependency or an unknown suffix raises here, before any long computation.
    """
    if path is None:
        return lambda *_: None
    from ..plot import _figures

    is_page = html_page and path.lower().endswith((".html", ".htm"))
    if is_page:
        import_module("fastfmod.plot._plotly")  # raises if Plotly is missing
    else:
        _figures.image_format(path)  # raises if the suffix is unknown

    def write(graph: Any, result: Any, title: str) -> None:
        report_reading("drawing")
        if not is_page:
            return _figures.save(draw(graph, result, title), path)
        with atomic_write(path) as file:
            file.write(html_page(result, title).encode())

    return write


def draw_levels(_graph: Any, result: Any, title: str) -> Any:
    """Draw a multiscale result or an evaluation, for ``make_plot_writer``."""
    return fm.plot.levels(result, title=title)


def expand_wildcards(patterns: list[str]) -> list[str]:
    """Return the files that match some patterns, on Windows, whose shell does not expand them."""
    matches = ([] if _SHELL_EXPANDS or os.path.exists(x) else glob.glob(x) for x in patterns)
    return [
        name for x, found in zip(patterns, matches, strict=True) for name in sorted(found) or [x]
    ]


def check_outputs(outputs: dict[str, str], files: list[str]) -> None:
    """Raise a ``ValueError`` unless the outputs are distinct, writable files that are not inputs.

    ``outputs`` maps each flag's name to its path, and ``files`` are the inputs.
    """
    if files.count("-") > 1:
        raise ValueError("standard input can be read only once: give - once")
    for option, path in outputs.items():
        if path == "-":
            raise ValueError(f"--{option} needs a file's name: the summary takes standard output")
        check_writable(path, files)
    if len(set(map(os.path.realpath, outputs.values()))) < len(outputs):
        raise ValueError(f"--{' and --'.join(outputs)} name the same file: change one")


def show_tables(
    arguments: argparse.Namespace,
    console: Console,
    lines: list[str],
    record: dict[str, Any],
    key: str,
    *tables: dict[str, Any],
) -> None:
    """Write tables to ``--output``, and print ``lines`` or, with ``--json``, the ``record``.

    Tables that go to standard output join that record under ``key``.
    """
    if arguments.output != "-":
        write_csv(arguments.output, *tables)
        console.print(*([json.dumps(record, default=str)] if arguments.json else lines))
    elif arguments.json:
        rows = [row for table in tables for row in table_rows(table)]
        console.print(json.dumps(record | {key: rows}, default=str))
    else:
        # The summary comes first, because a reader such as `head` may close the pipe early.
        console.print_stderr(*lines)
        console.write_data(csv_pieces(*tables))


def _run_many(
    job: batch.Job, files: list[str], console: Console, presentation: Presentation
) -> int:
    """Score the files, print a row for each, and return the exit status.

    Each row is printed as soon as it is ready, so that an interruption does not lose it.
    """
    n_failed, rows, arguments = 0, [], job.arguments
    width = max(len("file"), *map(len, files))
    files_by_note: dict[str, list[str]] = {}
    with job.outcomes(files, getattr(arguments, "scheduler", None), console) as outcomes:
        if not arguments.json:
            console.print(_format_row("file", width, presentation.columns))
        for path, (record, warning_messages) in zip(files, outcomes, strict=True):
            name = formatting.file_name(path)
            row = record if "error" in record else presentation.table_row(record)
            rows.append(row | {"file": path})
            if arguments.json:
                console.print(json.dumps({**record, "file": path}))
            else:
                cells = (
                    ["failed"] if "error" in record else _format_cells(row, presentation.columns)
                )
                console.print(_format_row(path, width, cells))
                for note in map(formatting.arguments_to_flags, record.get("notes", ())):
                    files_by_note.setdefault(note, []).append(name)
            for message in warning_messages:
                console.remark("warning", f"{name}: {message}")
            if "error" in record:
                console.remark("error", f"{name}: {record['error']}")
                n_failed += 1
    for note, names in files_by_note.items():
        applies_to_all = len(names) > 1 and len(names) == len(files) - n_failed
        subject = "every scored file" if applies_to_all else ", ".join(names)
        console.remark("note", f"{subject}: {note}")
    if "table" in arguments:
        capped = ["rank_capped"] if "rank" in presentation.columns else []
        _write_table(arguments.table, rows, ["file", *presentation.columns, *capped, "error"])
    return BAD_INPUT if n_failed else 0


def _format_cells(row: dict[str, Any], columns: Sequence[str]) -> list[str]:
    """Return a row's cells as text. A rank that reached the cap gets a "+"."""
    cells = {name: formatting.cell(name, row[name]) for name in columns}
    if row.get("rank_capped"):
        cells["rank"] += "+"
    return list(cells.values())


def _write_table(path: str, rows: list[dict[str, Any]], columns: Sequence[str]) -> None:
    """Write the rows as CSV, with p-values raised to at least ``MIN_P_VALUE``."""
    import numpy as np

    for row in rows:
        if row.get("p_value") is not None:
            row["p_value"] = max(row["p_value"], formatting.MIN_P_VALUE)
    write_csv(path, {name: np.array([row.get(name) for row in rows], object) for name in columns})


def _format_row(name: str, width: int, cells: Iterable[str]) -> str:
    return f"{name:{width}} " + " ".join(f"{cell:>10}" for cell in cells)
