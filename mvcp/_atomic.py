"""Output files that appear whole or not at all."""

import errno
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from os import PathLike
from pathlib import Path
from typing import BinaryIO

Create = Callable[[Path], AbstractContextManager[BinaryIO]]


def check_writable(path: Path) -> None:
    """Raise the error that writing would, so that it need not come after a long run."""
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "Is a folder; give a file name", str(path))
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    if nearest != path and not nearest.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, "Is a file, not a folder", str(nearest))
    if not os.access(nearest, os.W_OK):
        raise PermissionError(errno.EACCES, "Cannot be written; choose another place", str(path))


@contextmanager
def atomic_files() -> Iterator[Create]:
    """A function that opens files, which take their names only when the block ends well."""
    staged: dict[Path, Path] = {}

    @contextmanager
    def create(path: Path) -> Iterator[BinaryIO]:
        check_writable(path)
        if path.exists() and not path.is_file():
            # A pipe or a device, such as /dev/stdout, must not be replaced.
            with path.open("wb") as stream:
                yield stream
            return
        target = path.resolve()
        partial = target.with_name(f".{os.urandom(6).hex()}.partial")
        staged[partial] = target
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, partial)
        except OSError as error:
            if error.filename in (None, str(partial)):
                error.filename = str(path)
            raise

    try:
        yield create
        for partial, target in staged.items():
            partial.replace(target)
    finally:
        for partial in staged:
            partial.unlink(missing_ok=True)


@contextmanager
def atomic_write(path: str | PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes its name only when the block ends well. Folders are made."""
    with atomic_files() as create, create(Path(path)) as stream:
        yield stream
