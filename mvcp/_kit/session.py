"""The loop of `mvcp live`: lines in, epochs out."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import BinaryIO

from .._io.rows import Row
from .._io.text import _NOISE, decoded
from .decoder import Decoder
from .inlet import LONGEST_LINE, Inlet, Packet
from .notes import Notes
from .output import json_lines
from .record import Recorder
from .setup import SETUP
from .timeline import Timeline
from .tracker import Step, Tracker
from .watch import Watch

IDLE = 0.05  # seconds between looks at the clock when no epoch is due
UNPLACED = 30  # epochs after which a fleet with nothing to place it is warned of


class Session:
    def __init__(
        self,
        decoder: Decoder,
        timeline: Timeline,
        tracker: Tracker,
        watch: Watch,
        recorder: Recorder | None,
        viewers: Sequence[Callable[[Step], None]],
        output: BinaryIO,
        notes: Notes,
    ) -> None:
        self._decoder, self._timeline, self._tracker, self._watch = (
            decoder,
            timeline,
            tracker,
            watch,
        )
        self._recorder, self._viewers, self._output, self._notes = recorder, viewers, output, notes
        self._steps = 0
        self.has_rows = False

    def run(self, inlet: Inlet) -> None:
        """Until the source ends. However the run ends, what has been read is recorded."""
        try:
            while (packet := inlet.take(self._patience())) is not None:
                self.take(packet)
                if inlet.overflow:
                    self._notes.dropped["lines", "overflowed"] = inlet.overflow
                    self._notes.warn(
                        "lines come faster than they are tracked or than the output is read, and "
                        "the oldest are dropped."
                    )
            self.finish()
        finally:
            if self._recorder:
                self._recorder.write(self._tracker.unused())

    def _patience(self) -> float:
        """The seconds until the next epoch is due, if no line comes."""
        epoch = self._tracker.next_epoch()
        if epoch is None or not self._timeline.on_system_clock:
            return IDLE
        left = self._tracker.epochs.time(epoch) - self._timeline.horizon(time.time())
        return min(max(left, 0) + 1e-4, IDLE)

    def take(self, packet: Packet) -> None:
        if packet.text and self._recorder:
            self._recorder.keep(packet)
        arrival = packet.arrival
        for raw in _NOISE.sub(b"", packet.text).splitlines():
            if len(raw) > LONGEST_LINE:
                self._notes.drop("lines", "too long")
            elif line := (raw.decode() if raw.isascii() else decoded(raw).lstrip("\ufeff")).strip():
                if self._watch.takes(line, arrival):
                    self.has_rows = True
                    self._print(line.encode() + b"\n")
                else:
                    self._add(self._decoder.rows(line, packet.topic, arrival), packet)
                    self._advance(arrival)
        self._advance(arrival)
        if self._viewers and (step := self._watch.step(arrival)):
            for show in self._viewers:
                show(step)

    def _advance(self, now: float) -> None:
        if (horizon := self._timeline.horizon(now)) > self._tracker.idle_until:
            self._publish(self._tracker.steps(horizon))

    def _add(self, rows: list[Row], packet: Packet) -> None:
        tracker, measured = self._tracker, []
        for row in filter(tracker.takes, rows):
            if row.kind in SETUP:
                tracker.set_up(row)
            elif packet.retained:
                self._notes.drop(row.kind, "retained")
            else:
                measured.append(row)
        if measured:
            self.has_rows = True
            for row in measured if tracker.setup.corrects else ():
                tracker.setup.correct(row)
            tracker.add(self._timeline.place(measured, packet.arrival))

    def finish(self) -> None:
        for rows in self._decoder.last_rows():
            self._add(rows, Packet(time.time(), b""))
        self._tracker.add(self._timeline.last_rows())
        self._publish(self._tracker.last_steps())

    def _publish(self, steps: Iterable[Step]) -> None:
        for step in steps:
            if self._recorder:  # first, so that a record holds all that a printed row rests on
                self._recorder.write(step.sheets)
            for show in self._viewers:
                show(step)
            if step.tracks is not None and len(step.tracks):
                self._print(json_lines(step.tracks))
            self._steps += 1
            if self._steps == UNPLACED:
                self._check_placed()

    def _print(self, lines: bytes) -> None:
        self._output.write(lines)
        self._output.flush()

    def _check_placed(self) -> None:
        setup = self._tracker.setup
        if not (setup.stations or setup.rows["starts"] or "fixes" in self._tracker.counts()):
            self._notes.warn(
                "ranges alone cannot place a fleet. List the fixed radios in a stations.csv as "
                "id,x,y,z, and give its folder with --site."
            )
