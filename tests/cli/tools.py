"""What the tests of the command line share."""

import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

import pytest
import scipy.sparse as sp

import fastfmod as fm
from fastfmod import _cli

PLANTED = str(Path(__file__).resolve().parents[2] / "examples" / "planted.txt")


class CommandResult(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(name="cli")
def cli_fixture(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder. Drop the note on compiling, which depends on the cache."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = _cli.main(list(map(str, arguments)))
        out, err = capsys.readouterr()
        return CommandResult(status, out, re.sub(r"fastfmod: note: compiling.*\n", "", err))

    return run


def write_edges(path, matrix, names=None):
    edges = sp.triu(matrix).tocoo()
    names = range(matrix.shape[0]) if names is None else names
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["source", "target"])
        writer.writerows((names[u], names[v]) for u, v in zip(edges.row, edges.col, strict=True))
    return path


def write_random_graph(path):
    return write_edges(path, fm.datasets.planted(150, 1, 4, 1.0))


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))
