"""The cells that the scanner hands back: ids, dates, and numbers in other spellings."""

import re
from collections.abc import Sequence

import numpy as np

from .._log import cells
from .._log.sheet import Ids, Sheet, warn
from .._tables import Floats
from .csv_writer import FORMULA
from .text import decoded

_ISO = re.compile(rb"(?:\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?\n)+")


def iso_times(texts: Sequence[bytes]) -> Floats | None:
    """Unix times in bulk, if all the cells are ISO times with the same zone."""
    zone = re.search(rb"(Z|[-+]\d\d:\d\d|)$", texts[0])
    ending = (zone[0] if zone else b"") + b"\n"
    joined = b"\n".join(texts) + b"\n"
    if joined.count(ending) != len(texts) or not _ISO.fullmatch(joined.replace(ending, b"\n")):
        return None
    try:
        moments = np.array(joined.split(ending)[:-1]).astype("datetime64[us]").astype(np.int64)
        offset = cells.moment("1970-01-01T00:00:00" + ending.decode().strip())
    except ValueError:
        return None
    times: Floats = (moments + round(offset * 1e6)) / 1e6
    return times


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
        if legacy:
            row = np.argmax(np.any([sheet[name] == legacy[0] for name in columns], axis=0))
            warn(
                f"{sheet.where(row)}: the text is not UTF-8, so it was read as Windows-1252: "
                f"{words[legacy[0]]!r}. If that is wrong, give the code page, as in "
                "--encoding cp1251, or save the file as UTF-8."
            )
    ids = Ids.of(map(_id, words))
    for name in columns:
        sheet.columns[name] = ids[sheet[name]]
