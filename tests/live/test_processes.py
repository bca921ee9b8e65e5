import json
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest

import mvcp
from mvcp._cli import main


def column(rows, *names):
    return np.array([[row[name] for name in names] for row in rows], float)


def error_of(rows, log):
    tracks = mvcp.Tracks(
        column(rows, "time")[:, 0], [row["vehicle"] for row in rows], column(rows, *"xyz")
    )
    return mvcp.evaluate(tracks, log).rmse


def heard(missing, count):
    """Whether `count` epochs have lacked just that many neighbours."""
    return lambda rows: sum(row["missing"] == missing for row in rows) >= count


@pytest.mark.slow
def test_five_nodes_go_on_when_one_dies_or_stalls_and_it_rejoins(launch, ports, tmp_path):
    # Only D1 to D4 have fixes or stations, so D5 has a position only if the network works.
    whole = mvcp.simulate("all-links", duration=300, vehicles=5)
    ranges, fixes = whole.ranges, whole.fixes
    kept = (ranges["from"] != "D5") | np.char.startswith(ranges["to"], "D")
    log = mvcp.Log(
        whole.stations,
        {name: values[kept] for name, values in ranges.items()},
        {name: values[fixes["vehicle"] != "D5"] for name, values in fixes.items()},
        truth=whole.truth,
        options=whole.options,
    )
    log.save(tmp_path / "log")
    common = ["--replay", tmp_path / "log", "--start", time.time(), "--rounds", 4]
    common += ["--speed", 0.25]  # a round has 80 ms, which a busy machine also meets
    common += ["--peers", ",".join(map(str, ports))]
    nodes = [launch(f"D{i + 1}", "--port", port, *common) for i, port in enumerate(ports)]

    def placed(rows):
        return sum(row["status"] == "ok" and row["missing"] == 0 for row in rows) >= 10

    nodes[4].wait_for(placed)
    nodes[0].wait_for(heard(0, 3))

    nodes[4].popen.kill()
    nodes[4].popen.wait()
    alone = nodes[0].wait_for(heard(1, 10))
    assert error_of(alone, log) < 0.5

    nodes[4] = launch("D5", "--port", ports[4], *common)
    back = nodes[4].wait_for(placed)
    assert error_of([row for row in back if row["status"] == "ok"][-3:], log) < 5
    nodes[0].wait_for(heard(0, 3))

    nodes[1].popen.send_signal(signal.SIGSTOP)
    assert error_of(nodes[0].wait_for(heard(1, 10)), log) < 0.5
    nodes[1].popen.send_signal(signal.SIGCONT)
    nodes[0].wait_for(heard(0, 3))
    assert all(node.popen.poll() is None for node in nodes)


def replayed(tmp_path, capsys, *flags):
    log = mvcp.simulate("all-links", duration=2, vehicles=1)
    log.save(tmp_path / "log")
    assert main(["node", "D1", "--replay", str(tmp_path / "log"), *map(str, flags)]) == 0
    return log, list(map(json.loads, capsys.readouterr().out.splitlines()))


def test_a_replay_keeps_pace_and_ends_with_the_log(clock, tmp_path, capsys):
    began = clock.now
    log, rows = replayed(tmp_path, capsys, "--rate", 2)
    assert [row["time"] for row in rows] == [0, 0.5, 1, 1.5, 2]
    assert clock.now - began == pytest.approx(2, abs=0.1)
    assert error_of(rows[:-1], log) < 0.5


def test_a_late_starter_joins_at_the_present(clock, tmp_path, capsys):
    _, rows = replayed(tmp_path, capsys, "--start", clock.now - 1.55)
    assert [row["time"] for row in rows] == [1.6, 1.7, 1.8, 1.9]


def test_lines_from_a_file_give_what_locate_gives(launch):
    log = mvcp.simulate("all-links", duration=3, vehicles=1)
    stations, *measured = (
        [
            dict(zip(table, row, strict=True))
            for row in zip(*map(np.ndarray.tolist, table.values()), strict=True)
        ]
        for table in (log.stations, log.fixes, log.ranges)
    )
    rows = sorted([*measured[0], *measured[1]], key=lambda row: row["time"])
    junk = [b"{", b"[1]", b"\xff\xfe", b"[" * 200_000, {"time": 1, "to": "S1", "range": "far"}]
    stray = [{"time": 1e9, "x": 0, "y": 0}, {"time": 0.5, "to": "S1", "range": -4500}]
    node = launch("D1")
    node.write(*stations, *rows[:50], *junk, b"", *stray, *rows[50:])
    status, errors = node.finish()
    assert status == 0
    assert "line 59 is skipped: it is not JSON" in errors
    assert "lines: 5 skipped" in errors
    assert "1 invalid" in errors
    expected = mvcp.locate(mvcp.Log(log.stations, log.ranges, log.fixes))
    np.testing.assert_allclose(column(node.rows, *"xyz"), expected.position, atol=1e-9)


def test_long_gaps_in_the_lines_are_stepped_over(launch):
    node = launch("a")
    node.write(*({"time": t, "x": 1, "y": 2, "z": 3} for t in (1e6, 0, 30, 60, 1e5, 1e5 + 0.1)))
    assert node.finish()[0] == 0
    assert [row["time"] for row in node.rows] == [0, 30, 60, 1e5, 1e5 + 0.1]


def help_each_other(launch, a_flags, b_flags):
    """Only `a` measures the range, which is all that `b` has to mend its fixes with."""
    # Few rounds are long ones, and the wait is for any one epoch in which they were met.
    a, b = launch("a", "--rounds", 2, *a_flags), launch("b", "--rounds", 2, *b_flags)

    def measure():
        now = time.time()
        a.write({"time": now, "x": 0, "y": 0, "z": 0, "sigma": 0.01})
        a.write({"time": now, "to": "b", "range": 20})
        b.write({"time": now, "x": 22, "y": 0, "z": 0, "sigma": 3})

    b.wait_for(lambda rows: any(abs((row["x"] or 0) - 20) < 0.5 for row in rows), measure)
    assert a.finish()[0] == b.finish()[0] == 0


def test_a_live_range_serves_both_ends(launch, ports):
    help_each_other(launch, ("--port", ports[0]), ("--peers", ports[0]))


def test_tls_comes_from_a_config_file(launch, ports, tmp_path):
    openssl = shutil.which("openssl") or pytest.skip("needs openssl (Debian: openssl)")
    key, certificate = str(tmp_path / "key.pem"), str(tmp_path / "certificate.pem")
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=node"
    request += " -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    subprocess.run([openssl, *request.split(), "-keyout", key, "-out", certificate], check=True)
    tls = {"root_ca_certificate": certificate, "enable_mtls": True}
    for side in ("listen", "connect"):
        tls |= {f"{side}_private_key": key, f"{side}_certificate": certificate}
    for side in ("listen", "connect"):
        config = {
            side: {"endpoints": [f"tls/127.0.0.1:{ports[0]}"]},
            "transport": {"link": {"tls": tls}},
        }
        (tmp_path / side).write_text(json.dumps(config))
    help_each_other(launch, ("--config", tmp_path / "listen"), ("--config", tmp_path / "connect"))
