"""Output files that appear whole or not at all."""

import errno
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import BinaryIO


@contextmanager
def atomic_write(path: str | PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes its name only when the block ends well. Folders are made."""
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "Is a folder; give a file name", str(path))
    if target.exists() and not target.is_file():
        # A pipe or a device, such as /dev/stdout, must not be replaced.
        with target.open("wb") as stream:
            yield stream
        return
    target = target.resolve()
    partial = target.with_name(f".{os.urandom(6).hex()}.partial")
    try:
        if not target.parent.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as cleanup:
            with partial.open("xb") as stream:
                cleanup.callback(partial.unlink, missing_ok=True)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, partial)
            partial.replace(target)
    except OSError as error:
        if error.filename in (None, str(partial)):
            error.filename = str(path)
        raise


@contextmanager
def atomic_files() -> Iterator[Callable[[Path], BinaryIO]]:
    """A function that opens files, none of which appears unless all were written."""
    with ExitStack() as stack:
        yield lambda path: stack.enter_context(atomic_write(path))
