"""Record what the installed release promises, in a folder named for its version.

Run it on the oldest allowed dependencies, whose arrays the newer ones can open.
"""

import argparse
import contextlib
import copy
import inspect
import io
import json
import pickle
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import fastfmod as fm
from fastfmod import _cli

HERE = Path(__file__).parent
_NESTED = ("result_", "levels", "best", "changes", "communities")  # recorded by themselves
_TABLES = ("summary", "table", "events")
EXAMPLE = str(HERE.parents[1] / "examples" / "planted.txt")
LINK_PAIRS = [("v0", f"v{k}") for k in range(1, 24)]


def names():
    """Each public name and method, with its parameters if it can be called."""
    found = {}
    for module in (fm, fm.datasets, fm.linalg, fm.plot, fm.reference):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = _parameters(thing)
            if inspect.isclass(thing):
                members = [*vars(thing), *getattr(thing, "__dataclass_fields__", ())]
                for member in members:
                    if not member.startswith("_") and not member.endswith("_request"):
                        found[f"{path}.{member}"] = _parameters(getattr(thing, member, None))
    return found


def _parameters(thing):
    """As ``name`` or ``name=default``, after a ``*`` if it must be named."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Warning)):
        return []
    return [
        "*" * (each.kind is each.KEYWORD_ONLY) + str(each.replace(annotation=each.empty))
        for each in inspect.signature(thing).parameters.values()
        if not each.name.startswith("_")
    ]


def flags(parser=None, command="fastfmod"):
    """Each command's flags and positions, with how many values each takes and its choices."""
    found = {}
    for action in (parser or _cli._parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                found |= flags(inner, name)
        else:
            for flag in action.option_strings or [action.dest]:
                found[f"{command} {flag}"] = [action.nargs, *(action.choices or ())]
    return found


def keys():
    """Of the JSON for a file that scores and for one that fails."""
    scored, failed = _printed("score", EXAMPLE, str(HERE / "missing.txt"))
    (found,) = _printed("multiscale", EXAMPLE)
    with tempfile.TemporaryDirectory() as folder:
        _printed("communities", EXAMPLE, "-o", labels := f"{folder}/labels.csv")
        (evaluation,) = _printed("evaluate", EXAMPLE, labels)
    return {
        "scored": list(scored),
        "failed": list(failed),
        "to_dict": list(fm.f_modularity(EXAMPLE).to_dict()),
        "multiscale": list(found),
        "level": list(found["levels"][0]),
        "compare": list(*_printed("compare", EXAMPLE, EXAMPLE)),
        "track": list(*_printed("track", EXAMPLE, EXAMPLE)),
        "evaluate": list(evaluation),
        "candidate": list(evaluation["candidates"][0]),
        "links": list(*_printed("links", EXAMPLE)),
    }


def _printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        _cli.main([*arguments, "--json"])
    return [json.loads(line) for line in out.getvalue().splitlines()]


def plain(value):
    """A value as JSON holds it."""
    value = value.toarray() if sp.issparse(value) else value
    return value.tolist() if isinstance(value, np.ndarray) else json.loads(json.dumps(value))


def _objects():
    matrix = fm.datasets.planted(24, 2, 10, 0.02)
    arcs = matrix.toarray()
    arcs[0] = 0
    vertices = np.array([f"v{k}" for k in range(24)], object)
    graph = fm.Graph(matrix, None, vertices, notes=["A note."])
    halves, quarters = (fm.datasets.planted(80, k, 14, 0.02) for k in (2, 4))
    return {
        "graph": graph,
        "bipartite": fm.Graph(matrix[:5], "bipartite", vertices[:5], vertices),
        "score": fm.f_modularity(graph, rank=2),
        "directed_score": fm.f_modularity(arcs, rank=2),
        "chosen_score": fm.f_modularity(graph),
        "communities": fm.communities(graph),
        "multiscale": (found := fm.multiscale(graph)),
        "level": found.best,
        "limited": fm.communities(graph, initial=found.best, keep_numbers=True, max_size=8),
        "change": fm.compare(halves, quarters),
        "history": fm.track({"May": halves, "June": quarters}),
        "evaluation": fm.evaluate(graph, {"halves": np.arange(24) % 2, "search": fm.communities}),
        "links": fm.links(graph),
        "estimator": fm.FModularity("kl", rank=2).fit(matrix),
        "warning": fm.ConvergenceWarning("A doubt."),
    }


def _attributes(thing):
    values = {name: getattr(thing, name) for name in dir(thing) if not name.startswith("_")}
    return {k: plain(v) for k, v in values.items() if not callable(v) and k not in _NESTED}


def tables(objects):
    """What the results' methods give, as JSON spells it: NaN is not equal to itself."""
    history = objects["history"]
    things = objects | {"step": history.changes[0], "window": history.communities[1]}
    return {
        f"{name}.{method}": json.dumps({k: plain(v) for k, v in getattr(thing, method)().items()})
        for name, thing in things.items()
        for method in _TABLES
        if hasattr(thing, method)
    }


def _write(path, entries):
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    folder, objects = HERE / fm.__version__, _objects()
    folder.mkdir(exist_ok=True)
    unasked = copy.deepcopy(objects["level"])  # it has yet to work out its confidence
    values = {name: _attributes(thing) for name, thing in objects.items()}
    values["transformed"] = plain(objects["estimator"].transform(objects["graph"].matrix))
    values["ratios"] = plain(objects["multiscale"].ratio(0, np.arange(24)))
    values["link_scores"] = plain(objects["links"].score(LINK_PAIRS))
    _write(folder / "values.json", values)
    _write(folder / "tables.json", tables(objects))
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects | {"unasked": unasked}, 4))
    for part in (names, flags, keys):
        _write(folder / f"{part.__name__}.json", part())
