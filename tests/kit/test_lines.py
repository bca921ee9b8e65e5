"""Each format, the record, and bad input."""

import inspect
import json
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvcp
from mvcp._cli import main
from mvcp._io.finder import Finder
from mvcp._io.parsers import RecordParser
from mvcp._kit.inlet import LONGEST_LINE, OVERHEAD, Inlet, LineJoiner
from mvcp._kit.records import AnyRecords
from mvcp._log.spec import MEASUREMENTS, TABLES
from tests.kit.kits import (
    ANCHORS,
    NOW,
    ORIGIN,
    Run,
    assert_record_gives,
    lengths,
    les,
    place,
    record,
    sentence,
    xyz,
)

TIMES = np.arange(40) / 10 + 0.013


def lec(time):
    parts = (
        f"AN{n},{name},{','.join(map(str, ANCHORS[name]))},{length:.2f}"
        for n, (name, length) in enumerate(lengths(time).items())
    )
    return f"DIST,4,{','.join(parts)}"


def mc(time):
    words = " ".join(f"{round(1000 * length):08x}" for length in lengths(time).values())
    return f"mc 0f {words} 00de df {round(1000 * time):08x} t0:0"


def arduino(time):
    return "\r\n".join(f"from: {name}\t Range: {r:.2f} m" for name, r in lengths(time).items())


def with_places(time):
    links = [
        {"to": name, "range": length, **dict(zip("xyz", ANCHORS[name], strict=True))}
        for name, length in lengths(time).items()
    ]
    return json.dumps({"links": links})


def table(time):
    header = "anchor;dist_mm\n" * (time == TIMES[0]).item()
    return header + "\n".join(f"{name};{1000 * r:.0f}" for name, r in lengths(time).items())


@pytest.mark.parametrize("line", [les, lec, with_places, mc, arduino, record, table])
def test_lines_with_no_stamp_get_their_time_of_arrival(line, site, tmp_path):
    run = Run(None if line in (les, lec, with_places) else site, tmp_path / "log", height=(0, 2))
    for time in TIMES:
        run.feed(time, line(time))
    rows = run.finish()
    assert_allclose([row["time"] - NOW for row in rows], np.arange(1, 41) / 10, atol=1e-6)
    assert rows[-1]["status"] == "ok"
    assert math.dist(xyz(rows[-1]), place(4)) < 0.2
    assert not run.notes.warnings
    assert_record_gives(tmp_path / "log", rows)


@pytest.mark.parametrize("options", [{}, {"rate": 2}, {"method": "joint"}, {"origin": ORIGIN}])
def test_a_fleets_log_gives_the_rows_of_locate(options, tmp_path):
    log = mvcp.simulate("corners", duration=1.5, vehicles=6)
    log.save(tmp_path / "site")
    lines = [
        dict(zip(columns, row, strict=True))
        for columns in (log.ranges, log.fixes)
        for row in zip(*(column.tolist() for column in columns.values()), strict=True)
    ]
    run = Run(tmp_path / "site", tmp_path / "log", **options)
    for line in sorted(lines[::-1], key=lambda line: line["time"]):
        run.feed(0, json.dumps(line))
    rows, tracks = run.finish(), mvcp.locate(log, **options)
    assert list(rows[0]) == list(tracks._columns())
    assert_allclose(np.array([xyz(row) for row in rows], float), tracks.position, atol=2e-6)
    assert_record_gives(tmp_path / "log", rows)


@pytest.mark.parametrize("kind", MEASUREMENTS)
def test_every_table_of_measurements_reaches_the_fleet(kind, site, tmp_path):
    spec, run = TABLES[kind], Run(site, tmp_path / "log")
    assert kind in inspect.signature(mvcp.Fleet.step).parameters
    row = dict.fromkeys(spec.forms[0].required, 1.0)
    row |= zip(spec.ids, ("tag", "A0", "A1"), strict=False)
    for time in TIMES[:5]:
        run.feed(time, record(time))
        run.feed(time, json.dumps(row | {"time": NOW + time}))
    run.finish()
    assert sum(run.tracker.counts()[kind].values()) == (25 if kind == "ranges" else 5)
    assert (tmp_path / "log" / f"{kind}.csv").exists()


@pytest.mark.parametrize("method", ["mvcp", "joint", "paper"])
def test_an_anchor_that_is_heard_later_joins_the_running_fleet(method, tmp_path):
    run = Run(None, tmp_path / "log", method=method)
    for time in TIMES:
        run.feed(time, les(time, {"00": (5, -3, 2), **ANCHORS} if time > 2 else ANCHORS))
    rows = run.finish()
    assert {row["vehicle"] for row in rows} == {"tag"}
    assert len(mvcp.read_log(tmp_path / "log").stations["id"]) == 5
    assert_record_gives(tmp_path / "log", rows)


def test_an_anchor_moves_only_if_two_lines_say_so_and_the_site_does_not(site):
    moved = {**ANCHORS, "A0": (1, 0, 2.5)}
    for run, last in ((Run(), 1), (Run(site), 0)):
        for time, anchors in enumerate([ANCHORS, moved, ANCHORS]):
            run.feed(time, les(0, anchors))
        assert run.setup.stations["A0"]["x"] == 0
        for time in (3, 4):
            run.feed(time, les(0, moved))
        assert run.setup.stations["A0"]["x"] == run.warned("A0 has moved") == last


@pytest.mark.parametrize("scale", [1.04, 100])
def test_a_sites_scale_offsets_and_unknown_stations_apply(scale, site, tmp_path):
    (site / "mvcp.toml").write_text(f"range_scale = {scale}\nheight = [0, 2]\nrange_bias = 0\n")
    (site / "radios.csv").write_text(f"id,offset\nA1,{0.8 * scale}\n")
    with (site / "stations.csv").open("a") as stations:
        stations.write("B,,,\n")
    run = Run(site, tmp_path / "log")
    for time in TIMES:
        for name, length in {**lengths(time), "B": 3}.items():
            run.feed(
                time, json.dumps({"to": name, "range": scale * (length + 0.8 * (name == "A1"))})
            )
    rows = run.finish()
    assert {row["vehicle"] for row in rows} == {"tag"}
    assert math.dist(xyz(rows[-1]), place(4)) < 0.1
    assert_record_gives(tmp_path / "log", rows)


@pytest.mark.parametrize(
    "line",
    [
        '{"t":{"sec":%d,"nsec":5},"id":"T%d","links":[{"id":1,"dist_mm":%d},{"id":"B","dist_mm":2.5}]}',
        '{"time":"12:00:0%d","ranges":[%d,0,"%d.5"]}',
        '{"time_ms":%d,"vehicle":%d,"x":1,"y":null,"z":%d.5,"sigma":0.5}',
        '{"links":[{"to":"A","range":%d.0,"sigma":%d},{"to":"B","range":%d.0}]}',
        '{"ranges":{"A0":%d,"A1":%d.5,"A2":%d}}',
    ],
)
def test_a_layout_that_was_seen_before_reads_as_import_reads_it(line):
    finder = Finder(stations=ANCHORS)
    ours, theirs = AnyRecords(finder, ""), RecordParser(finder, "")
    for n in range(1, 4):
        rows = ours.rows(record := json.loads(line % (n, n + 1, n + 2)))
        assert rows
        assert repr(rows) == repr(theirs.rows(record))
    assert len(ours._recipes) == 1


def test_a_start_in_the_site_places_a_vehicle_that_two_stations_hear(site, tmp_path):
    (site / "starts.csv").write_text("vehicle,x,y,z,sigma\ntag,7,4,1,0.2\n")
    run = Run(site, tmp_path / "log", height=(1, 1))
    for time in TIMES:
        run.feed(time, les(time, {name: ANCHORS[name] for name in ("A0", "A1")}))
    rows = run.finish()
    assert math.dist(xyz(rows[-1]), place(4)) < 0.3
    assert_record_gives(tmp_path / "log", rows)


def test_a_tags_own_solution_beside_its_ranges_is_no_station():
    run = Run()
    for time in TIMES:
        for name in ANCHORS:
            run.feed(time, json.dumps({"to": name, "range": 5, "x": 1, "y": 2, "z": 3}))
    assert not run.setup.stations
    assert run.warned("ranges alone cannot place a fleet")


def receiver(second, kinds=("GGA", "RMC", "GST")):
    clock, where = f"0800{second:05.2f}", f"4807.{380 + int(second):04d},N,01131.0000,E"
    bodies = {
        "GGA": f"GNGGA,{clock},{where},1,08,0.9,545.4,M,46.9,M,,",
        "RMC": f"GNRMC,{clock},A,{where},0.1,0.0,150127,,,A",
        "GST": f"GNGST,{clock},1.0,1.0,1.0,0.0,0.7,0.8,1.5",
    }
    return [*(sentence(bodies[kind]) for kind in kinds), sentence("GPGSV,1,1,00")]


@pytest.mark.parametrize("kinds", [("GGA", "RMC", "GST"), ("RMC", "GGA"), ("RMC",)])
def test_a_receivers_lines_give_the_fixes_of_its_file(kinds, tmp_path):
    run, lines = Run(None, tmp_path / "log"), []
    for second in range(8):
        lines += receiver(second, kinds)
        run.feed(second, "\r\n".join(receiver(second, kinds)))
    assert run.rows[-1]["time"] == pytest.approx(NOW + 6.9)  # the last fix did not wait for more
    run.feed(7, receiver(8)[0].replace("545", "999"))
    rows = run.finish()
    (tmp_path / "tag.nmea").write_text("\n".join(lines) + "\n")
    whole, recorded = mvcp.read_log(tmp_path / "tag.nmea"), mvcp.read_log(tmp_path / "log")
    for column in whole.fixes.keys() - {"vehicle"}:
        assert_allclose(recorded.fixes[column], whole.fixes[column], atol=1e-6, rtol=0)
    assert run.tracker.counts()["lines"] == {"bad checksum": 1}
    assert_record_gives(tmp_path / "log", rows)


def test_fixes_beside_local_stations_need_an_origin(site):
    run = Run(site)
    run.feed(0, json.dumps({"lat": 48, "lon": 11, "height": 5}))
    assert run.warned("--origin")
    assert run.tracker.counts() == {"fixes": {"no origin": 1}}


def test_a_range_that_both_ends_report_counts_once(site, tmp_path):
    run = Run(site, tmp_path / "log")
    for time in TIMES + 0.08:
        length = math.dist(place(time), place(time, 2)) + time / 1000
        run.feed(time, f"{record(time, tag='a')}\n{record(time, tag='b', phase=2)}")
        run.feed(time, json.dumps({"from": "a", "to": "b", "range": length}))
        run.feed(time + 0.02, json.dumps({"from": "b", "to": "a", "range": length}))
    assert_record_gives(tmp_path / "log", run.finish())
    assert run.tracker.counts()["ranges"]["logged by both ends"] == len(TIMES)


def test_a_record_takes_a_column_that_comes_later(site, tmp_path):
    run = Run(site, tmp_path / "log")
    for time in TIMES[:6]:
        run.feed(time, json.dumps({"to": "A0", "range": 5, **({"sigma": 2} if time > 0.3 else {})}))
    run.finish()
    assert_allclose(mvcp.read_log(tmp_path / "log").ranges["sigma"], [np.nan] * 3 + [2] * 3)


BAD = [
    b"\xff\xfe\x00 dwm> ",
    b"{not json",
    b'{"to": "A0", "range": }',
    b'{"to": "A0", "range": "far"}',
    b'{"to": "", "range": 1}',
    b'{"to": "A0", "range": NaN}',
    b'{"to": "A0", "range": 1e999}',
    b'{"to": "A0", "range": 1, "time": null}',
    b'{"to": "A0", "range": 1, "time": 1e300}',
    b'{"to": "A0", "range": 1, "time": 3}',
    b'{"to": "tag", "range": 1}',
    b'{"from": "plumless", "to": "buckeroo", "range": 1}',
    b'{"id": "B", "x": null, "y": 0, "z": 0}',
    b'{"vehicle": "q", "x": 0, "y": 0, "z": 0, "sigma": -1, "time": 1800000000}',
    b'{"start": {"x": 0, "y": 0, "z": 0, "sigma": -1}}',
    b'{"lat": 91, "lon": 0}',
    b'{"vehicle": "n", "status": "ok", "cov_xx": []}',
    b'{"a":' * 5000,
    b"A0[0.00,0.00]=1.0",
    b"$GPGGA,,,,,,0,00,,,,,,,*66",
    b'a,"b\rc,\x00',
    b"x" * (LONGEST_LINE + 1),
]


@pytest.mark.filterwarnings("ignore:.*horizontal fixes")
def test_bad_lines_are_counted_and_change_nothing(site, tmp_path):
    clean, run = Run(site), Run(site, tmp_path / "log")
    for index, time in enumerate(TIMES):
        for each in (clean, run):
            each.feed(time, record(time, NOW + time))
        if index < len(BAD):
            before = run.tracker.counts(), run.tracker._waiting
            run.feed(time, BAD[index])
            assert (run.tracker.counts(), run.tracker._waiting) != before, BAD[index][:60]
    rows = [row for row in run.finish() if row["vehicle"] == "tag"]
    assert_allclose([xyz(row) for row in rows], [xyz(row) for row in clean.finish()], atol=0.01)
    assert run.warned("same CRC-32")
    assert b"] {not json\n" in (tmp_path / "log" / "received.lines").read_bytes()


def test_a_retained_message_may_place_a_station_but_is_no_measurement():
    run = Run()
    run.feed(0, les(0), "tag", retained=True)
    assert (len(run.setup.stations), run.finish()) == (4, [])


def test_a_full_queue_drops_the_oldest_and_counts_them():
    inlet = Inlet(10 * (OVERHEAD + 4))
    for number in range(100):
        inlet.put(b"%03d\n" % number)
    inlet.end()
    assert [int(packet.text) for packet in iter(lambda: inlet.take(0), None)] == [*range(90, 100)]
    assert inlet.overflow == 90


def test_pieces_become_whole_lines():
    joiner = LineJoiner(mid_line=True)
    pieces = [b"il of", b" a line\r\nfir", b"st\rsec", b"ond\n", *[b"x" * LONGEST_LINE] * 3]
    assert b"".join(map(joiner.whole, pieces)).split() == [b"first", b"second"]
    assert len(joiner.rest) == LONGEST_LINE + 1


@pytest.mark.parametrize(
    ("flags", "line"),
    [
        (
            ["--fields", "time=at,to=seen[].A,range_mm=seen[].R"],
            '{{"at":{},"seen":[{{"A":"{}","R":{}}}]}}',
        ),
        (["--pattern", r"peer (?P<to>\w+): (?P<range_mm>\d+)"], "[{}] peer {}: {}"),
    ],
)
def test_the_command_takes_the_fields_and_patterns_of_import(flags, line, site, tmp_path, capsys):
    lines = [line.format(t, n, round(1000 * r)) for t in TIMES for n, r in lengths(t).items()]
    (tmp_path / "kit.txt").write_text("\n".join(lines))
    assert main(["live", f"{tmp_path}/kit.txt", "--site", str(site), "--vehicle=T", *flags]) == 0
    out, err = capsys.readouterr()
    last = json.loads(out.splitlines()[-1])
    assert (last["time"], last["vehicle"]) == (4, "T")
    assert math.dist(xyz(last), place(4)) < 0.2
    assert "ranges: 1" in err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("{0}/absent", "cannot be opened as a serial port"),
        ("{0}/site", "SOURCE is"),
        ("mqtt:///topic", "has no host"),
        ("mqtt://127.0.0.1:1/a#", "must be a level"),
        ("{0}/site/stations.csv", "gave no measurement"),
        ("- --record {0}/site", "already holds stations.csv"),
        ("- --site {0}/site --nmea 0", "--origin"),
        ("- --wait -1", "--wait must be"),
    ],
)
def test_a_wrong_command_says_what_to_do(arguments, words, site, tmp_path, capsys):
    pytest.importorskip("serial")
    pytest.importorskip("paho.mqtt")
    assert main(["live", *arguments.format(tmp_path).split()]) == 2
    assert words in capsys.readouterr().err
