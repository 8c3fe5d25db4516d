"""Track communities over time, from a file for each window or one file of timestamped edges."""

import argparse
import json
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import fastfmod as fm

from .._runtime.output import write_csv
from . import batch, formatting, options, scoring
from .console import Console

if TYPE_CHECKING:
    from .._api.history import Windows

_COLUMNS = "held_out", "stderr", "p_value", "distance", "change_p_value"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="graph files in time order, or one file with --time",
    )
    add = add_shared_arguments(parser)
    add(
        "--window",
        metavar="LENGTH",
        help="the windows' length: a number, a duration such as 30min, 12h, 7D or 3M, "
        "or W-MON, MS or QS for calendar weeks, months or quarters",
    )


def add_shared_arguments(parser: argparse.ArgumentParser) -> Callable[..., object]:
    """Add the flags that ``compare`` and ``track`` share.

    Return the ``add_argument`` of the group of flags for times.
    """
    add = parser.add_argument
    options.add_output(parser, "each window's communities, events and moved vertices")
    add(
        "--plot",
        metavar="FILE",
        help="plot the scores, the changes and the flows between communities; "
        "a name that ends in .html gives an interactive page",
    )
    add(
        "--scheduler", metavar="ADDRESS", help="run the windows on the Dask cluster at this address"
    )
    options.add_holdout(add)
    add = parser.add_argument_group("one file of timestamped edges").add_argument
    add("--time", metavar="COLUMN", help="the column of times: a name, or a position from 0")
    add(
        "--time-format",
        metavar="FORMAT",
        help="a format such as %%d/%%m/%%Y, or the unit of Unix times: s, ms, us or ns",
    )
    add(
        "--local-time",
        action="store_true",
        help="cut windows in the times' own time zone, instead of in UTC",
    )
    add(
        "--dayfirst",
        action=argparse.BooleanOptionalAction,
        help="whether the day comes before the month, so that 03/04/2026 is in April",
    )
    options.add_read_options(parser)
    return add


def run(arguments: argparse.Namespace, console: Console) -> int:
    files = scoring.expand_wildcards(arguments.files)

    def print_result(history: "fm.History") -> None:
        if arguments.json:
            return console.print(json.dumps(history.to_dict()))
        console.print(history._sentence(), "", *_window_table(history))
        console.print(*formatting.section("Notes", history.notes))

    return run_tracking(files, getattr(arguments, "window", None), arguments, console, print_result)


def run_tracking(
    files: list[str],
    window: Any,
    arguments: argparse.Namespace,
    console: Console,
    print_result: Callable[["fm.History"], None],
    check: Callable[["Windows"], None] = lambda _: None,
) -> int:
    """Read the windows, track their communities, and print and save the result.

    ``window`` says how to cut a single file: it is a length, a ``TwoWindows``, or None.
    ``check`` is called before the tracking starts, and may raise to reject the windows.
    """
    import numpy as np

    from .._api.history import build_history
    from .._runtime.parallel import threads

    outputs = options.select(arguments, ("plot", "output"))
    scoring.check_outputs(outputs, files)
    write_plot = scoring.make_plot_writer(outputs.get("plot"), _draw, _html_page)
    with threads(getattr(arguments, "n_jobs", None)), ExitStack() as stack:
        windows = _read(files, window, arguments, console)
        check(windows)
        client = None
        if "scheduler" in arguments:
            client = stack.enter_context(batch.connect(arguments.scheduler, console))
        history = options.call(build_history, arguments, windows, console.progress, client)
        print_result(history)
        if "output" in outputs:
            from .history_csv import history_tables

            write_csv(outputs["output"], *history_tables(history))
        titles = list(map(formatting.plot_title, files))
        if len(files) > 1:  # a plot may be shared, so leave the folders out of its labels
            history = replace(
                history, _table=history.table() | {"window": np.array(titles, object)}
            )
        write_plot(None, history, " to ".join(titles[:1] + titles[1:][-1:]))
    return 0


def _read(
    files: list[str], window: Any, arguments: argparse.Namespace, console: Console
) -> "Windows":
    """Read a window from each file, or cut one file into windows by its column of times."""
    from .._api.history import Windows
    from .._api.track import READING_DEFAULTS, read_windows
    from .._read.values import array_of

    time, dayfirst = (getattr(arguments, name, None) for name in ("time", "dayfirst"))
    time_options = options.select(arguments, ("time_format", "local_time"))
    if time_options or any(option is not None for option in (time, window, dayfirst)):
        if len(files) > 1:
            raise ValueError("--time and its flags cut one file into windows: give only that")
        console.progress(f"reading {formatting.file_name(files[0])}")
        reading = options.select(arguments, READING_DEFAULTS)
        return read_windows(files[0], time, window, dayfirst, reading, **time_options)
    if len(files) < 2:
        raise ValueError("one file needs --time, which names its column of times")
    graphs = [batch.read(path, arguments, console.progress) for path in files]
    notes = dict.fromkeys(note for graph in graphs for note in graph.notes)
    return Windows(array_of(files), graphs, list(notes))


def _window_table(history: "fm.History") -> list[str]:
    """Return the lines of a table with a row for each window."""
    table = history.table()
    cells = {"window": history._names(), "n_edges": [f"{x:,}" for x in table["n_edges"].tolist()]}
    cells |= formatting.cells({name: table[name] for name in _COLUMNS})
    cells[""] = ["thin" if thin else "" for thin in table["thin"]]
    return formatting.table(cells)


def _draw(_: None, history: "fm.History", title: str) -> Any:
    from ..plot import _history

    return _history.matplotlib_figure(history, title)


def _html_page(history: "fm.History", title: str) -> str:
    from ..plot import _history

    return _history.page(history, title)
