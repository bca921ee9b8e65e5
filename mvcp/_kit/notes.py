"""Messages of a run that has no end: each is said once, and few are kept."""

from collections import Counter
from collections.abc import Callable

MOST_WARNINGS = 100


class Notes:
    """`dropped` counts what was left out before the estimator, by table and cause."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self.say = say
        self.dropped: Counter[tuple[str, str]] = Counter()
        self._warnings: dict[str, str] = {}

    def warn(self, text: str, topic: str = "") -> None:
        """Of the warnings on one topic, only the first is given."""
        if (topic or text) not in self._warnings and len(self._warnings) < MOST_WARNINGS:
            self._warnings[topic or text] = text
            self.say(f"mvcp: warning: {text}")

    def drop(self, kind: str, cause: str, count: int = 1, warning: str = "") -> None:
        self.dropped[kind, cause] += count
        if warning:
            self.warn(warning, cause)

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings.values())
