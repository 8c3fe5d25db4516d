"""Follow a network over time: a file for each window, or one file of edges with their times."""

import argparse
import json
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .._runtime.output import write_csv
from . import batch, options, scoring, words
from .console import Console

if TYPE_CHECKING:
    from .._api.change_result import History
    from .._api.history import Windows

TRACKING = ("holdout", *options.RUNNING)
_COLUMNS = "held_out", "stderr", "p_value", "distance", "change_p_value"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="graphs, in the order of time")
    add = add_shared(parser)
    add("--window", metavar="LENGTH", help="a number, or like 30min, 12h, 7D, 3M, W-MON, MS, QS")


def add_shared(parser: argparse.ArgumentParser) -> Callable[..., object]:
    """Add the flags that ``compare`` has too. Return what adds a further flag for times."""
    add = parser.add_argument
    add("-o", "--output", metavar="FILE", help="write the communities, the events and who moved")
    add("--plot", metavar="FILE", help="draw the scores, changes and flows; .html for a page")
    add("--scheduler", metavar="ADDRESS", help="run the windows on this Dask cluster")
    options.add_holdout(add)
    add = parser.add_argument_group("one file with times").add_argument
    add("--time", metavar="COLUMN", help="the column of times: a name, or a position from 0")
    add("--time-format", metavar="FORMAT", help="like %%d/%%m/%%Y, or a Unix unit: s, ms, us or ns")
    add("--local-time", action="store_true", help="cut times with a zone at their own midnight")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="03/04/2026 is in April")
    options.add_reading(parser)
    options.add_running(parser)
    return add


def run(arguments: argparse.Namespace, console: Console) -> int:
    files = [name for pattern in arguments.files for name in scoring.expanded(pattern)]

    def say(history: "History") -> None:
        if arguments.json:
            return console.say(json.dumps(history.to_dict()))
        console.say(history._sentence(), "", *_table(history))
        console.say(*words.labelled("Notes", history.notes))

    return follow(files, getattr(arguments, "window", None), arguments, console, say)


def follow(
    files: list[str],
    window: Any,
    arguments: argparse.Namespace,
    console: Console,
    say: Callable[["History"], None],
    check: Callable[["Windows"], None] = lambda _: None,
) -> int:
    """Read the windows, ``check`` them, track them, ``say`` the result and draw it."""
    import numpy as np

    from .._api.history import history_of
    from .._runtime.parallel import threads

    outputs, settings = (options.given(arguments, x) for x in (("plot", "output"), TRACKING))
    scoring.check_outputs(outputs, files)
    draw = scoring.drawer(outputs["plot"], _picture, _page) if "plot" in outputs else None
    with console.announcing_compilation(), threads(settings.get("n_jobs")), ExitStack() as stack:
        check(windows := _read(files, window, arguments, console))
        if "scheduler" in arguments:
            settings["client"] = stack.enter_context(batch.connect(arguments.scheduler, console))
        history = history_of(windows, console.progress, **settings)
        say(history)
        if "output" in outputs:
            from .changes import tables

            write_csv(outputs["output"], *tables(history))
        if draw:
            console.progress("drawing")
            if len(files) > 1:  # a picture may be shared, so it shows no folders
                names = np.array([*map(words.title, files)], object)
                history = replace(history, _table=history.table() | {"window": names})
            draw(None, history, " to ".join(map(words.title, files[:: len(files) - 1 or 1])))
    return 0


def _read(
    files: list[str], window: Any, arguments: argparse.Namespace, console: Console
) -> "Windows":
    from .._api.history import Windows
    from .._api.track import read_windows
    from .._read.values import array_of

    reading = options.given(arguments, options.READING)
    time, dayfirst = (getattr(arguments, name, None) for name in ("time", "dayfirst"))
    spelling = options.given(arguments, ("time_format", "local_time"))
    if files.count("-") > 1:
        raise ValueError("standard input can be read only once: give - once")
    if spelling or any(option is not None for option in (time, window, dayfirst)):
        if len(files) > 1:
            raise ValueError("--time and its flags cut one file into windows: give only that")
        console.progress(f"reading {words.file_name(files[0])}")
        return read_windows(files[0], time, window, dayfirst, reading, **spelling)
    if len(files) < 2:
        raise ValueError("one file needs --time, which names its column of times")
    graphs = [batch.read(path, reading, None, console.progress) for path in files]
    notes = dict.fromkeys(note for graph in graphs for note in graph.notes)
    return Windows(array_of(files), graphs, list(notes))


def _table(history: "History") -> list[str]:
    table = history.table()
    cells = {"window": history._names(), "n_edges": [f"{x:,}" for x in table["n_edges"].tolist()]}
    cells |= {name: [words.cell(name, x) for x in table[name].tolist()] for name in _COLUMNS}
    cells[""] = ["thin" * bool(thin) for thin in table["thin"]]
    return words.table(cells)


def _picture(_: None, history: "History", title: str) -> Any:
    from ..plot import _history

    return _history.picture(history, title)


def _page(history: "History", title: str) -> str:
    from ..plot import _history

    return _history.page(history, title)
