"""Say whether a graph has community structure, how much, and in how many communities."""

import argparse
import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from .._runtime.output import check_writable, write_csv
from . import batch, options, words
from .console import BAD_INPUT, Console

if TYPE_CHECKING:
    from .._api.score_result import Score

SOLVERS = ("kl", "direct", "svd", "nmf")
SCORING = ("f", "rank", "max_rank", "theta", "solver", "symmetric", "holdout", *options.RUNNING)
_OUTPUTS = ("plot", "memberships")
_COLUMNS = ("kind", "n_edges", "f", "value", "estimate", "held_out", "p_value", "rank", "holdout")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a graph, or - for standard input")
    add("--json", action="store_true", default=False, help="print a line of JSON for each file")
    add("--plot", metavar="FILE", help="draw the matrix, the evidence and the embedding")
    add("--memberships", metavar="FILE", help="write each vertex's shares in the communities")
    add("--scheduler", metavar="ADDRESS", help="spread the files over this Dask cluster")
    group = parser.add_argument_group("scoring")
    add, choice = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add("--f", choices=options.DIVERGENCES, help="the divergence; default: js")
    choice("--rank", type=options.at_least(1), help="the number of communities; default: tested")
    choice("--theta", type=float, help="run the paper's Algorithm 1 with this threshold")
    add("--max-rank", type=options.at_least(1), metavar="RANK", help="the cap; default: 64")
    add("--solver", choices=SOLVERS, help="svd and nmf are Algorithm 1; default: kl")
    add("--symmetric", action="store_true", help="one factor for both ends of an undirected edge")
    options.add_holdout(add)
    options.add_reading(parser)
    options.add_running(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    job = batch.Job(options.given(arguments, options.READING), options.given(arguments, SCORING))
    files, outputs = arguments.files, options.given(arguments, _OUTPUTS)
    if files.count("-") > 1:
        raise ValueError("standard input can be read only once: give - once")
    if len(files) > 1 or "scheduler" in arguments:
        if outputs:
            raise ValueError(f"--{next(iter(outputs))} needs one file, and no --scheduler")
        return _many(job, arguments, console)
    _check_outputs(outputs, files)
    with console.announcing_compilation():
        graph, score = job.score(files[0], console.progress)
        if arguments.json:
            console.say(json.dumps(batch.record(files[0], graph, score)))
        else:
            console.say(*words.reading(files[0], graph), *words.scoring(score, "rank" in arguments))
        if "memberships" in outputs:
            _write_memberships(outputs["memberships"], score)
        if "plot" in outputs:
            from .. import plot
            from ..plot import _figures

            console.progress("drawing")
            figure = plot.summary(graph, score, title=words.file_name(files[0]))
            _figures.save(figure, outputs["plot"])
    return 0


def _check_outputs(outputs: dict[str, str], files: list[str]) -> None:
    for option, path in outputs.items():
        if path == "-":
            raise ValueError(f"--{option} needs a file's name: the summary takes standard output")
        check_writable(path, files)
    if len(set(outputs.values())) < len(outputs):
        raise ValueError("--plot and --memberships name the same file: change one")
    if "plot" in outputs:
        from ..plot import _figures

        _figures.picture_format(outputs["plot"])


def _write_memberships(path: str, score: "Score") -> None:
    from .vertices import by_side

    def table(side: str, labels: Any) -> dict[str, Any]:
        shares = score.membership_table(side)
        return {"name": shares["name"], "community": labels, **shares}

    columns = None if score.kind == "undirected" else table("col", score.col_labels)
    write_csv(path, *by_side(table("row", score.labels), columns))


def _many(job: batch.Job, arguments: argparse.Namespace, console: Console) -> int:
    """Print each row as it comes, so that an interruption loses none that was ready."""
    files, failed = arguments.files, 0
    width = max(len("file"), *map(len, files))
    notes: dict[str, list[str]] = {}
    with job.outcomes(files, getattr(arguments, "scheduler", None), console) as outcomes:
        if not arguments.json:
            console.say(_row("file", width, _COLUMNS))
        for path, (record, warned) in zip(files, outcomes, strict=True):
            name = words.file_name(path)
            if arguments.json:
                console.say(json.dumps({**record, "file": path}))
            else:
                console.say(_row(path, width, _cells(record)))
                for note in _notes(record):
                    notes.setdefault(note, []).append(name)
            for message in warned:
                console.remark("warning", f"{name}: {message}")
            if "error" in record:
                console.remark("error", f"{name}: {record['error']}")
                failed += 1
    for note, names in notes.items():
        whom = "every scored file" if len(names) == len(files) - failed > 1 else ", ".join(names)
        console.remark("note", f"{whom}: {note}")
    return BAD_INPUT if failed else 0


def _notes(record: dict[str, Any]) -> list[str]:
    """What a row of the table has no room for."""
    return [*record.get("notes", ()), *([words.CAPPED] if record.get("rank_capped") else [])]


def _cells(record: dict[str, Any]) -> list[str]:
    if "error" in record:
        return ["failed"]
    styles = {"value": ".4f", "estimate": ".4f", "held_out": ".4f", "p_value": ".2g"}
    cells = {
        name: "-" if record[name] is None else format(record[name], styles.get(name, ""))
        for name in _COLUMNS
    }
    cells["rank"] += "+" * record["rank_capped"]
    return list(cells.values())


def _row(name: str, width: int, cells: Iterable[str]) -> str:
    return f"{name:{width}} " + " ".join(f"{cell:>10}" for cell in cells)
