"""The ids in a CSV file, from the bytes that the scanner found."""

import re
from collections.abc import Sequence

import numpy as np

from .._log import cells
from .._log.csv_writer import FORMULA
from .._log.sheet import Ids, Sheet, warn
from .text import decoded


def _is_utf8(text: bytes) -> bool:
    return text.isascii() or text.decode(errors="ignore").encode() == text


def _id(text: str) -> str:
    """Undo the ways in which spreadsheets, and our writer, mark a cell as text."""
    if quoted := re.fullmatch(r'="(.*)"', text):
        text = quoted[1]
    elif text.startswith("'") and FORMULA.match(text):
        text = text[1:]
    return cells.identifier(text)


def name_ids(sheet: Sheet, raw: Sequence[bytes], columns: list[str], encoding: str | None) -> None:
    """Turn these columns from indices into `raw` to Ids."""
    legacy = [code for code, text in enumerate(raw) if not _is_utf8(text)]
    if legacy and encoding:
        words = [text.decode(encoding, "backslashreplace") for text in raw]
    else:
        words = [decoded(text) for text in raw]
        # An id may be only in a row that was left out.
        if (
            legacy
            and columns
            and (uses := np.isin([sheet[name] for name in columns], legacy)).any()
        ):
            row, column = np.argwhere(uses.T)[0]
            word = words[sheet[columns[column]][row]]
            warn(
                f"{sheet.where(row)}: the text is not UTF-8, so it was read as Windows-1252: "
                f"{word!r}. If that is wrong, give the code page, as in "
                "--encoding cp1251, or save the file as UTF-8."
            )
    ids = Ids.of(map(_id, words))
    for name in columns:
        sheet.columns[name] = ids[sheet[name]]
