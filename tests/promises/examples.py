"""Extract the manual's examples, and record those of a release.

``python -m tests.promises.examples`` writes ``examples.json`` in the folder of the installed
version. The record holds the code only, because a corrected method may print other numbers.
"""

import doctest
import json
import re
from pathlib import Path
from typing import NamedTuple

import fastfmod as fm

HERE = Path(__file__).parent
ROOT = HERE.parents[1]


class Block(NamedTuple):
    """A fenced code block. ``line`` is the number of lines above its text."""

    language: str
    text: str
    line: int


def manual_pages():
    """Return the paths of the README and the pages under docs/."""
    return [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_blocks(markdown):
    """Return a page's fenced code blocks, in order."""
    return [
        Block(match[1], match[2], markdown.count("\n", 0, match.start(2)))
        for match in re.finditer(r"^```(\w*)\n(.*?)^```", markdown, re.S | re.M)
    ]


def shell_commands(text):
    """Return the ``fastfmod`` commands of an ``sh`` block, without the program's folder."""
    return re.findall(r"(?:^|/)(fastfmod .*)", text, re.M)


def console_commands(text):
    """Return each ``$`` command of a ``console`` block, with the output shown under it."""
    return re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.M)


def extract_examples(markdown):
    """Return a page's examples in order, as ``{"python": lines}`` or ``{"command": line}``."""
    examples = []
    for language, text, _ in code_blocks(markdown):
        if language == "python":
            examples.append({"python": text.splitlines()})
        elif language == "pycon":
            statements = doctest.DocTestParser().get_examples(text)
            source = "".join(each.source for each in statements if each.exc_msg is None)
            examples.append({"python": source.splitlines()})
        elif language == "sh":
            examples += [{"command": command} for command in shell_commands(text)]
        elif language == "console":
            commands = [command for command, _ in console_commands(text)]
            examples += [{"command": line} for line in commands if line.startswith("fastfmod ")]
    return examples


def current_examples():
    """Return the examples of this checkout's manual, by the name of their page."""
    pages = {page.name: extract_examples(page.read_text("utf-8")) for page in manual_pages()}
    return {name: examples for name, examples in pages.items() if examples}


def write_record(version, examples_by_page):
    """Write the examples of a release to its folder."""
    folder = HERE / version
    folder.mkdir(exist_ok=True)
    text = json.dumps(examples_by_page, indent=1, ensure_ascii=False)
    (folder / "examples.json").write_text(text + "\n", "utf-8")


if __name__ == "__main__":
    write_record(fm.__version__, current_examples())
