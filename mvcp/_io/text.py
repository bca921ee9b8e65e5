"""Text files in whatever encoding they were saved."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from .._errors import InputError
from .._log.sheet import warn
from . import parquet
from .archive import BLOCK_BYTES, raw_blocks
from .workbook import Worksheet, is_workbook, workbook_blocks

TextFile = Path | Worksheet
HEAD_BYTES = 1_000_000
_NOISE = re.compile(rb"\x1b\[[\d;]*[A-Za-z]|\0+")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 with no mark shows as a zero beside nearly every letter.
    even, odd = head[:400:2], head[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 10 * letters.count(0) < len(letters):
            return encoding
    return None


def form_of(file: TextFile) -> str:
    """The format: "xlsx", "Parquet", or else "CSV"."""
    if isinstance(file, Worksheet):
        return "xlsx"
    if not file.is_file():
        return "CSV"
    with file.open("rb") as stream:
        magic = stream.read(4)
    if magic == parquet.MAGIC:
        return "Parquet"
    return "xlsx" if magic.startswith(b"PK") and is_workbook(file) else "CSV"


def blocks(file: TextFile) -> Iterator[bytes]:
    """The file in blocks of whole lines; a last line with no end comes as a block of its own.

    UTF-16 and UTF-32 become UTF-8, and tables in binary formats become CSV. Other bytes are left as
    they are.
    """
    if isinstance(file, Worksheet):
        return workbook_blocks(*file)
    if (form := form_of(file)) == "xlsx":
        return workbook_blocks(file)
    return parquet.parquet_blocks(file) if form == "Parquet" else _text_blocks(file)


def first_block(file: TextFile) -> bytes:
    """Enough of the file's beginning to tell its format."""
    head = b""
    for block in blocks(file):
        head += block[: HEAD_BYTES - len(head)]
        if len(head) == HEAD_BYTES or isinstance(file, Worksheet):
            break
    return head


def head_of(file: TextFile) -> str:
    return decoded(_NOISE.sub(b"", first_block(file)))


def _text_blocks(path: Path) -> Iterator[bytes]:
    decoder, rest = None, b""
    for index, block in enumerate(raw_blocks(path)):
        if index == 0:
            block = block.removeprefix(codecs.BOM_UTF8)
            if encoding := _wide_encoding(block):
                decoder = codecs.getincrementaldecoder(encoding)("replace")
        block = rest + (decoder.decode(block).encode() if decoder else block)
        # A final \r may be the first half of \r\n.
        cut = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
        rest = block[cut:].rstrip(b"\0") if len(block) - cut > BLOCK_BYTES else block[cut:]
        if len(rest) > 4 * BLOCK_BYTES:
            raise InputError(f"{path}: this is not lines of text. Save it as CSV.")
        if cut:
            yield block[:cut]
    # A power loss can leave zeros where the end of the file should be.
    if rest := rest.rstrip(b"\0\x1a"):
        yield rest


def lines(path: Path) -> Iterator[tuple[int, str]]:
    """Numbered lines with their ends, for formats that are ASCII at heart.

    Colour codes and NULs, which loggers of serial ports keep, are taken out.
    """
    number = 0
    for block in blocks(path):
        if block.isspace():
            number += block.count(b"\n") or block.count(b"\r")
            continue
        for line in _NOISE.sub(b"", block).splitlines(keepends=True):
            number += 1
            yield number, line.decode() if line.isascii() else decoded(line)


def is_whole(line: str) -> bool:
    return line.endswith(("\n", "\r"))


def warn_cut(path: TextFile, line: int) -> str:
    """Warn of an incomplete last line, and give the cause to count it under."""
    warn(f"{path}, line {line}: the last line is cut short, and is left out.")
    return "cut short"


def decoded(text: bytes) -> str:
    """UTF-8, with Windows-1252 for any byte that is not."""
    return text.decode(errors="surrogateescape").translate(_WINDOWS_1252)


def check_encoding(encoding: str | None) -> str | None:
    try:
        b"x".decode(codecs.lookup(encoding or "utf-8").name, "replace")
    except LookupError:
        raise InputError(f"the encoding {encoding!r} is not known. Try cp1251 or gbk.") from None
    return encoding
