"""What was released stays: additions pass, and a removal or a reordering fails."""

import json

import pytest

from . import record

RELEASES = sorted(path.parent for path in record.HERE.glob("*/names.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def in_order(old, new):
    return [item for item in new if item in old] == old


def same_calls_work(old, new):
    # A parameter that had to be given may gain a default.
    new = [name if (name := parameter.partition("=")[0]) in old else parameter for parameter in new]
    placed = [parameter for parameter in old if not parameter.startswith("*")]
    added = [parameter for parameter in new if parameter not in old]
    optional = all("=" in parameter or parameter.startswith("**") for parameter in added)
    return new[: len(placed)] == placed and in_order(old, new) and optional


def broken(path, now, kept):
    then = json.loads(path.read_text("utf-8")).items()
    return {k: (old, now.get(k)) for k, old in then if k not in now or not kept(old, now[k])}


@each_release
def test_names_and_signatures(release):
    assert broken(release / "names.json", record.names(), same_calls_work) == {}


@each_release
def test_flags(release):
    assert broken(release / "flags.json", record.flags(), in_order) == {}


@each_release
def test_json_keys(release):
    assert broken(release / "keys.json", record.keys(), in_order) == {}


@pytest.mark.parametrize(
    ("new", "works"),
    [
        ("a b=1 c=2 *j=0 *k=0", True),
        ("a=0 b=1 *k=0", True),
        ("a b *k=0", False),
        ("a b=1", False),
        ("b=1 a *k=0", False),
        ("a c=2 b=1 *k=0", False),
        ("a b=2 *k=0", False),
        ("a *b=1 *k=0", False),
        ("a b=1 *k=0 *needed", False),
    ],
)
def test_only_additions_pass(new, works):
    assert same_calls_work(["a", "b=1", "*k=0"], new.split()) == works
