"""A receiver's NMEA 0183 log."""

import heapq
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, time
from itertools import pairwise
from operator import itemgetter
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._log.cells import DAY, unix
from .._log.sheet import Sheet, counted, warn
from .fixes import geodetic_fixes
from .text import is_whole, lines, warn_cut

SENTENCE = re.compile(r"\$(?!P)[A-Z]{2}(?:GGA|GNS|RMC|GST|ZDA),[\w.,+\-]*(\*[0-9A-Fa-f]{2})?")
# GSA has no time. Its second field is 2 for a fix whose height was held, and 3 for a full one.
READ = re.compile(SENTENCE.pattern + r"|\$(?!P)[A-Z]{2}GSA,[AM]?,([123]),")

# Metres on each horizontal axis at an HDOP of 1, by GGA quality: single, differential, PPS,
# RTK fixed, RTK float, simulated, SBAS. Dead reckoning and manual input are no measurements.
_SIGMA = {1: 2.5, 2: 1.0, 3: 2.5, 4: 0.02, 5: 0.4, 8: 2.5, 9: 1.0}
_QUALITY_OF_MODE = {"R": 4, "F": 5, "P": 3, "D": 2, "A": 1, "S": 8, "E": 6, "M": 7}
_VERTICAL_RATIO = 2.0
_USUAL_HDOP = 1.5


@dataclass
class Epoch:
    """The sentences that share a time of day, by type."""

    seconds: float
    line: int
    sentences: dict[str, Any] = field(default_factory=dict)
    mode: int = 0  # the best that a GSA gave for any constellation


@dataclass
class Held:
    """What a receiver says less often than it gives a position."""

    quality: int = 0
    gst: Any = None
    mode: int = 0

    def update(self, epoch: Epoch, quality: int) -> None:
        kept = self.gst if quality == self.quality else None
        self.quality, self.gst = quality, epoch.sentences.get("GST", kept)
        self.mode = epoch.mode or self.mode


def _float(text: Any) -> float:
    return math.nan if text in (None, "") else float(text)


def _sentences(path: Path, dropped: Counter[str]) -> Iterator[tuple[int, Any]]:
    """Each sentence with its line. A GSA comes as its mode alone."""
    import pynmea2

    # A sentence without a checksum is damaged, unless the file has none at all.
    unchecked, any_checked, first_bad = [], False, 0
    modes: list[tuple[int, int]] = []
    for number, line in lines(path):
        for found in READ.finditer(line):
            if found[2]:
                if any_checked:
                    yield number, int(found[2])
                else:
                    modes.append((number, int(found[2])))
            elif found[1]:
                any_checked = True
                try:
                    yield number, pynmea2.parse(found[0])
                except pynmea2.ParseError:
                    dropped["bad checksum"] += 1
                    first_bad = first_bad or number
            elif is_whole(line) or not any_checked:
                unchecked.append((number, found[0]))
            else:
                dropped[warn_cut(path, number)] += 1
    if not any_checked:
        parsed = ((number, pynmea2.parse(text)) for number, text in unchecked)
        yield from heapq.merge(parsed, modes, key=itemgetter(0))
    elif unchecked:
        dropped["bad checksum"] += len(unchecked)
    if bad := dropped["bad checksum"]:
        line_number = first_bad or unchecked[0][0]
        warn(f"{path}, line {line_number}: bad checksum; {counted(bad, 'such sentence')} left out.")


def seconds_of(sentence: Any) -> float | None:
    """Its time of day, if it has one."""
    if not isinstance(stamp := sentence.timestamp, time):
        return None
    return stamp.hour * 3600 + stamp.minute * 60 + stamp.second + round(stamp.microsecond / 1e6, 4)


def _epochs(path: Path, dropped: Counter[str]) -> Iterator[Epoch]:
    recent: dict[float, Epoch] = {}  # a few, since some loggers interleave epochs
    epoch = Epoch(0, 0)
    for number, sentence in _sentences(path, dropped):
        if isinstance(sentence, int):
            epoch.mode = max(epoch.mode, sentence)
            continue
        if (seconds := seconds_of(sentence)) is None:
            if sentence.sentence_type == "GGA":
                dropped["no fix" if sentence.timestamp is None else "malformed"] += 1
            continue
        epoch = recent.setdefault(seconds, Epoch(seconds, number))
        kind = sentence.sentence_type
        if kind == "GGA" and kind in epoch.sentences:
            dropped["repeated"] += 1
        epoch.sentences[kind] = sentence
        if len(recent) > 4:
            yield recent.pop(next(iter(recent)))
    yield from recent.values()


def _quality(sentence: Any) -> int:
    if sentence.sentence_type == "GGA":
        return int(sentence.gps_qual or 0)
    if sentence.sentence_type == "RMC" and sentence.status != "A":
        return 0
    modes = sentence.mode_indicator or "A"
    return next((quality for mode, quality in _QUALITY_OF_MODE.items() if mode in modes), 0)


def fix_of(epoch: Epoch, held: Held) -> list[float] | str:
    """Latitude, longitude, altitude, separation and three sigmas, or why there are none."""
    main = next((epoch.sentences[k] for k in ("GGA", "GNS", "RMC") if k in epoch.sentences), None)
    if main is None:
        held.update(epoch, held.quality)
        return ""
    quality = _quality(main)
    held.update(epoch, quality)
    if quality == 0 or not (main.lat and main.lon):
        return "no fix"
    if quality not in _SIGMA:
        return "not from satellites"
    if main.lat_dir not in ("N", "S") or main.lon_dir not in ("E", "W"):
        return "malformed"
    hdop = _float(getattr(main, "horizontal_dil", None) or getattr(main, "hdop", None))
    sigma = _SIGMA[quality] * (hdop if hdop > 0 else _USUAL_HDOP)
    sigmas = [sigma, sigma, _VERTICAL_RATIO * sigma]
    if gst := held.gst:
        stated = map(_float, (gst.std_dev_longitude, gst.std_dev_latitude, gst.std_dev_altitude))
        sigmas = [
            given if given > 0 else guess for given, guess in zip(stated, sigmas, strict=True)
        ]
    altitude, separation = (_float(getattr(main, name, None)) for name in ("altitude", "geo_sep"))
    if held.mode == 2:
        altitude = math.nan
    return [main.latitude, main.longitude, altitude, separation, *sigmas]


def midnight_of(epoch: Epoch) -> float:
    rmc, zda = epoch.sentences.get("RMC"), epoch.sentences.get("ZDA")
    if rmc and rmc.status == "A" and isinstance(rmc.datestamp, date):
        return unix(rmc.datestamp)
    try:
        return unix(zda.datestamp) if zda else math.nan
    except (TypeError, ValueError):
        return math.nan


def _times(seconds: list[float], midnights: list[float]) -> list[float]:
    """Unix times. An epoch with no date follows on from its neighbours."""
    days = [0]
    for before, now in pairwise(seconds):
        days.append(days[-1] + (now < before - DAY / 2) - (now > before + DAY - 600))
    starts = [midnight - day * DAY for midnight, day in zip(midnights, days, strict=False)]
    start = next((start for start in starts if not math.isnan(start)), 0.0)
    times = []
    for now, day, stated in zip(seconds, days, starts, strict=False):
        # Some receivers turn the date a moment before or after the time.
        if not math.isnan(stated) and not (abs(stated - start) == DAY and min(now, DAY - now) < 2):
            start = stated
        times.append(start + day * DAY + now)
    return times


def read_nmea(path: Path, vehicle: str) -> Sheet:
    dropped: Counter[str] = Counter()
    rows, numbers, seconds, midnights = [], [], [], []
    held = Held()
    for epoch in _epochs(path, dropped):
        try:
            fix = fix_of(epoch, held)
        except ValueError:
            fix = "malformed"
        if isinstance(fix, str):
            dropped.update([fix] if fix else [])
            continue
        rows.append(fix)
        numbers.append(epoch.line)
        seconds.append(epoch.seconds)
        midnights.append(midnight_of(epoch))
    if not rows and not dropped and path.stat().st_size:
        raise InputError(f"{path}: there is no GGA or RMC sentence. Have the receiver send GGA.")
    if not rows:
        warn(f"{path}: the receiver never had a fix.")
    # The geoid is smooth, so one stated separation serves the sentences that have none.
    stated = next((row[3] for row in rows if not math.isnan(row[3])), None)
    fixes = [
        [
            now,
            lat,
            lon,
            altitude + ((stated or 0) if math.isnan(separation) else separation),
            *sigmas,
        ]
        for now, (lat, lon, altitude, separation, *sigmas) in zip(
            _times(seconds, midnights), rows, strict=True
        )
    ]
    sheet = geodetic_fixes(str(path), vehicle, fixes, numbers, dropped)
    sheet.undated = all(map(math.isnan, midnights))
    sheet.form, sheet.separation, sheet.above_sea = "NMEA", stated, stated is None
    return sheet
