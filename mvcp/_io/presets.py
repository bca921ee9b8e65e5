"""Parsers for the lines that common UWB kits print."""

import re
from typing import Any

from .._errors import InputError
from .._log.sheet import LOCAL
from .parsers import Parsed
from .rows import Malformed, Row

_NUMBER = r"\s*(-?\d+(?:\.\d+)?)"
_STATED = frozenset(["time", "range", *LOCAL])


def _range(to: str, length: float, **more: Any) -> Row:
    return Row("ranges", {"to": to, "range": length, **more}, _STATED)


class Preset:
    """`SIGN` finds a line that is surely of the format."""

    form: str
    SIGN: re.Pattern[str]

    def __init__(self, vehicle: str | None = None) -> None:
        self._vehicle = vehicle
        self._sites: dict[str, tuple[float, ...]] = {}
        self._remarks: dict[str, None] = {}

    def parse(self, line: str) -> Parsed | None:
        raise NotImplementedError

    def remarks(self) -> list[str]:
        return list(self._remarks)

    def _with_sites(self, found: list[tuple[str, ...]]) -> list[Row]:
        """Rows from ids, x, y, z and ranges. A station gets its row when it is first seen."""
        rows = []
        for anchor, *place, length in found:
            site = tuple(map(float, place))
            if anchor not in self._sites:
                self._sites[anchor] = site
                values = {"id": anchor, **dict(zip(LOCAL, site, strict=True))}
                rows.append(Row("stations", values, _STATED))
            elif self._sites[anchor] != site:
                raise InputError(
                    f"anchor {anchor} moves from {self._sites[anchor]} to {site}. "
                    "Split the file where the anchors were set up anew."
                )
            rows.append(_range(anchor, float(length)))
        return rows


class Les(Preset):
    """Qorvo DWM1001: `1A01[0.00,0.00,2.40]=6.02 ... le_us=2900 est[1.00,1.00,1.00,80]`."""

    form = "DWM1001 les"
    SIGN = re.compile(rf"\b(\w+)\[{_NUMBER},{_NUMBER},{_NUMBER}\]={_NUMBER}(?!\S)")

    def parse(self, line: str) -> Parsed | None:
        if "]=" not in line and "le_us" not in line:
            return None
        if "est[" in line:
            self._remarks["not used: the tag's own estimate"] = None
        found, first = self.SIGN.findall(line), re.search(r"\b\w+\[-?\d|le_us|\]=", line)
        garbled = ["malformed"] * (line.count("]=") - len(found))
        return Parsed(first.start() if first else 0, self._with_sites(found), garbled)


class Lec(Preset):
    """Qorvo DWM1001: `DIST,4,AN0,1A01,0.00,0.00,2.40,6.02,AN1,...,POS,5.47,2.02,1.00,70`."""

    form = "DWM1001 lec"
    SIGN = re.compile(r"DIST, ?\d+, ?AN\d+,")
    _HEAD = re.compile(r"DIST,(\d{1,2})\b")
    _ANCHOR = re.compile(rf"AN\d+,(\w+),{_NUMBER},{_NUMBER},{_NUMBER},{_NUMBER}(?=,AN|,POS|\s*$)")

    def parse(self, line: str) -> Parsed | None:
        start, line = line.find("DIST"), line.replace(", ", ",")
        if not (head := self._HEAD.search(line)):
            return None
        if "POS," in line:
            self._remarks["not used: the tag's own estimate"] = None
        found = self._ANCHOR.findall(line, head.end())
        garbled = ["malformed"] * (int(head[1]) - len(found))
        return Parsed(start, self._with_sites(found), garbled)


class Mc(Preset):
    """Decawave TREK1000 and its clones: `mc 0f 00000428 00000565 ... 00de df 00025777 t0:0`.

    In hexadecimal: a mask of the valid ranges, four or eight ranges in millimetres, two counters
    and the time in milliseconds. Then t or a for who prints, the tag's number and the anchor's.
    """

    form = "Decawave mc"
    SIGN = re.compile(
        r"\bmc ([\da-f]{2})((?: [\da-f]{8}){4}|(?: [\da-f]{8}){8}) [\da-f]{4} [\da-f]{2} "
        r"([\da-f]{8}) ([ta])(\d+):\d+",
        re.IGNORECASE,
    )
    _last = ""
    _ticks = 0

    def parse(self, line: str) -> Parsed | None:
        if not (found := self.SIGN.search(line)):
            if re.search(r"\bmc [\da-f]{2} ", line):
                raise Malformed("it is not a whole mc line")
            return None
        # Some clones leave the mask 0. An anchor that did not answer reads 0 or -1.
        mask = int(found[1], 16) or 0xFF
        lengths = {n: int(word, 16) for n, word in enumerate(found[2].split())}
        lengths = {n: length for n, length in lengths.items() if 0 < length < 1 << 31}
        if ticks := int(found[3], 16):
            # The counter wraps at 2^32.
            self._ticks = ticks + (max(self._ticks - ticks + (1 << 31), 0) >> 32 << 32)
        time = self._ticks / 1000 if ticks else None
        repeated, self._last = found[0] == self._last, found[0]
        if repeated:
            return Parsed(found.start(), [], ["repeated"] * len(lengths), time)
        tag = self._vehicle if self._vehicle and found[4] in "tT" else f"T{found[5]}"
        rows = [
            _range(f"A{n}", length / 1000, **{"from": tag})
            for n, length in lengths.items()
            if mask >> n & 1
        ]
        return Parsed(found.start(), rows, ["marked invalid"] * (len(lengths) - len(rows)), time)


class Dw1000(Preset):
    """The examples of the Arduino DW1000 library: `from: 1782  Range: 6.02 m  RX power: ...`."""

    form = "Arduino DW1000 lines"
    SIGN = re.compile(rf"\bfrom:\s*(\w+)\s+Range:{_NUMBER}\s?m\b", re.IGNORECASE)

    def parse(self, line: str) -> Parsed | None:
        found = list(self.SIGN.finditer(line))
        if not found and "Range:" in line:
            raise Malformed("it is not of the form 'from: ID Range: METRES m'")
        rows = [_range(match[1], float(match[2])) for match in found]
        return Parsed(found[0].start(), rows) if found else None


PRESETS: tuple[type[Preset], ...] = (Les, Lec, Mc, Dw1000)


def preset_for(text: str) -> type[Preset] | None:
    """The format of these lines, if it is a known one."""
    return next((preset for preset in PRESETS if preset.SIGN.search(text)), None)
