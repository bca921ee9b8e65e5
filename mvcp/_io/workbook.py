"""Excel workbooks, as the CSV that each of their sheets would be saved as."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from .._errors import InputError, require
from .archive import check_ratio

BLOCK_ROWS = 20_000


class Worksheet(NamedTuple):
    path: Path
    title: str

    def __str__(self) -> str:
        return f"{self.path}:{self.title}"


def is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    openpyxl = require("openpyxl", "xlsx")
    with zipfile.ZipFile(path) as archive:
        check_ratio(path, sum(member.file_size for member in archive.infolist()))
    # As a stream, since openpyxl goes by the extension of a name.
    with path.open("rb") as stream:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of styles and drawings
                book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            yield book
        except Exception as error:  # a damaged one raises whatever its zip or XML layer does
            raise InputError(f"{path}: the workbook is damaged ({error}). Save it anew.") from None


def worksheets(path: Path) -> list[Worksheet]:
    with _opened(path) as book:
        return [Worksheet(path, sheet.title) for sheet in book.worksheets]


def _text(value: Any) -> Any:
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, str):
        return " ".join(value.splitlines())
    return value.isoformat() if isinstance(value, date | time) else value


def workbook_blocks(path: Path, title: str | None = None) -> Iterator[bytes]:
    """A sheet, by default the first, with a line for each of its rows."""
    with _opened(path) as book:
        sheet = book[title] if title else book.worksheets[0]
        sheet.reset_dimensions()  # some writers state them wrongly
        rows, width = sheet.iter_rows(values_only=True), 0
        while block := list(islice(rows, BLOCK_ROWS)):
            width = max(width, *map(len, block))
            text = io.StringIO()
            cells = ([*map(_text, row), *[None] * (width - len(row))] for row in block)
            csv.writer(text, lineterminator="\n").writerows(cells)
            yield text.getvalue().encode(errors="replace")
