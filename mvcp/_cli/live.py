"""`mvcp live`: a fleet, tracked from the lines of a kit as they come."""

import argparse
import codecs
import re
from pathlib import Path
from typing import Any

from .._kit.server import LOOPBACK, Address
from .._kit.timeline import DEFAULT_WAIT
from .._log.spec import MEASUREMENTS
from .flags import add_estimator_flags
from .report_flags import add_report_flags

_ABOUT = """\
Track a fleet from the lines of a kit as they come, and print a JSON line for each vehicle at each
epoch. The lines may be of DWM1001 (les, lec), Decawave (mc) and Arduino DW1000 kits, NMEA, JSON,
CSV under a header, or what --pattern describes. A line with no stamp gets its time of arrival."""

_EXAMPLES = r"""examples:
  mvcp live /dev/ttyACM0 --send '\r\r' --send 'les\r' --height 0,2 --view
  mvcp live mqtt://gateway/tags/+/ranges --site site --record log
  mvcp live /dev/ttyUSB0 --site site --origin 48.1,11.5,560 --nmea 10110 > /dev/null"""


def _address(text: str) -> Address:
    found = re.fullmatch(r"(?:\[?([^\[\]]+?)\]?:)?([0-9]{1,5})", text)
    if not found or int(found[2]) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not PORT or HOST:PORT")
    return found[1] or LOOPBACK, int(found[2])


def _nmea_port(text: str) -> Address | str:
    return _address(text) if re.fullmatch(r"([^/]*:)?-?\d+", text) else text


def _escaped(text: str) -> bytes:
    try:
        return codecs.decode(text.encode(), "unicode_escape").encode("latin-1")
    except UnicodeError:
        raise argparse.ArgumentTypeError(f"{text!r} has a broken escape") from None


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "live",
        help="track a fleet from a serial port, MQTT or standard input",
        usage="%(prog)s SOURCE [--site DIR] [--record LOG] [--view] [--nmea PORT] [options]",
        description=_ABOUT,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    about = "-, a serial port, mqtt://HOST[:PORT]/TOPIC, or zenoh://PORT,... to watch nodes"
    add("source", metavar="SOURCE", help=about)
    add(
        "--site",
        type=Path,
        metavar="DIR",
        help="from mvcp calibrate, or any folder with stations.csv",
    )

    add = parser.add_argument_group("reading").add_argument
    many: dict[str, Any] = {"action": "append", "default": []}
    add("--vehicle", metavar="ID", help="of lines that name none (default: by the topic, or tag)")
    add("--fields", metavar="COLUMN=FIELD,...", help="which key is which, as for import", **many)
    add("--pattern", metavar="REGEX", help="for lines of text, with a named group for each column")
    add("--as", dest="table", choices=MEASUREMENTS, help="read every record as this table")
    add("--baud", type=int, default=115200, metavar="N", help="of the port (default: 115200)")
    add("--send", type=_escaped, metavar="TEXT", help="to the port on each connection", **many)
    add("--config", type=Path, metavar="FILE", help="Zenoh's configuration, as for node")
    add("--ignore-stamps", action="store_true", help="give every line its time of arrival")
    about = f"seconds that an epoch waits for late lines (default: {DEFAULT_WAIT} if stamped)"
    add("--wait", type=float, metavar="S", help=about)
    about = "seconds of silence after which a vehicle leaves (default: 60)"
    add("--forget", type=float, default=60.0, metavar="S", help=about)

    about = f"Servers listen on {LOOPBACK} unless a HOST is given, and ask for no password."
    add = parser.add_argument_group("output", about).add_argument
    add("--record", type=Path, metavar="LOG", help="keep all that comes as a log folder")
    view: dict[str, Any] = {"nargs": "?", "const": (LOOPBACK, 0), "type": _address}
    add("--view", metavar="[HOST:]PORT", help="serve a live page (default: any free port)", **view)
    about = "serve GGA, RMC and GST on TCP, as [HOST:]PORT, or on a serial port"
    add("--nmea", type=_nmea_port, metavar="PORT", help=about)
    add("--nmea-vehicle", metavar="ID", help="whose position (default: the only vehicle's)")
    add("--nmea-baud", type=int, default=115200, metavar="N", help="(default: 115200)")
    about = "the geoid's height above the ellipsoid, for NMEA's altitude (default: 0)"
    add("--geoid", type=float, default=0.0, metavar="METRES", help=about)
    add_estimator_flags(parser, without=["smooth"])
    add_report_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from . import live_run  # the other commands start sooner without its servers

    return live_run.run(args)
