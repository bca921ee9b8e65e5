"""Lets Ctrl-C end the `mvcp` program without a traceback while the package is still loading.

Python loads the package, and so NumPy, before any code of the command line runs. `main` takes the
signal over from here. A program that merely imports mvcp is not affected.
"""

import os
import signal
import sys


def _is_the_program() -> bool:
    name = next(iter(getattr(sys, "argv", ())), "")
    if name == "-m":  # what it is while Python looks for the module to run
        return sys.orig_argv[-len(sys.argv)] in ("mvcp", "-mmvcp")
    return os.path.basename(name) == "mvcp"


HOLDS_INTERRUPT = (
    _is_the_program() and signal.getsignal(signal.SIGINT) is signal.default_int_handler
)
if HOLDS_INTERRUPT:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
