"""Prints the time and peak memory of `mvcp locate`, file to file, and its reader beside pyarrow's.

It needs Linux.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyarrow.csv

import mvcp
from bench.factor_graph import each_epoch_alone
from bench.markdown import print_table
from bench.settings import FIRST_SEED
from mvcp._sim import SCENES, run_scene

# ru_maxrss would include the memory of the parent at the time of the fork.
LOCATE = """
import re, sys, time
from mvcp._cli import main
assert main(["locate", *sys.argv[1:], "--threads", "1"]) == 0
print(time.process_time(), re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def peer_seconds():
    """A range of "corners" in one warm-started Gauss-Newton step of GTSAM."""
    run = run_scene(SCENES["corners"], FIRST_SEED)
    least = min(each_epoch_alone(run)[1] for _ in range(3))
    return least * len(run.time) / len(run.tables.ranges.time)


def locate(folder, *flags):
    """Processor seconds, and the peak memory in MB."""
    outputs = "-o", folder.with_name("tracks.csv"), "--report", folder.with_name("report.html")
    printed = subprocess.check_output(
        [sys.executable, "-c", LOCATE, folder, *outputs, *flags],
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
    )
    seconds, kilobytes = map(float, printed.split()[-2:])
    return seconds, kilobytes / 1000


def _rows(folder, lengths, vehicles):
    peer = peer_seconds()
    for minutes in lengths:
        log = mvcp.simulate("warehouse", FIRST_SEED, 60 * minutes, vehicles)
        ranges = len(log.ranges["time"])
        (log_folder := folder / f"{minutes}").mkdir()
        log.save(log_folder)
        (log_folder / "truth.csv").unlink()
        del log
        for flags in ([], ["--smooth"]):
            seconds, memory = locate(log_folder, *flags)
            each = seconds / ranges
            cells = f"{seconds:.1f}", f"{1e6 * each:.1f}", f"{each / peer:.1f}", f"{memory:.0f}"
            yield f"{minutes:,}", f"{ranges:,}", "".join(f"`{f}`" for f in flags), *cells


def _reader_rows(folder):
    serial = pyarrow.csv.ReadOptions(use_threads=False)
    readers = {
        "`mvcp.read_log`": lambda: mvcp.read_log(folder),
        "`pyarrow.csv.read_csv`": lambda: pyarrow.csv.read_csv(folder / "ranges.csv", serial),
    }
    rows = readers["`pyarrow.csv.read_csv`"]().num_rows
    for name, read in readers.items():
        seconds = []
        for _ in range(3):
            began = time.process_time()
            read()
            seconds.append(time.process_time() - began)
        yield name, f"{1e9 * min(seconds) / rows:.0f}"


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.long_log", description=__doc__)
    parser.add_argument("--minutes", type=int, nargs="+", default=[10, 100, 1000])
    parser.add_argument("--vehicles", type=int, default=10)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, lengths = Path(name), arguments.minutes
        heads = "minutes", "ranges", "flags", "seconds", "µs a range", "× the peer's", "peak MB"
        print_table(heads, _rows(folder, lengths, arguments.vehicles))
        print_table(["reader", "ns a row"], _reader_rows(folder / f"{lengths[len(lengths) // 2]}"))


if __name__ == "__main__":
    main()
