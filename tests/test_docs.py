"""The manual's examples print what it shows, and its links resolve.

The code blocks of a page run in order, in one namespace and one empty folder:

- ``pycon`` blocks run by doctest.
- In ``console`` blocks, each ``$ fastfmod …`` or ``$ head -n N FILE`` must print the text under it.
- The ``fastfmod`` commands of ``sh`` blocks must succeed.
- ``python`` blocks must run.
"""

import contextlib
import doctest
import io
import math
import re
import shlex
import shutil
from pathlib import Path

import pytest

import fastfmod as fm
from fastfmod._cli import main

from .promises.examples import ROOT, code_blocks, console_commands, manual_pages, shell_commands

PAGES = [*manual_pages(), ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md"]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)

# A number with an exponent, or with two or more decimals. All other text must match exactly.
INEXACT_NUMBER = re.compile(r"(\d+(?:\.\d+)?e-\d+|\d+\.\d{2,})")


def numbers_agree(shown, printed):
    """Allow for the rounding of another processor: one in the last digit, or 1%."""
    if "e" in shown + printed:  # a p-value, of which only the order of magnitude is stable
        exponents = [math.log10(max(float(number), 1e-300)) for number in (shown, printed)]
        return math.isclose(*exponents, rel_tol=0.05)
    last_digit = 10.0 ** -len(shown.partition(".")[2])
    return math.isclose(float(shown), float(printed), rel_tol=0.01, abs_tol=1.001 * last_digit)


def outputs_agree(shown, printed):
    """Compare two outputs, apart from their spacing and the last digits of their numbers."""
    shown, printed = (INEXACT_NUMBER.split(" ".join(text.split())) for text in (shown, printed))
    return shown[::2] == printed[::2] and all(map(numbers_agree, shown[1::2], printed[1::2]))


class Checker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        return outputs_agree(want, got) or super().check_output(want, got, optionflags)


def run_command(command):
    """Run a command, and return what a terminal would show."""
    program, *arguments = shlex.split(command, comments=True)
    if program == "head":
        _, n_lines, path = arguments
        return "".join(Path(path).read_text("utf-8").splitlines(True)[: int(n_lines)])
    assert program == "fastfmod", f"the test cannot run {command}"
    terminal = io.StringIO()
    with contextlib.redirect_stdout(terminal), contextlib.redirect_stderr(terminal):
        status = main(arguments)
    assert status == 0, terminal.getvalue()
    return re.sub(r"fastfmod: note: compiling.*\n", "", terminal.getvalue())


def check_command(command, shown):
    printed = run_command(command)
    assert Checker().check_output(shown, printed, doctest.ELLIPSIS), f"$ {command}\n{printed}"


def check_session(block, page, namespace):
    """Run a ``pycon`` block by doctest, and keep the names that it defines."""
    parser, report = doctest.DocTestParser(), []
    session = parser.get_doctest(block.text, namespace, page.name, str(page), block.line)
    runner = doctest.DocTestRunner(Checker(), verbose=False, optionflags=doctest.ELLIPSIS)
    assert not runner.run(session, out=report.append, clear_globs=False).failed, "".join(report)
    namespace.update(session.globs)


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@each_page
@pytest.mark.usefixtures("empty_folder")
def test_the_examples_print_what_is_shown(page):
    namespace = {"__name__": "example"}
    for block in code_blocks(page.read_text("utf-8")):
        if block.language == "pycon":
            check_session(block, page, namespace)
        elif block.language == "python":
            exec(compile(block.text, page.name, "exec"), namespace)
        elif block.language == "console":
            for command, shown in console_commands(block.text):
                check_command(command, shown)
        elif block.language == "sh":
            for command in shell_commands(block.text):
                run_command(command)


@pytest.mark.usefixtures("empty_folder")
def test_the_readme_opens_with_a_command_and_its_output():
    install, output, *_ = code_blocks((ROOT / "README.md").read_text("utf-8"))
    (command,) = shell_commands(install.text)
    check_command(command, output.text)


@pytest.mark.parametrize(
    ("printed", "agrees"),
    [
        ("rank 3,  0.52 (p = 3.3e-07)", True),
        ("rank 3, 0.53 (p = 4e-07)", True),
        ("rank 4, 0.52 (p = 3.3e-07)", False),
        ("rank 3, 0.54 (p = 3.3e-07)", False),
        ("rank 3, -0.52 (p = 3.3e-07)", False),
        ("rank 3, 0.52 (p = 3.3e-05)", False),
        ("rank 3, 0.52", False),
    ],
)
def test_only_last_digits_may_differ(printed, agrees):
    assert outputs_agree("rank 3, 0.52 (p = 3.3e-07)", printed) == agrees


def without_code_blocks(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.S | re.M)


@each_page
def test_the_links_resolve_as_on_github(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", without_code_blocks(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", without_code_blocks(path), re.M)
            anchors = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
            assert anchor in anchors, f"{target}#{anchor}"


def test_every_public_name_is_in_the_api_page():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text("utf-8")))
    modules = fm, fm.linalg, fm.reference, fm.datasets, fm.plot
    assert [name for module in modules for name in module.__all__ if name not in words] == []
