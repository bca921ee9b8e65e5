"""Reading ranges and writing tracks. Each read is a process of its own, to measure its memory."""

import json
import subprocess
import sys

import numpy as np
import pytest

import mvcp
from mvcp._core.render import render

VEHICLES, STATIONS, RANGES_A_SECOND = 1_000, 16, 10_000
MOST_SECONDS, MOST_GB = 15, 1.5  # for ten million rows
CHUNK = 100_000

# ru_maxrss would include the memory of the parent at the time of the fork.
READ = """
import json, re, sys, time
import mvcp
start = time.process_time()
log = mvcp.read_log(sys.argv[1])
seconds = time.process_time() - start
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e9
rows = log._count("ranges") + sum(log._dropped["ranges"].values())  # a few repeat by chance
print(json.dumps({"rows": rows, "cpu_seconds": seconds, "peak_gb": peak}))
"""


def write_ranges(path, rows, form):
    """Random links at Unix times. Rows share a time in tenths of a second, but for ISO times."""
    rng = np.random.default_rng(0)
    names = [f"D{n}".encode() for n in range(VEHICLES)] + [b"S%d" % n for n in range(STATIONS)]
    order = rng.permutation(rows) if form == "shuffled" else np.arange(rows)
    with path.open("wb") as file:
        file.write(b"time;from;to;range\r\n" if form == "spreadsheet" else b"time,from,to,range\n")
        for start in range(0, rows, CHUNK):
            time = 1.7e9 + order[start : start + CHUNK] / RANGES_A_SECOND
            source = rng.integers(VEHICLES, size=CHUNK)
            target = (source + rng.integers(1, len(names), CHUNK)) % len(names)
            table = np.array([time, source, target, rng.uniform(1, 60, CHUNK)])
            if form == "iso-times":
                stamps = np.datetime_as_string(np.rint(time * 1e6).astype("M8[us]"), timezone="UTC")
                table[0], style = np.arange(CHUNK), stamps.astype(bytes).tolist()
            else:
                style = 1
            text = render(table, [style, names, names, 3], ord(","))
            if form == "spreadsheet":
                text = text.translate(bytes.maketrans(b",.", b";,")).replace(b"\n", b"\r\n")
            file.write(text)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
@pytest.mark.benchmark(group="read ranges.csv")
@pytest.mark.parametrize(
    ("rows", "form"),
    [
        (1_000_000, "plain"),
        (3_000_000, "plain"),
        *((10_000_000, form) for form in ("plain", "shuffled", "spreadsheet", "iso-times")),
    ],
)
def test_read(benchmark, tmp_path, rows, form):
    file = tmp_path / "ranges.csv"
    write_ranges(file, rows, form)
    command = [sys.executable, "-c", READ, tmp_path]
    result = json.loads(benchmark.pedantic(subprocess.check_output, (command,), rounds=1))
    file.unlink()
    benchmark.extra_info.update(result)
    print(f"{form}: {result}")
    assert result["rows"] == rows
    assert result["cpu_seconds"] < MOST_SECONDS
    assert result["peak_gb"] < MOST_GB


@pytest.mark.benchmark(group="write a million rows of tracks")
@pytest.mark.parametrize("extension", ["csv", "geojson", "tum"])
def test_write(benchmark, tmp_path, extension):
    rng, rows = np.random.default_rng(0), 1_000_000
    tracks = mvcp.Tracks(
        np.arange(rows) // 100 / 10,
        np.arange(rows) % 100,
        rng.uniform(0, 200, (rows, 3)),
        velocity=rng.normal(0, 10, (rows, 3)),
        covariance=rng.uniform(0.001, 0.01, (rows, 1, 1)) * (np.eye(3) + 0.1),
        origin=(48, 11, 500),
    )
    benchmark.pedantic(tracks.save, (tmp_path / f"tracks.{extension}",), rounds=2)
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) > 30 * rows
