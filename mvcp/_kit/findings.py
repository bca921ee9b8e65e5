"""What looks wrong, found by running `locate` on the latest measurements in another thread."""

import threading
import time
from collections import deque
from collections.abc import Mapping
from typing import Any

from .._errors import InputError
from .._locate import locate
from .._log import Log
from .._log.sheet import merge
from .._options import resolve
from .._report.evidence import Evidence
from .._report.remarks import remarks
from .setup import Setup
from .sheets import table_of
from .tracker import Step

WINDOW = 60.0  # seconds
SHORTEST = 3.0  # seconds of measurements that are worth a look, unless they fill MOST_ROWS
MOST_ROWS = 200_000
PAUSE = 2.0  # seconds between looks, at least
DUTY = 0.1  # of one core


class Findings(threading.Thread):
    """`latest` has the seconds that were looked at, and each finding's text and ids."""

    def __init__(self, setup: Setup, options: Mapping[str, Any]) -> None:
        super().__init__(daemon=True)
        self._setup, self._options = setup, {**options, "threads": 1}
        self._steps: deque[Step] = deque()
        self._rows, self._full = 0, False
        self._closed = threading.Event()
        self.latest: tuple[float, list[dict[str, Any]]] = (0.0, [])
        self.warnings: list[str] = []  # given in this thread

    def add(self, step: Step) -> None:
        steps = self._steps
        if step.sheets:
            steps.append(Step(step.time, None, step.sheets))
            self._rows += sum(map(len, step.sheets))
        self._full |= self._rows > MOST_ROWS
        while steps and (self._rows > MOST_ROWS or steps[0].time < step.time - WINDOW):
            self._rows -= sum(map(len, steps.popleft().sheets))

    def run(self) -> None:
        pause, seen = PAUSE, None
        while not self._closed.wait(pause):
            steps, began = list(self._steps), time.thread_time()
            span = steps[-1].time - steps[0].time if steps else 0.0
            if not steps:
                self.latest = 0.0, []
            elif steps[-1] is not seen and (span >= SHORTEST or self._full):
                self.latest, seen = (span, self._look(steps)), steps[-1]
            pause = max(PAUSE, (time.thread_time() - began) / DUTY)

    def _look(self, steps: list[Step]) -> list[dict[str, Any]]:
        self.warnings = []
        sheets = [sheet for step in steps for sheet in step.sheets]
        tables: dict[str, Any] = self._setup.tables()
        if steps[-1].time - steps[0].time > WINDOW - 1:
            tables.pop("starts", None)  # the vehicles have left them by now
        for kind in {sheet.kind for sheet in sheets}:
            tables[kind] = table_of(merge([sheet for sheet in sheets if sheet.kind == kind]))
        try:
            log = Log(**tables, origin=self._setup.origin, options=self._options)
            tracks = locate(log)
            assert tracks.summary is not None
            evidence = Evidence(log, tracks, tracks.summary, resolve(log.options))
        except InputError as error:
            return [{"text": str(error), "ids": []}]
        warned = [{"text": text, "ids": []} for text in self.warnings]
        found = [(each.text, each.ids) for each in evidence.findings]
        found += [(each.text, tuple(each.ids)) for each in remarks(evidence)]
        return [{"text": text, "ids": list(ids)} for text, ids in found] + warned

    def close(self) -> None:
        self._closed.set()
