"""The command line. Commands import NumPy and Numba when they run, so ``--help`` is instant."""

import argparse
import gc
import json
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from .. import __version__
from . import communities, compare, experiment, multiscale, score, track
from .console import BAD_INPUT, USER_ERRORS, Console, explain

_COMMANDS = {
    "score": score,
    "communities": communities,
    "experiment": experiment,
    "multiscale": multiscale,
    "compare": compare,
    "track": track,
}
_INTERRUPTED, _PIPE_CLOSED = 130, 141  # as a shell reports SIGINT and SIGPIPE


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def program() -> int:
    """``main`` as the whole of a process, which may tune its own garbage collector.

    Importing Numba makes many objects that live to the end, and walking them again and
    again, and once more at exit, takes a fifth of the time to score a small file.
    """
    gc.set_threshold(200_000)
    try:
        return main()
    finally:
        gc.freeze()


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    try:
        return _run(argv)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        return _PIPE_CLOSED
    finally:
        _drop_unwritable_output()


def _run(argv: Sequence[str] | None) -> int:
    try:
        arguments = _parser().parse_args(argv)
        with Console(arguments.progress) as console:
            return _COMMANDS[arguments.command].run(arguments, console)
    except BrokenPipeError:
        raise
    except USER_ERRORS as error:
        Console().remark("error", explain(error))
        if "--json" in (sys.argv[1:] if argv is None else argv):  # even if the flags are wrong
            Console().say(json.dumps({"error": explain(error)}))
        return BAD_INPUT


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fastfmod",
        description="How much community structure is really in a network.",
        allow_abbrev=False,  # an abbreviation would break when a flag is added
    )
    parser.add_argument("--version", action="version", version=f"fastfmod {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=module.__doc__,
            description=module.__doc__,
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,  # so the defaults are the library's own
        )
        command.add_argument("--json", action="store_true", default=False, help="print JSON")
        module.add_arguments(command)
    return parser


def _drop_unwritable_output() -> None:
    """Else Python flushes it again at exit, and prints the failure."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
