"""Say whether two graphs differ in community structure, how much, and where."""

import argparse
import json
from typing import TYPE_CHECKING

from . import track, words
from .console import Console

if TYPE_CHECKING:
    from .._api.change_result import Change, History
    from .._api.history import Windows

_MOST_EVENTS = 20  # in the table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("first", metavar="A", help="a graph, or - for standard input")
    parser.add_argument("second", metavar="B", help="another, with vertices of the same names")
    track.add_shared(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    files = [arguments.first, arguments.second]

    def check(windows: "Windows") -> None:
        from .._api.compare import comparable

        comparable(list(zip(map(words.file_name, files), windows.graphs, strict=True)))

    def say(history: "History") -> None:
        if not (change := history.changes[0]):
            raise ValueError(history.notes[-1].partition(" has no step to it: ")[2])
        notes = [*history.notes, *change.notes]
        if arguments.json:
            names = dict(zip(("first", "second"), files, strict=True))
            return console.say(json.dumps(names | change.to_dict() | {"notes": notes}))
        console.say(*_words(change, files), *words.labelled("Notes", notes))

    return track.follow(files, arguments, console, say, check)


def _words(change: "Change", files: list[str]) -> list[str]:
    from .._evidence.level import LEVEL

    scores = {
        "graph": list(map(words.file_name, files)),
        "score on equal edges": [f"{score:.4f}" for score in change.scores],
        "stderr": [f"{error:.4f}" for error in change.score_errors],
    }
    chance = words.chance(change.p_value)
    if change.p_value > LEVEL:
        return [f"No difference in structure is shown ({chance}).", "", *words.table(scores), ""]
    record, events = change.to_dict(), change.events()
    shown = (events["event"] != "kept").nonzero()[0][:_MOST_EVENTS]
    rows = {name: [str(x) if x != -1 else "-" for x in own[shown]] for name, own in events.items()}
    return [
        f"The structures differ ({chance}), by {change.distance:.4f} ± {change.stderr:.4f} nats.",
        "",
        *words.table(scores),
        "",
        *([*words.table(rows), ""] if len(shown) else []),
        *words.labelled("Events", [", ".join(f"{n:,} {x}" for x, n in record["events"].items())]),
        *words.labelled("Moved", [words.counted(record["moved"], "vertex", "vertices")]),
    ]
