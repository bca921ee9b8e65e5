"""`mvcp reproduce`: rerun the paper's study."""

import argparse
import sys
from collections.abc import Callable
from typing import Any

from .terminal import progress_bar, say


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "reproduce",
        help="rerun the paper's study, with its rivals",
        description="Rerun the experiments of Tang et al. (2022), and write figures, tables and "
        "index.html, which sets the paper's numbers beside ours. The default study takes a few "
        "minutes. Finished trials are kept, so the same command resumes an interrupted study.",
    )
    add = parser.add_argument
    add("-o", "--output", metavar="DIR", required=True, help="the folder to write")
    add("--trials", metavar="N", type=int, help="runs of each case (default: 4; the paper: 1000)")
    add("--vehicles", metavar="N", type=int, help="fewer than the paper's 100, for a quick try")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler (default: local processes)")
    add("--workers", metavar="N", type=int, help="local processes (default: one for each core)")
    parser.set_defaults(run=run)


def _lines() -> Callable[[int, int], None]:
    """Progress for a batch job's log: a line at each twentieth of the work."""
    said = set()

    def tell(done: int, total: int) -> None:
        if 20 * done // total not in said:
            said.add(20 * done // total)
            say(f"{done} of {total} runs done")

    return tell


def run(args: argparse.Namespace) -> int:
    from ..study import reproduce

    names = ("trials", "vehicles", "scheduler", "workers")
    given = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    with progress_bar("Trials", "run") as bar:
        page = reproduce(args.output, progress=bar if sys.stderr.isatty() else _lines(), **given)
    say(f"Wrote {page}, with the figures and tables beside it.")
    return 0
