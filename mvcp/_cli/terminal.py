"""Results on standard output; messages and progress on standard error."""

import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

BAR_DELAY = 1.0  # seconds


def printable(text: str) -> str:
    """Text from users' files, without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda mark: repr(mark[0])[1:-1], text)


def show(result: str) -> None:
    print(printable(result))


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)


@contextmanager
def noted_warnings() -> Iterator[list[str]]:
    """Print each warning as one message, and keep the messages."""
    notes: list[str] = []

    def note(message: object, *_: object, **__: object) -> None:
        notes.append(str(message))
        say(f"mvcp: warning: {message}")

    with warnings.catch_warnings():
        warnings.showwarning = note
        yield notes


@contextmanager
def progress_bar(label: str, unit: str = "step") -> Iterator[Callable[[int, int], None]]:
    """A function of (done, total) that draws a bar, on a terminal and once the run proves long."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from tqdm import tqdm

    with tqdm(desc=label, unit=unit, delay=BAR_DELAY, leave=False, dynamic_ncols=True) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield advance
