"""Signals and standard streams, so that a command ends cleanly however it is stopped."""

import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NoReturn

from .._startup import HOLDS_INTERRUPT


class Terminated(BaseException):
    """A signal asked the process to end. As an exception, it removes partial files on its way."""

    def __init__(self, number: int) -> None:
        self.status = 128 + number


def _terminate(number: int, _: object) -> NoReturn:
    signal.signal(number, signal.SIG_IGN)  # a second one must not cut the clean-up short
    raise Terminated(number)


@contextmanager
def signals_as_exceptions() -> Iterator[None]:
    handlers = {"SIGTERM": _terminate, "SIGHUP": _terminate}
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for name, handler in handlers.items():
                number = getattr(signal, name, None)
                if number and signal.getsignal(number) is signal.SIG_DFL:  # not under nohup
                    stack.callback(signal.signal, number, signal.signal(number, handler))
            if HOLDS_INTERRUPT:
                before = signal.signal(signal.SIGINT, signal.default_int_handler)
                stack.callback(signal.signal, signal.SIGINT, before)
        yield


def prepare_streams() -> None:
    """Python makes a closed stream None, and the next file to be opened would take its place."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def stdout_was_closed() -> bool:
    return sys.__stdout__ is None


def drop_unwritable_output() -> None:
    """Python flushes once more on its way out, and would complain."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
