"""A fault of the set-up that the measurements show."""

from dataclasses import dataclass

from .._log.sheet import listed
from .._report.words import short

CALIBRATE = "`mvcp calibrate LOG -o site`, and then `mvcp locate LOG --site site`"


@dataclass(frozen=True)
class Finding:
    """A hypothesis that explains the measurements decisively better than its rivals.

    Attributes:
        kind: `offset`, `blocked`, `scale`, `units`, `clock`, `shift`, `lever arm`, `stuck`,
            `stamps`, `swap`, `ids` or `geometry`.
        text: What is wrong, and what to do.
        ids: The radios that it concerns; none if it concerns all.
        value: Its size, where the kind has one: a number, or three for a shift or a lever arm.
        time: A moment of the log that shows it, if it does not last throughout.
    """

    kind: str
    text: str
    ids: tuple[str, ...] = ()
    value: float | tuple[float, ...] | None = None
    time: float | None = None

    def __str__(self) -> str:
        return self.text


def who(names: list[str] | tuple[str, ...]) -> str:
    return listed(map(short, names), 4)
