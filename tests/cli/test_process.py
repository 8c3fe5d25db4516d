"""What only a fresh process shows: imports, compiling, signals and pipes."""

import os
import signal
import subprocess
import sys

import numba
import pytest

from fastfmod import _cli
from fastfmod._cli.console import Console

from .tools import PLANTED

posix = pytest.mark.skipif(os.name != "posix", reason="signals and pipes")
COMMAND = [sys.executable, "-m", "fastfmod"]


def python(code, *arguments, **options):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, capture_output=True, text=True, **options)


def imported_by(*arguments):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules))"
    ran = python(f"{listing}; from fastfmod._cli import main; sys.exit(main())", *arguments)
    assert ran.returncode == 0
    return set(ran.stdout.splitlines()[-1].split()), ran.stderr


def test_help_imports_nothing_heavy():
    assert not imported_by("score", "--help")[0] & {"numba", "numpy", "scipy"}


def test_a_cached_run_is_silent_and_imports_only_what_it_needs():
    _cli.main(["score", PLANTED])
    modules, err = imported_by("score", PLANTED)
    unneeded = {"sklearn", "matplotlib", "dask", "distributed", "pandas", "pyarrow", "networkx"}
    assert "numba" in modules
    assert not modules & {*unneeded, "fastfmod._multiscale", "fastfmod._experiment"}
    assert not err


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing compiles")
def test_compiling_is_announced_once(capsys):
    with Console().announcing_compilation():
        double = numba.njit(lambda x: 2 * x)
        assert (double(1), double(1.5)) == (2, 3)
    out, err = capsys.readouterr()
    assert (out, err.count("compiling")) == ("", 1)


def test_without_matplotlib_the_plot_is_refused_before_any_work(tmp_path):
    code = "import sys, runpy; sys.modules['matplotlib'] = None; "
    code += "runpy.run_module('fastfmod', run_name='__main__')"
    ran = python(code, "score", PLANTED, "--plot", str(tmp_path / "p.png"))
    assert (ran.returncode, ran.stdout, ran.stderr.count("\n")) == (2, "", 1)
    assert "pip install matplotlib" in ran.stderr


@posix
def test_a_closed_pipe_is_quiet():
    _cli.main(["score", PLANTED])
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        ran = subprocess.run([*COMMAND, "score", PLANTED], stdout=pipe, stderr=subprocess.PIPE)
    assert (ran.returncode, ran.stderr) == (141, b"")


@posix
def test_ctrl_c_is_quiet():
    # Restore the handler: a test runner in the background makes its children ignore SIGINT.
    code = "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler); "
    code += "from fastfmod._cli import main; sys.exit(main())"
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", code, "score", "-", "--progress"], **pipes) as run:
        run.stdin.write(b"0 1\n" * (1 << 18))  # more than a pipe holds, so it is being read
        run.send_signal(signal.SIGINT)
        assert run.communicate() == (b"", b"reading standard input\n")
    assert run.returncode == 130
