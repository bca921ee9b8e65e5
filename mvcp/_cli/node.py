"""`mvcp node`: one vehicle, live."""

import argparse
import math
import re
import sys
import time
import warnings
from contextlib import closing
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._io import read_log
from .._live.clock import Epochs
from .._live.exchange import exchange
from .._live.lines import estimate_line
from .._live.network import Network, configure
from .._live.replay import pace_of, replay
from .._live.share import Share
from .._live.stream import Lines, Stream
from .._node import Node
from .._options import SPECS, Scope, names_for, options_in, resolve
from .._site import site_of
from .flags import add_estimator_flags, add_site_flag, estimator_options
from .terminal import say

CLOCK_CHECK = 100  # epochs after which the clocks are judged

_ABOUT = """\
Run one vehicle: exchange messages with its neighbours over Zenoh, peer to peer, and print an
estimate for each epoch as a JSON line. Measurements come as JSON lines on standard input, until
that ends, or from a log. The fleet's clocks must agree to a few milliseconds."""

_LINES = """\
lines on standard input, in metres and Unix seconds (lat, lon, height need --origin):
  {"id": "A1", "x": 0, "y": 0, "z": 2}                           a station, before its ranges
  {"start": {"x": 3, "y": 4, "z": 0, "sigma": 1}}                a rough first position
  {"time": 1800000000.03, "to": "A1", "range": 5.4}              a range; "sigma" is optional
  {"time": 1800000000.05, "x": 3, "y": 4, "z": 0, "sigma": 2}    a fix; "z" and "sigma" too
  {"time": 1800000000.07, "z": 12.5, "sigma": 0.3}               a barometer's or laser's height
  {"time": 1800000000.08, "speed": 0.5, "yaw_rate": 0.1}         odometry; or x, y, z, yaw
rows of imu.csv, tdoa.csv and antennas.csv go likewise, under their columns' names.

two vehicles of a log, on this machine:
  start=$(($(date +%s) + 3))
  mvcp node D1 --replay log --start $start --port 7501 > D1.jsonl &
  mvcp node D2 --replay log --start $start --port 7502 --peers 7501 > D2.jsonl"""


def _port(text: str) -> int:
    if not (text.isascii() and text.isdigit() and 0 < int(text) < 65536):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port; other hosts go in --config")
    return int(text)


def _ports(text: str) -> list[int]:
    return [_port(part.strip()) for part in text.split(",")]


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "node",
        help="run one vehicle, live, over a network",
        usage="%(prog)s ID [--replay LOG] [--port N] [--peers N,...] [options]",
        description=_ABOUT,
        epilog=_LINES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("id", metavar="ID", help="this vehicle's")
    add = parser.add_argument_group("replay").add_argument
    add("--replay", type=Path, metavar="LOG", help="play this vehicle's share of a log")
    add("--start", type=float, metavar="T", help="Unix time at which the log begins (default: now)")
    add("--speed", type=float, metavar="X", help="times real time (default: 1)")
    about = "Only --config reaches beyond 127.0.0.1, or turns discovery on. Peers are trusted."
    add = parser.add_argument_group("network", about).add_argument
    add("--port", type=_port, metavar="N", help="to listen on (default: any free one)")
    add("--peers", type=_ports, default=[], metavar="N,...", help="ports of the other nodes")
    add("--config", type=Path, metavar="FILE", help="Zenoh's configuration, for endpoints and TLS")
    add("--fleet", default="fleet", metavar="NAME", help="keeps fleets on one network apart")
    add("--neighbours", type=int, default=128, metavar="N", help="most in an epoch (default: 128)")
    add_site_flag(parser)
    add_estimator_flags(parser, without=SPECS.keys() - {*names_for(Scope.NODE), "rate"})
    parser.set_defaults(run=run)


def _check(args: argparse.Namespace) -> None:
    if args.replay is None and (args.start is not None or args.speed is not None):
        raise InputError("--start and --speed are for --replay. Add it, or leave them out.")
    if args.speed is not None and not 0.001 <= args.speed <= 1000:
        raise InputError(f"--speed must be from 0.001 to 1000, not {args.speed:g}")
    if args.start is not None and not (math.isfinite(args.start) and 0 <= args.start < 4e9):
        raise InputError(f"--start must be a Unix time in seconds, not {args.start:g}")
    if not re.fullmatch(r"[\w.-]+", args.fleet):
        raise InputError(f"--fleet takes letters, digits, '.', '_' and '-', not {args.fleet!r}")


def _judge_clocks(node: Node) -> None:
    counts = node.counts
    if counts["messages"].get("late", 0) + counts["messages"].get("early", 0) > max(
        counts["messages"]["used"], CLOCK_CHECK
    ):
        warnings.warn(
            "most messages miss their epoch. Bring the nodes' clocks together, give them one "
            "--rate and one --start, or lower --rounds.",
            stacklevel=1,
        )
    elif counts["ranges"].get("unheard", 0) > counts["ranges"]["used"]:
        warnings.warn(
            "most ranges are to vehicles that are not heard. Check --peers, and name each station.",
            stacklevel=1,
        )


def _summary(node: Node, unreadable: int) -> str:
    lines = [
        f"{kind}: " + ", ".join(f"{count:,} {fate}" for fate, count in fates.items())
        for kind, fates in node.counts.items()
    ]
    return "\n".join(lines + [f"lines: {unreadable:,} skipped"] * bool(unreadable))


def run(args: argparse.Namespace) -> int:
    _check(args)
    given = estimator_options(args)
    log = read_log(args.replay, origin=given.get("origin")) if args.replay else None
    site = site_of(args.site, given) if args.site else None
    if log and site:  # and the node then needs no more of it
        log, site = site._applied_to(log), None
    kept = log.options if log else site._estimator_options() if site else {}
    options = resolve(kept, given, {"method": "mvcp"})
    share = Share(log, args.id) if log else None
    origin, epochs = log.origin if log else options.origin, Epochs(options.rate)
    stations = log.stations if log and log._count("stations") else None
    chosen = options_in({**vars(options), "origin": origin}, Scope.NODE)
    if site:
        chosen["range_scale"] = given.get("range_scale")  # or the site's own would yield to it
    antennas = share.antennas if share else None
    node = Node(
        args.id, stations, site=site, antennas=antennas, neighbours=args.neighbours, **chosen
    )
    config = configure(args.config, args.port, args.peers)
    with closing(Network(config, args.fleet, args.id)) as network:
        stream = None
        if log and share:
            start = time.time() if args.start is None else args.start
            turns = replay(node, share, pace_of(log, epochs, start, args.speed or 1))
        else:
            stream = Stream(node, args.id, origin, Lines(sys.stdin.fileno()), network)
            turns = stream.turns(epochs)
        count = 0
        try:
            for count, turn in enumerate(turns, 1):
                moment = epochs.time(turn.epoch)
                estimate, missing = exchange(node, network, moment, turn, options.exchanges)
                if turn.epoch % epochs.substeps == 0:
                    line = estimate_line(estimate, args.id, origin, missing)
                    network.share_estimate(line)
                    print(line, flush=True)
                if count == CLOCK_CHECK:
                    _judge_clocks(node)
        finally:
            if count or stream:
                say(_summary(node, stream.unreadable if stream else 0))
    return 0
