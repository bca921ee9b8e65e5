"""Against a pseudo-terminal, Mosquitto, gpsd and Chromium."""

import http.client
import json
import math
import os
import select
import socket
import sys
import tty
from contextlib import closing
from itertools import count
from types import SimpleNamespace

import numpy as np
import pymap3d
import pytest

import mvcp
from tests.kit.kits import ANCHORS, ORIGIN, assert_record_gives, les, place, record, xyz
from tests.live.ports import free_ports

pytestmark = pytest.mark.slow
serial = pytest.importorskip("serial", reason="needs pyserial, of the extra 'kit'")
publish = pytest.importorskip("paho.mqtt.publish", reason="needs paho-mqtt, of the extra 'kit'")


class Terminal:
    """A device under a lasting name, as udev gives."""

    def __init__(self, link):
        self.link = link
        self.device, self._port = os.openpty()
        tty.setraw(self._port)
        link.symlink_to(os.ttyname(self._port))

    def read(self):
        return os.read(self.device, 4096) if select.select([self.device], [], [], 0)[0] else b""

    def close(self):
        self.link.unlink()
        os.close(self.device)
        os.close(self._port)


def connect(port):
    try:
        return socket.create_connection(("127.0.0.1", port), 180)
    except ConnectionRefusedError:
        return None


def test_a_serial_port_is_unplugged_and_the_record_outlives_a_kill(live, tmp_path):
    link, log, process = tmp_path / "tag", tmp_path / "log", None
    for plugging, time in enumerate((0, 0.2), 1):
        with closing(Terminal(link)) as terminal:
            process = process or live(link, "--send", r"les\r", "--record", log, "--height", "0,2")
            process.says("is connected", plugging)
            assert process.until(terminal.read) == b"les\r"
            process.until(
                lambda time=time, process=process: any(
                    row["status"] == "ok" and math.dist(xyz(row), place(time)) < 0.04
                    for row in process.rows
                ),
                lambda time=time: os.write(terminal.device, f"{les(time)}\r\n".encode()),
            )
            os.write(terminal.device, b"A0[0.00,0.00,2.50]=7")  # a line that is cut off
        process.says("is lost", plugging)
    process.kill()
    assert_record_gives(log, process.rows)
    assert 7 not in mvcp.read_log(log).ranges["range"]


def test_a_broker_is_restarted(start, live, site, tmp_path):
    (port,) = free_ports(1)
    config = tmp_path / "mosquitto.conf"
    config.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
    process = None
    for run, times in enumerate(np.arange(40).reshape(2, -1) / 10, 1):
        broker = start("mosquitto", "-c", config)
        broker.until(lambda: connect(port)).close()
        process = process or live(f"mqtt://me:secret@127.0.0.1:{port}/tags/+/#", "--site", site)
        process.says("is connected", run)
        messages = [
            (f"tags/{tag}/uwb", json.dumps(json.loads(record(t, t, phase=phase)), indent=1), 1)
            for t in times.tolist()
            for phase, tag in enumerate(("T0", "T1"))
        ]
        publish.multiple(messages, "127.0.0.1", port)
        process.until(lambda run=run, process=process: len(process.rows) >= 40 * run - 2)
        broker.kill()
        process.says("is lost", run)
    for phase, row in enumerate(process.rows[-2:]):
        assert (row["time"], row["vehicle"]) == (3.8, f"T{phase}")
        assert math.dist(xyz(row), place(3.8, phase)) < 0.15
    process.popen.terminate()
    assert process.finish() == 143
    assert "secret" not in process.said


def test_a_broker_that_refuses_is_an_error(start, live, tmp_path):
    (port,) = free_ports(1)
    config = tmp_path / "mosquitto.conf"
    config.write_text(f"listener {port} 127.0.0.1\nallow_anonymous false\n")
    start("mosquitto", "-c", config).until(lambda: connect(port)).close()
    process = live(f"mqtt://127.0.0.1:{port}/tags")
    assert process.finish() == 2
    assert "refuses the connection: Not authorized" in process.said


def test_gpsd_takes_it_for_a_receiver(start, live, site):
    origin = ",".join(map(str, ORIGIN))
    process = live("-", "--site", site, "--origin", origin, "--geoid", 25, "--nmea", 0)
    (port,) = free_ports(1)
    # Without -G, gpsd listens on loopback only.
    gpsd = start("gpsd", "-N", "-n", "-b", "-S", port, process.says(r"tcp://127.0.0.1:\d+"))
    times, reports, text = (1_700_000_000 + n / 10 for n in count()), [], bytearray()

    def latest(kind):
        while select.select([client], [], [], 0)[0] and (piece := client.recv(1 << 16)):
            text.extend(piece)
        reports[:] = map(json.loads, text.split(b"\n")[:-1])
        return next((report for report in reports[::-1] if report["class"] == kind), {})

    def measure():
        time = next(times)
        process.write(record(time, time))

    with gpsd.until(lambda: connect(port)) as client:
        client.sendall(b'?WATCH={"enable":true,"json":true}\n')
        process.until(lambda: latest("GST").get("lat") and len(process.rows) > 30, measure)
        fix = process.until(
            lambda: {"altHAE", "time", "track"} <= (r := latest("TPV")).keys() and r, measure
        )
        time = np.datetime64(fix["time"][:-1]).astype("int64") / 1000
        process.until(lambda: process.rows[-1]["time"] >= time)
        row = min(process.rows, key=lambda row: abs(row["time"] - time))
        assert (fix["mode"], row["time"]) == (3, pytest.approx(time, abs=1e-3))
        seen = pymap3d.geodetic2enu(fix["lat"], fix["lon"], fix["altHAE"], *ORIGIN)
        assert math.dist(seen, xyz(row)) < 0.002
        assert fix["altMSL"] == pytest.approx(fix["altHAE"] - 25, abs=0.002)
        assert fix["speed"] == pytest.approx(math.hypot(row["vx"], row["vy"]), abs=0.01)
        assert fix["track"] == pytest.approx(
            np.degrees(np.arctan2(row["vx"], row["vy"])) % 360, abs=0.1
        )
        process.until(lambda: latest("TPV")["mode"] == 1)  # the kit has fallen silent


def test_nmea_goes_to_a_serial_port(live, site, tmp_path):
    with closing(Terminal(tmp_path / "autopilot")) as terminal:
        process = live("-", "--site", site, "--origin", "48,11,0", "--nmea", terminal.link)
        text = bytearray()
        process.until(
            lambda: text.extend(terminal.read()) or b",E,1,12," in text,
            lambda: process.write(record(0)),
        )
        assert process.finish() == 0


def test_a_fleet_of_nodes_is_watched(start, live, tmp_path):
    pytest.importorskip("zenoh", reason="needs eclipse-zenoh, of the extra 'live'")
    ports, names = free_ports(2), ["a", "b"]
    listed = ",".join(map(str, ports))
    node = sys.executable, "-m", "mvcp", "node"
    nodes = [
        start(*node, name, "--port", port, "--peers", listed, "--origin", "48,11,0")
        for name, port in zip(names, ports, strict=True)
    ]
    process, times = live(f"zenoh://{listed}", "--view"), count()
    port = int(process.says(r"http://127.0.0.1:(\d+)/"))

    def measure():
        time = next(times) / 10
        for x, each in enumerate(nodes):
            each.write(json.dumps({"time": time, "x": 30 * x, "y": 0, "z": 0, "sigma": 1}))

    def state():
        with closing(http.client.HTTPConnection("127.0.0.1", port, 180)) as connection:
            connection.request("GET", "/state")
            state = json.load(connection.getresponse())
        return state.get("vehicles", {}).get("status") == ["ok", "ok"] and state

    seen = process.until(state, measure)
    assert (seen["vehicles"]["id"], seen["axes"]) == (names, ["east", "north"])
    assert np.allclose(seen["vehicles"]["position"], [[0, 0, 0], [30, 0, 0]], atol=0.1)
    row = process.rows[0]
    process.until(lambda: row in nodes[names.index(row["vehicle"])].rows)
    process.popen.terminate()
    assert process.finish() == 143


def get(port, path, **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", port, 180)) as connection:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status


def test_the_page_follows_the_fleet_and_a_stalled_viewer_holds_nothing_up(live, site, browser):
    with (site / "stations.csv").open("a") as stations:
        stations.write("unheard,5,-2,1\n")
    process = live("-", "--site", site, "--view")
    port = int(process.says(r"http://127.0.0.1:(\d+)/"))
    assert (get(port, "/state", Host="other.test"), get(port, "/else")) == (403, 404)
    with connect(port) as stalled:
        stalled.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n" * 500)
        browser.open(SimpleNamespace(as_uri=lambda: f"http://127.0.0.1:{port}/"))
        process.until(lambda: "5\xa0stations" in "".join(browser.texts("#overview")))
        tags = ("<b>T0</b>", "T1")
        process.write(*(record(t / 10, t / 10, tags[n], n) for t in range(60) for n in range(2)))
        process.until(lambda: len(process.rows) == 118)
        process.until(lambda: browser.value("page.state.time") == 5.8)
    cells, row = browser.texts("#rows tr:first-child td"), process.rows[-2]
    assert cells[:2] == [tags[0], "ok"]
    assert math.dist(map(float, cells[2:5]), xyz(row)) < 0.02
    assert browser.value("map.scene.links.flatMap(({ ends }) => ends).length") == 4 * 2 * len(
        ANCHORS
    )
    assert browser.value("map.scene.vehicles.every(({ ellipse }) => ellipse[0] > 0)")
    process.until(lambda: any("unheard" in text for text in browser.texts("#findings li")))
    browser.resize(360)
    assert browser.value("document.documentElement.scrollWidth") <= 360
    browser.resize(1300)
    assert not browser.problems()
    assert all(url.startswith(f"http://127.0.0.1:{port}/") for url in browser.fetched())
    assert process.finish() == 0
    while "does not answer" not in browser.texts("#state")[0]:
        assert not browser.events("Runtime.exceptionThrown")
