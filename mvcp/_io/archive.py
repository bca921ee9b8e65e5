"""The bytes of a file that may be gzipped. One that would unpack without end is refused early."""

import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path

from .._errors import InputError
from .._log.limits import MAX_ROWS

BLOCK_BYTES = 1 << 22
# Logs pack 3 to 20 times, and runs of one line about a thousand times.
SUSPECT_RATIO = 30
MAX_RATIO = 200
HARMLESS_BYTES = 1 << 26


def check_ratio(path: Path, unpacked: int) -> None:
    if unpacked > max(HARMLESS_BYTES, MAX_RATIO * path.stat().st_size):
        raise InputError(
            f"{path}: this unpacks to over {MAX_RATIO} times its size, as blank or repeated lines "
            "do. If it is a real log, unpack it first."
        )


def _survey(path: Path) -> None:
    """Unpacking is far quicker than parsing, so the limits are tried first."""
    size = lines = 0
    with gzip.open(path) as stream:
        while block := stream.read(BLOCK_BYTES):
            size, lines = size + len(block), lines + (block.count(b"\n") or block.count(b"\r"))
            check_ratio(path, size)
            if lines > MAX_ROWS + 1:
                raise InputError(f"{path}: more than {MAX_ROWS:,} rows. Split the log in time.")


def raw_blocks(path: Path) -> Iterator[bytes]:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name a file.")
    with path.open("rb") as file:
        if file.peek(2)[:2] != b"\x1f\x8b":
            yield from iter(lambda: file.read(BLOCK_BYTES), b"")
            return
        stream, surveyed, used = gzip.GzipFile(fileobj=file), not path.is_file(), 0
        try:
            while block := stream.read(BLOCK_BYTES):
                if not surveyed:
                    if surveyed := (file.tell() - used) * SUSPECT_RATIO < len(block):
                        _survey(path)
                    used = file.tell()
                yield block
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{path}: the archive is damaged ({error}). Unpack it.") from None
