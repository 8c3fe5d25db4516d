"""The command line.

Each command is a module in ``_COMMANDS``, with ``add_arguments(parser)`` and
``run(arguments, console)``. The module's docstring is the command's help text.
Commands import NumPy and Numba only when they run, so that ``--help`` is instant.
"""

import argparse
import gc
import json
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from .. import __version__
from . import communities, compare, evaluate, experiment, links, multiscale, score, track
from .console import BAD_INPUT, USER_ERRORS, Console, error_message
from .options import add_run_options

_COMMANDS = {
    "score": score,
    "communities": communities,
    "experiment": experiment,
    "multiscale": multiscale,
    "compare": compare,
    "track": track,
    "evaluate": evaluate,
    "links": links,
}
_INTERRUPTED, _PIPE_CLOSED = 130, 141  # a shell's exit statuses for SIGINT and SIGPIPE


class _Parser(argparse.ArgumentParser):
    """A parser that raises on bad flags, so that they are reported like any other bad input."""

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def program() -> int:
    """Run ``main`` as a standalone process, with less garbage collection.

    Importing Numba creates many objects that live until exit. By default the collector scans them
    repeatedly and again at exit, which takes a fifth of the time to score a small file.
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
    """Parse the arguments and run the command. Report bad input as a one-line error."""
    try:
        arguments = _parser().parse_args(argv)
        with Console(arguments.progress) as console, console.announcing_compilation():
            return _COMMANDS[arguments.command].run(arguments, console)
    except BrokenPipeError:
        raise
    except USER_ERRORS as error:
        Console().remark("error", error_message(error))
        # Look in the raw arguments, because parsing them may be what failed.
        if "--json" in (sys.argv[1:] if argv is None else argv):
            Console().print(json.dumps({"error": error_message(error)}))
        return BAD_INPUT


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fastfmod",
        description="Measure how much community structure a network has, beyond chance.",
        allow_abbrev=False,  # an abbreviation could become ambiguous when a flag is added
    )
    parser.add_argument("--version", action="version", version=f"fastfmod {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=module.__doc__,
            description=module.__doc__,
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,  # omitted flags keep the library's defaults
        )
        command.add_argument(
            "--json", action="store_true", default=False, help="print the result as JSON"
        )
        module.add_arguments(command)
        add_run_options(command)
    return parser


def _drop_unwritable_output() -> None:
    """Redirect stdout or stderr to the null device if it cannot be flushed.

    Otherwise Python would flush it again at exit, and print the failure.
    """
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError), open(os.devnull, "wb") as devnull:
                os.dup2(devnull.fileno(), stream.fileno())
