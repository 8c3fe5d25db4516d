"""Say whether two graphs differ in community structure, how much, and where."""

import argparse
import json
from typing import TYPE_CHECKING, Any

from . import options, track, words
from .console import Console

if TYPE_CHECKING:
    from .._api.change_result import Change, History
    from .._api.history import Windows

_MOST_EVENTS = 20  # in the table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("first", metavar="A", help="a graph, or - for standard input")
    # With nargs="?", argparse would no longer take a flag between the two files.
    parser.add_argument(
        "second", metavar="B", help="another, unless --time cuts A"
    ).required = False
    add = track.add_shared(parser)
    add("--at", metavar="TIME", help="where the second part starts; default: at half of the edges")


def run(arguments: argparse.Namespace, console: Console) -> int:
    from .._change.windows import Cut

    files = list(options.given(arguments, ("first", "second")).values())
    if "time" not in arguments and (len(files) < 2 or "at" in arguments):
        raise ValueError("compare needs two files, or one with --time to name its column of times")

    def names_of(windows: Any) -> list[str]:
        return [words.file_name(name) for name in windows.tolist()]

    def check(windows: "Windows") -> None:
        from .._api.compare import comparable

        comparable(list(zip(names_of(windows.names), windows.graphs, strict=True)))

    def say(history: "History") -> None:
        given = history.table()["window"]
        if not (change := history.changes[0]):
            raise ValueError(history.notes[-1].partition(" has no step to it: ")[2])
        notes = [*(x for x in history.notes if not x.endswith(change.notes)), *change.notes]
        if arguments.json:
            names = dict(zip(("first", "second"), given.tolist(), strict=True))
            return console.say(json.dumps(names | change.to_dict() | {"notes": notes}))
        console.say(*_words(change, names_of(given)), *words.labelled("Notes", notes))

    cut = Cut(getattr(arguments, "at", None)) if "time" in arguments else None
    return track.follow(files, cut, arguments, console, say, check)


def _words(change: "Change", names: list[str]) -> list[str]:
    from .._evidence.level import LEVEL

    scores = {
        "graph": names,
        "score on equal edges": [f"{score:.4f}" for score in change.scores],
        "stderr": [f"{error:.4f}" for error in change.score_errors],
    }
    chance = words.chance(change.p_value)
    record, events = change.to_dict(), change.events()
    counts = words.labelled(
        "Events", [", ".join(f"{n:,} {x}" for x, n in record["events"].items())]
    )
    if change.p_value > LEVEL:
        verdict = f"No difference in structure is shown ({chance})."
        return [verdict, "", *words.table(scores), "", *counts * any(events["event"] != "kept")]
    shown = (events["event"] != "kept").nonzero()[0][:_MOST_EVENTS]
    rows = {name: [str(x) if x != -1 else "-" for x in own[shown]] for name, own in events.items()}
    return [
        f"The structures differ ({chance}), by {change.distance:.4f} ± {change.stderr:.4f} nats.",
        "",
        *words.table(scores),
        "",
        *([*words.table(rows), ""] if len(shown) else []),
        *counts,
        *words.labelled("Moved", [words.counted(record["moved"], "vertex", "vertices")]),
    ]
