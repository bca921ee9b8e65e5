"""The command line. Each command is a module whose `add_parser(subparsers)` sets `run(args)`."""

import argparse
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn

from .._errors import InputError, MissingExtraError
from .process import Terminated, drop_unwritable_output, prepare_streams, signals_as_exceptions
from .terminal import noted_warnings, say

COMMANDS = (
    "locate",
    "calibrate",
    "evaluate",
    "import_",
    "plan",
    "simulate",
    "reproduce",
    "live",
    "node",
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # argparse would take a list that starts with a minus, as in --height -1,2, for a flag.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print("mvcp", version("mvcp"))
        except PackageNotFoundError:
            print("mvcp (not installed)")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="mvcp",
        description="3D cooperative positioning of a fleet, from GNSS fixes and radio ranges.",
        epilog="To try it: mvcp simulate corners -o log && mvcp locate log --report report.html",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in COMMANDS:
        import_module(f"{__name__}.{command}").add_parser(subparsers)
    return parser


def _fail(message: object) -> int:
    with suppress(OSError):
        say(f"mvcp: error: {message}")
    return 2


def _run(argv: Sequence[str] | None) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    if not hasattr(args, "run"):
        parser.print_help(sys.stderr)
        return 2
    with noted_warnings():
        status: int = args.run(args)
    sys.stdout.flush()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 2 for bad input."""
    prepare_streams()
    try:
        with signals_as_exceptions():
            return _run(argv)
    except Terminated as stop:
        return stop.status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        return 141
    except (InputError, MissingExtraError) as error:
        return _fail(error)
    except FileNotFoundError as error:
        return _fail(f"{error.filename}: there is no such file or folder. Check the path.")
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else error)
    except MemoryError:
        return _fail("out of memory. Lower --rate, or split the log.")
    finally:
        drop_unwritable_output()
