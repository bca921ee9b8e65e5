"""A log folder's mvcp.toml."""

import tomllib
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._log.cells import plain
from .._log.reading import READING_OPTIONS, Reading
from .._options import resolve
from .text import blocks, decoded


def _lines(path: Path) -> list[str]:
    return [plain(line) for line in decoded(b"".join(blocks(path))).splitlines()]


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads("\n".join(_lines(path)))
    except (ValueError, RecursionError) as error:
        why = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(
            f'{path}: {why}. Write one option a line, like height = [0, 1.8] or method = "joint".'
        ) from None


def read_options(path: Path) -> dict[str, Any]:
    """The options of the estimator and of reading, checked."""
    table = read_toml(path)
    for name, value in table.items():
        try:
            (Reading.of if name in READING_OPTIONS else resolve)({name.replace("-", "_"): value})
        except (InputError, RecursionError, OverflowError) as error:
            why = error if isinstance(error, InputError) else f"{name} is too large or too deep"
            lines = enumerate(_lines(path), 1)
            line = next((n for n, text in lines if name in text.split("#")[0]), 1)
            raise InputError(f"{path}, line {line}: {str(why)[:500]}.") from None
    return {name.replace("-", "_"): value for name, value in table.items()}
