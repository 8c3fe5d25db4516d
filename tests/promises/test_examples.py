"""The examples in the manual of every release still run, and their assertions still hold."""

import json
import shlex
import shutil

import pytest

import fastfmod as fm
from fastfmod._cli import main

from .examples import HERE, ROOT, current_examples, extract_examples

pytestmark = pytest.mark.slow


def recorded_pages():
    """Return each recorded page once, under the first release that had these examples."""
    pages = {}
    for path in sorted(HERE.glob("*/examples.json")):
        for name, examples in json.loads(path.read_text("utf-8")).items():
            if examples not in pages.values():
                pages[f"{path.parent.name}/{name}"] = examples
    return pages


PAGES = recorded_pages()

# Warnings that a later release added. The example must warn, and otherwise run as before.
ADDED_WARNINGS = {
    # This page runs Algorithm 1 on a sparse graph, where its value is negative and meaningless.
    "0.1.0/solvers.md": "Algorithm 1 scores .* far below",
}


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_release_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    if page in ADDED_WARNINGS:
        with pytest.warns(fm.FModularityWarning, match=ADDED_WARNINGS[page]):
            run_examples(page)
    else:
        run_examples(page)


def run_examples(page):
    namespace = {"__name__": "example"}
    for example in PAGES[page]:
        if "command" in example:
            _, *arguments = shlex.split(example["command"], comments=True)
            assert main(arguments) == 0, example["command"]
        else:
            exec(compile("\n".join(example["python"]), page, "exec"), namespace)


def test_every_release_has_its_examples():
    releases = [path.parent for path in HERE.glob("*/names.json")]
    assert [folder.name for folder in releases if not (folder / "examples.json").exists()] == []


def test_examples_are_extracted_without_their_output():
    markdown = (
        "```pycon\n>>> for x in [1]:\n...     print(x)\n1\n```\n"
        "```console\n$ fastfmod score a.txt\nRead: a.txt\n$ head -n 1 a.txt\n0 1\n```\n"
        "```sh\npip install . && .venv/bin/fastfmod score b.txt\n```\n"
        "```text\nfastfmod score FILE\n```\n"
    )
    assert extract_examples(markdown) == [
        {"python": ["for x in [1]:", "    print(x)"]},
        {"command": "fastfmod score a.txt"},
        {"command": "fastfmod score b.txt"},
    ]
    assert "tutorial.md" in current_examples()
