"""Puts the parts of `mvcp live` together."""

import argparse
import gc
import math
import sys
import threading
import warnings
from contextlib import ExitStack, closing
from pathlib import Path

from .._errors import InputError
from .._io.fields import Fields
from .._io.hints import Hints
from .._io.parsers import compile_pattern
from .._kit.decoder import Decoder
from .._kit.findings import Findings
from .._kit.inlet import Inlet
from .._kit.mqtt import Broker
from .._kit.nodes import Nodes
from .._kit.notes import Notes
from .._kit.receiver import Receiver
from .._kit.record import Recorder
from .._kit.session import Session
from .._kit.setup import Setup
from .._kit.sources import Pipe, SerialPort, Source
from .._kit.timeline import Timeline
from .._kit.tracker import Tracker
from .._kit.view import View
from .._kit.watch import Watch
from .._options import _number, resolve
from .._report.floor_plan import read_floor_plan
from .flags import estimator_options
from .terminal import say


def _check(args: argparse.Namespace) -> None:
    _number("--wait", args.wait or 0, 0, 60)
    _number("--forget", args.forget, 0, math.inf)
    _number("--geoid", args.geoid, -200, 200)
    _number("--baud", args.baud, 1, 1e8)
    _number("--nmea-baud", args.nmea_baud, 1, 1e8)


def _source(args: argparse.Namespace) -> Source:
    name, path = args.source, Path(args.source)
    if name.startswith(("mqtt://", "mqtts://")):
        return Broker(name)
    if name.startswith("zenoh://"):
        return Nodes(name, args.config)
    if "://" in name or path.is_dir():
        raise InputError("SOURCE is - for standard input, a serial port, mqtt://... or zenoh://...")
    if name in ("-", "/dev/stdin"):
        return Pipe(None)
    if path.is_file() or path.is_fifo():
        return Pipe(path)
    return SerialPort(name, args.baud, args.send)


def _route_warnings(notes: Notes) -> None:
    """Python's own memory of the warnings that it gave would grow for ever."""

    def route(message: object, *_: object, **__: object) -> None:
        if isinstance(thread := threading.current_thread(), Findings):
            thread.warnings.append(str(message))
        else:
            notes.warn(str(message))

    warnings.simplefilter("always", UserWarning)
    warnings.showwarning = route


def _summary(counts: dict[str, dict[str, int]]) -> None:
    for kind, fates in counts.items():
        say(f"{kind}: " + ", ".join(f"{count:,} {fate}" for fate, count in fates.items()))


def run(args: argparse.Namespace) -> int:
    _check(args)
    given, notes = estimator_options(args), Notes(say)
    resolve(given)
    setup = Setup(args.site, given)
    chosen = setup.options
    options, source = resolve(chosen), _source(args)
    if args.nmea and setup.stations and setup.origin is None:
        raise InputError("--nmea needs to know where x,y,z are. Give --origin LAT,LON,HEIGHT.")
    hints = Hints(
        vehicle=args.vehicle,
        fields=[Fields.parse(text) for text in args.fields],
        pattern=compile_pattern(args.pattern) if args.pattern else None,
        stations=frozenset(setup.stations),
    )
    floor_plan, period = read_floor_plan(args.floor_plan, args.floor_extent), 1 / options.rate
    stamps = not args.ignore_stamps
    decoder = Decoder(hints, args.table, source.name, source.vehicle_of, notes, use_stamps=stamps)
    tracker, inlet = Tracker(setup, options, args.forget, notes), Inlet()
    _route_warnings(notes)
    with ExitStack() as stack:
        recorder, viewers = None, []
        if args.record:
            recorder = stack.enter_context(closing(Recorder(args.record, setup, chosen)))
        if args.view:
            findings = Findings(setup, chosen)
            view = View(args.view, source.name, setup, floor_plan, findings, tracker.counts, notes)
            viewers.append(stack.enter_context(closing(view)).show)
        if args.nmea:
            vehicle = args.nmea_vehicle or args.vehicle
            receiver = Receiver(args.nmea, args.nmea_baud, vehicle, period, args.geoid, notes)
            viewers.append(stack.enter_context(closing(receiver)).show)
        timeline, watch = Timeline(args.wait, notes), Watch(setup, period, args.forget, notes)
        output = sys.stdout.buffer
        session = Session(decoder, timeline, tracker, watch, recorder, viewers, output, notes)
        stack.callback(lambda: _summary(tracker.counts()))
        stack.enter_context(closing(source)).start(inlet, notes)
        # An epoch's rows are freed without the collector, whose passes over them only delay it.
        stack.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(100_000)
        session.run(inlet)
    if not session.has_rows:
        raise InputError(decoder.advice(f"{source.name} gave no measurement"))
    return 0
