"""The lines that kits print, and that terminals stamp."""

from pathlib import Path

import pytest

import mvcp
from mvcp._io.finder import Finder
from mvcp._io.line_reader import LineReader
from mvcp._io.parsers import JsonLines, PatternLines, compile_pattern
from mvcp._io.presets import preset_for
from tests.files.helpers import NMEA_TIME, assert_same_table, gga, rmc

LES = "A0[0.00,0.00,2.00]=3.10 A1[4.00,0.00,2.00]=2.95 le_us=3000 est[2.10,1.90,0.80,90]"
LEC = "DIST,2,AN0,A0,0.00,0.00,2.00,3.10,AN1,A1,4.00,0.00,2.00,2.95,POS,2.10,1.90,0.80,90"
MC = "mc 03 00000c1c 00000b86 00000000 ffffffff 00de df {:08x} t0:0"
ARDUINO = "from: A0\t Range: 3.10 m\t RX power: -71.50 dBm"
FORMATS = {
    "les": (LES, ""),
    "lec": (LEC, ""),
    "spaced lec": (LEC.replace(",", ", ") + "\0", ""),
    "mc": (MC.format(0), ""),
    "arduino": (ARDUINO + "\t from: A1\t Range: 2.95 m", ""),
    "json": ('{"ranges": {"A0": 3.1, "A1": 2.95}}', ""),
    "pattern": ("peer=A0/3100 peer=A1/2950", r"--pattern peer=(?P<to>\w+)/(?P<range_mm>\d+)"),
    "wide pattern": ("R 3.1 2.95", r"--pattern R\s(?P<A0>\S+)\s(?P<A1>\S+)"),
}


def imported(cli, text, flags=""):
    Path("tag.txt").write_text(text)
    result = cli(f"import tag.txt --vehicle T {flags} -o log")
    assert result.status == 0, result.err
    return mvcp.read_log("log"), result


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("stamp", ["", "[2024-01-31 09:30:00.{}] "])
def test_each_format_by_its_stamps_or_by_a_rate(cli, name, stamp):
    line, flags = FORMATS[name]
    second = line.replace("00de", "00df")
    text = f"booting\n{stamp.format(0)}{line}\r\n\n{stamp.format(5)}{second}\r\n"
    log, result = imported(cli, text, f"{flags} --rate 4")
    times = [NMEA_TIME, NMEA_TIME + 0.5] if stamp else [0, 0.25]
    ranges = {"from": ["T"] * 4, "to": ["A0", "A1"] * 2, "range": [3.1, 2.95] * 2}
    assert_same_table(log.ranges, {"time": sorted(times * 2), **ranges})
    assert log.stations["x"].tolist() == ([0, 4] if name in ("les", "lec", "spaced lec") else [])
    assert "not read: 1 other line" in result.out


@pytest.mark.parametrize(
    ("stamp", "time"),
    [
        ("09:30:00.250 -> ", 34200.25),
        ("[09:30:00:250] ", 34200.25),
        ("Jan 31 09:30:00 ", 34200),
        ("01/02/2024 9:30:00 PM\t", 77400),
        ("2024-01-31T10:30:00.25+01:00 ", NMEA_TIME + 0.25),
        ("31.01.2024 09:30:00,25: ", NMEA_TIME + 0.25),
        ("[INFO] [1706693400.25]: ", NMEA_TIME + 0.25),
        ("1706693400250,", NMEA_TIME + 0.25),
        ("[12.500000 0.100000] ", 12.5),
    ],
)
def test_stamps(cli, stamp, time):
    assert imported(cli, f"{stamp}{ARDUINO}\n")[0].ranges["time"].tolist() == [time]


def test_times_of_day_pass_midnight_and_take_a_start(cli):
    text = f"23:59:59.500 -> {ARDUINO}\n00:00:00.500 -> {ARDUINO}\n{ARDUINO}\n"
    log, result = imported(cli, text, "--start 100")
    assert log.ranges["time"].tolist() == [100, 101]
    assert "1 no time" in result.out


def test_the_rest_of_a_cut_line_is_no_stamp(cli):
    log, _ = imported(cli, f"3.10 {LES.partition(' ')[2]}\n{LES}\n{LES}\n", "--rate 1")
    assert log.ranges["time"].tolist() == [0, 1, 1, 2, 2]


def test_a_number_that_does_not_rise_is_no_stamp(cli):
    text = "".join(f"{power} {ARDUINO}\n" for power in (71.5, 70.5, 72.5))
    assert imported(cli, text, "--rate 1")[0].ranges["time"].tolist() == [0, 1, 2]


def test_mc_by_its_own_clock_and_mask(cli):
    first, last = MC.format(2**32 - 100), MC.format(400).replace("mc 03", "mc 02")
    log, result = imported(cli, f"{first}\n{first}\n{last}\n{last[:30]}\n")
    assert (log.ranges["time"] - 2**32 / 1000).tolist() == pytest.approx([-0.1, -0.1, 0.4])
    assert "2 repeated, 1 marked invalid, 1 malformed" in result.out


def test_an_anchor_that_prints_mc_names_each_tag(cli):
    text = "".join(MC.format(9).replace("t0:0", f"a{tag}:0\n") for tag in (0, 3))
    assert imported(cli, text)[0].ranges["from"].tolist() == ["T0", "T0", "T3", "T3"]


def test_lec_counts_the_anchors_that_a_line_lost(cli):
    assert "1 malformed" in imported(cli, LEC.replace("4.00,0.", "") + "\n", "--rate 1")[1].out


def test_a_last_number_that_may_be_cut_is_left_out(cli):
    flags = r"--rate 1 --pattern (?P<to>A\d)=(?P<range>\S+)"
    log, result = imported(cli, "A1=12.25\nA1=1", flags)
    assert (log.ranges["range"].tolist(), "cut short" in result.err) == ([12.25], True)


def test_the_manuals_recipe_for_pozyx(cli):
    Path("range.txt").write_text("START Ranging: \n1234 ms, 3000 mm, -80 dBm\n")
    pattern = r"(?P<time_ms>\d+) ms, (?P<range_mm>\d+) mm"
    assert cli("import range.txt --ids range=tag,0x6069 -o log --pattern", pattern).status == 0
    ranges = {"time": [1.234], "from": ["tag"], "to": ["0x6069"], "range": [3]}
    assert_same_table(mvcp.read_log("log").ranges, ranges)


def test_one_port_with_a_receiver_and_a_kit(cli):
    _, result = imported(cli, f"{gga()}{rmc()}09:30:00.100 -> {ARDUINO}\n")
    assert "1 fix of T and 1 range of T" in result.out
    assert mvcp.read_log("log").ranges["time"].tolist() == [NMEA_TIME + 0.1]


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("(", "not a regular expression"),
        ("Range", "needs a named group"),
        (r"dist=(?P<range>\S+)", "--pattern matches none"),
        (r"Range:\s(?P<range>\S+)", "it holds no ranges"),
    ],
)
def test_a_wrong_pattern(refused, pattern, message):
    Path("tag.txt").write_text(f"09:30:00 {ARDUINO}\n")
    assert message in refused("import tag.txt -o log --pattern", pattern)


@pytest.mark.parametrize("name", FORMATS)
def test_a_line_at_a_time_as_from_a_port(name):
    line, flags = FORMATS[name][0].strip("\0"), FORMATS[name][1]
    if flags:
        parser = PatternLines(compile_pattern(flags.split()[1]), Finder(), "port")
    else:
        parser = JsonLines(Finder(), "port") if name == "json" else preset_for(line)("T")
    reader = LineReader(parser, ["T"])
    assert reader.feed("dwm> ", now=6.0) == []
    rows = [row.values for row in reader.feed(line, now=7.0) if row.kind == "ranges"]
    assert rows[1] == {"time": 7, "from": "T", "to": "A1", "range": 2.95}
