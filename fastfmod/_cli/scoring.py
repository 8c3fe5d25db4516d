"""What the commands that score share: one file in words, or many in a table, or JSON."""

import argparse
import glob
import json
import os
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from typing import Any, NamedTuple

from .._runtime.output import check_writable, whole_file, write_csv
from . import batch, options, words
from .console import BAD_INPUT, Console

OF_A_GRAPH = "kind", "n_vertices", "n_edges"  # the first columns of the table for many files
_SHELL_EXPANDS = os.name != "nt"


class Style(NamedTuple):
    """How a command shows its result.

    ``tables`` has the writer for each flag that names a CSV file, and ``page`` gives HTML. ``row``
    gives the ``columns`` of the table for many files, from a file's record.
    """

    words: Callable[[Any, argparse.Namespace], list[str]]
    draw: Callable[[Any, Any, str], Any]
    tables: dict[str, Callable[[str, Any], None]]
    columns: Sequence[str]
    row: Callable[[dict[str, Any]], dict[str, Any]]
    page: Callable[[Any, str], str] | None = None


def add_arguments(parser: argparse.ArgumentParser, picture: str) -> Callable[..., object]:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a graph, or - for standard input")
    add("--table", metavar="FILE", help="write a row for each file, as CSV")
    add("--plot", metavar="FILE", help=f"draw {picture}")
    add("--scheduler", metavar="ADDRESS", help="spread the files over this Dask cluster")
    return add


def run(job: batch.Job, arguments: argparse.Namespace, console: Console, style: Style) -> int:
    files = [name for pattern in arguments.files for name in expanded(pattern)]
    outputs = options.given(arguments, ("plot", *style.tables))
    if files.count("-") > 1:
        raise ValueError("standard input can be read only once: give - once")
    if len(files) > 1 or "scheduler" in arguments or "table" in arguments:
        if outputs:
            raise ValueError(
                f"--{next(iter(outputs))} needs one file, and no --scheduler or --table"
            )
        check_outputs(options.given(arguments, ["table"]), files)
        return _many(job, files, arguments, console, style)
    check_outputs(outputs, files)
    draw = drawer(outputs["plot"], style.draw, style.page) if "plot" in outputs else None
    with console.announcing_compilation():
        graph, result = job.score(files[0], console.progress)
        if arguments.json:
            console.say(json.dumps(batch.record(files[0], graph, result)))
        else:
            notes = words.labelled("Notes", map(words.with_flags, result.notes))
            console.say(*words.reading(files[0], graph), *style.words(result, arguments), *notes)
        for flag in filter(outputs.get, style.tables):
            style.tables[flag](outputs[flag], result)
        if draw:
            console.progress("drawing")
            draw(graph, result, words.title(files[0]))
    return 0


def drawer(
    path: str, picture: Callable[[Any, Any, str], Any], page: Callable[[Any, str], str] | None
) -> Callable[[Any, Any, str], None]:
    """Return what draws to this path. A missing extra or a wrong ending is refused now."""
    from ..plot import _figures

    if page and path.lower().endswith((".html", ".htm")):
        import_module("fastfmod.plot._plotly")

        def write(_: Any, result: Any, title: str) -> None:
            with whole_file(path) as file:
                file.write(page(result, title).encode())

        return write
    _figures.picture_format(path)
    return lambda *parts: _figures.save(picture(*parts), path)


def expanded(pattern: str) -> list[str]:
    """Windows leaves wildcards to the program."""
    if _SHELL_EXPANDS or os.path.exists(pattern):
        return [pattern]
    return sorted(glob.glob(pattern)) or [pattern]


def check_outputs(outputs: dict[str, str], files: list[str]) -> None:
    for option, path in outputs.items():
        if path == "-":
            raise ValueError(f"--{option} needs a file's name: the summary takes standard output")
        check_writable(path, files)
    if len(set(map(os.path.realpath, outputs.values()))) < len(outputs):
        raise ValueError(f"--{' and --'.join(outputs)} name the same file: change one")


def _many(
    job: batch.Job, files: list[str], arguments: argparse.Namespace, console: Console, style: Style
) -> int:
    """Print each row as it comes, so that an interruption loses none that was ready."""
    failed, rows = 0, []
    width = max(len("file"), *map(len, files))
    notes: dict[str, list[str]] = {}
    with job.outcomes(files, getattr(arguments, "scheduler", None), console) as outcomes:
        if not arguments.json:
            console.say(_row("file", width, style.columns))
        for path, (record, warned) in zip(files, outcomes, strict=True):
            name = words.file_name(path)
            rows.append((record if "error" in record else style.row(record)) | {"file": path})
            if arguments.json:
                console.say(json.dumps({**record, "file": path}))
            else:
                cells = ["failed"] if "error" in record else _cells(rows[-1], style.columns)
                console.say(_row(path, width, cells))
                for note in map(words.with_flags, record.get("notes", ())):
                    notes.setdefault(note, []).append(name)
            for message in warned:
                console.remark("warning", f"{name}: {message}")
            if "error" in record:
                console.remark("error", f"{name}: {record['error']}")
                failed += 1
    for note, names in notes.items():
        whom = "every scored file" if len(names) == len(files) - failed > 1 else ", ".join(names)
        console.remark("note", f"{whom}: {note}")
    if "table" in arguments:
        capped = ["rank_capped"] * ("rank" in style.columns)
        _write_table(arguments.table, rows, ["file", *style.columns, *capped, "error"])
    return BAD_INPUT if failed else 0


def _cells(row: dict[str, Any], columns: Sequence[str]) -> list[str]:
    cells = {name: words.cell(name, row[name]) for name in columns}
    if row.get("rank_capped"):
        cells["rank"] += "+"
    return list(cells.values())


def _write_table(path: str, rows: list[dict[str, Any]], columns: Sequence[str]) -> None:
    import numpy as np

    for row in rows:
        if row.get("p_value") is not None:
            row["p_value"] = max(row["p_value"], words.LEAST_P)
    write_csv(path, {name: np.array([row.get(name) for row in rows], object) for name in columns})


def _row(name: str, width: int, cells: Iterable[str]) -> str:
    return f"{name:{width}} " + " ".join(f"{cell:>10}" for cell in cells)
