"""Test whether two graphs differ in community structure, and show how much and where."""

import argparse
import json
from typing import TYPE_CHECKING, Any

import fastfmod as fm

from .._runtime.output import format_count
from . import formatting, options, track
from .console import Console

if TYPE_CHECKING:
    from .._api.history import Windows

_MAX_EVENTS_SHOWN = 20  # keeps the printed table short; --output has every event


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("first", metavar="A", help="a graph file, or - for standard input")
    second = parser.add_argument(
        "second", metavar="B", help="the second graph file; omit it to split A in two by --time"
    )
    # With nargs="?" instead, argparse would reject a flag between the two files.
    second.required = False
    add = track.add_shared_arguments(parser)
    add(
        "--at",
        metavar="TIME",
        help="the time at which the second part starts; default: after half of the edges",
    )


def run(arguments: argparse.Namespace, console: Console) -> int:
    from .._change.windows import TwoWindows

    files = list(options.select(arguments, ("first", "second")).values())
    if "time" not in arguments and (len(files) < 2 or "at" in arguments):
        raise ValueError("compare needs two files, or one with --time to name its column of times")

    def display_names(windows: Any) -> list[str]:
        return [formatting.file_name(name) for name in windows.tolist()]

    def check(windows: "Windows") -> None:
        from .._api.compare import check_comparable

        check_comparable(list(zip(display_names(windows.names), windows.graphs, strict=True)))

    def print_result(history: "fm.History") -> None:
        window_names = history.table()["window"]
        if not (change := history.changes[0]):
            # The graphs could not be compared, and one of the notes gives the reason.
            raise ValueError("".join(x.partition(" has no step to it: ")[2] for x in history.notes))
        # The history repeats some of the change's notes after a prefix. Show each only once.
        notes = [note for note in history.notes if not note.endswith(change.notes)]
        notes += change.notes
        if arguments.json:
            names = dict(zip(("first", "second"), window_names.tolist(), strict=True))
            return console.print(json.dumps(names | change.to_dict() | {"notes": notes}))
        console.print(
            *_describe(change, display_names(window_names)), *formatting.section("Notes", notes)
        )

    cut = TwoWindows(getattr(arguments, "at", None)) if "time" in arguments else None
    return track.run_tracking(files, cut, arguments, console, print_result, check)


def _describe(change: "fm.Change", names: list[str]) -> list[str]:
    """Return the lines to print: the verdict, the two scores, the events and the moves."""
    from .._evidence.significance import SIGNIFICANCE_LEVEL

    scores = {
        "graph": names,
        "score on equal edges": [f"{score:.4f}" for score in change.scores],
        "stderr": [f"{error:.4f}" for error in change.score_errors],
    }
    p_value = formatting.p_value_text(change.p_value)
    record, events = change.to_dict(), change.events()
    event_counts = ", ".join(f"{count:,} {event}" for event, count in record["events"].items())
    event_lines = formatting.section("Events", [event_counts])
    shown = (events["event"] != "kept").nonzero()[0][:_MAX_EVENTS_SHOWN]
    if change.p_value > SIGNIFICANCE_LEVEL:
        verdict = f"No difference in structure is shown ({p_value})."
        return [verdict, "", *formatting.table(scores), "", *(event_lines if len(shown) else [])]
    event_table = {
        name: ["-" if cell == -1 else str(cell) for cell in column[shown]]
        for name, column in events.items()
    }
    return [
        f"The structures differ ({p_value}), by {change.distance:.4f} ± {change.stderr:.4f} nats.",
        "",
        *formatting.table(scores),
        "",
        *([*formatting.table(event_table), ""] if len(shown) else []),
        *event_lines,
        *formatting.section("Moved", [format_count(record["moved"], "vertex", "vertices")]),
    ]
