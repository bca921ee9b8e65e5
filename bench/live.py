"""`mvcp live`: its load and delay with many tags at 10 Hz, and its memory over a simulated day.

python -m bench.live load --tags 1000
python -m bench.live day
"""

import argparse
import json
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

ANCHORS = {"A0": (0, 0, 2.5), "A1": (30, 0, 0.3), "A2": (30, 20, 2.5), "A3": (0, 20, 0.3)}
RATE = 10
WARM_UP = 3  # seconds


def places(tags, moment):
    angle = 2.4 * tags + moment / 10
    radius = 2 + 6 * (0.618 * tags % 1)
    return np.column_stack([15 + radius * np.cos(angle), 10 + radius * np.sin(angle), 1 + 0 * tags])


def lines_at(tags, moment, rng, stamp=""):
    """A JSON line for each tag, with its four ranges."""
    lengths = np.linalg.norm(places(tags, moment)[:, None] - [*ANCHORS.values()], axis=2)
    lengths += rng.normal(0, 0.1, lengths.shape)
    links = ",".join(f'{{"to":"{name}","range":%.3f}}' for name in ANCHORS)
    line = f'{{{stamp}"from":"T%d","links":[{links}]}}\n'
    return [(line % (tag, *row)).encode() for tag, row in zip(tags, lengths.tolist(), strict=True)]


@contextmanager
def live(flags, stdout):
    with tempfile.TemporaryDirectory() as folder:
        rows = "".join(f"{name},{x},{y},{z}\n" for name, (x, y, z) in ANCHORS.items())
        Path(folder, "stations.csv").write_text(f"id,x,y,z\n{rows}")
        command = [sys.executable, "-m", "mvcp", "live", "-", "--site", folder, "--height", "0,2"]
        flags = [flag.format(folder=folder) for flag in flags]
        with subprocess.Popen([*command, *flags], stdin=subprocess.PIPE, stdout=stdout) as process:
            yield process


def load(count, seconds, flags):
    """Tags report in turn, spread evenly over each period, and their lines have no stamps."""
    tags, rng = np.arange(count), np.random.default_rng(0)
    batches = min(count, 20)
    turns = [lines_at(tags, n / RATE, rng) for n in range((WARM_UP + seconds) * RATE)]
    sent, printed = [], {}

    with live(flags, subprocess.PIPE) as process:
        # Rows are sorted by id, so an epoch is complete with this one's.
        final = b'"%s"' % max(f"T{tag}" for tag in tags).encode()

        def read():
            for line in process.stdout:
                if final in line:
                    printed[json.loads(line)["time"]] = time.time()

        process.stdin.write(b"".join(turns[0]))
        process.stdin.flush()
        process.stdout.readline()
        reader = threading.Thread(target=read)
        reader.start()
        meter, began = psutil.Process(process.pid), time.time()
        used = sum(meter.cpu_times()[:2])
        for turn, lines in enumerate(turns):
            if turn == WARM_UP * RATE:
                sent = []
            for batch in range(batches):
                # A lone tag's lines fall at every phase of the epochs.
                phase = batch / batches if count > 1 else rng.uniform(0, 0.99)
                time.sleep(max(began + (turn + phase) / RATE - time.time(), 0))
                sent.append(time.time())
                process.stdin.write(b"".join(lines[batch::batches]))
                process.stdin.flush()
        span = time.time() - sent[0]
        while max(printed.copy(), default=0) < sent[-1]:  # a backlog's work counts too
            time.sleep(0.01)
        share = (sum(meter.cpu_times()[:2]) - used) * RATE / len(turns)
        process.stdin.close()
        reader.join()
    epochs, shown = np.array([*printed.items()]).T
    delay = shown[np.searchsorted(epochs, sent)] - sent
    after = (shown - epochs)[(epochs > sent[0]) & (epochs < sent[-1])]
    print(f"{count:,} tags at {RATE} Hz, sent in {span:.1f} s: {share:.0%} of a core")
    for name, values in (("a line to its position", delay), ("an epoch's end to its rows", after)):
        median, tail = 1000 * np.percentile(values, [50, 99])
        print(f"from {name}: median {median:.1f} ms, 99% {tail:.1f} ms")


def day(flags):
    """Four tags at 1 Hz, of which one is replaced by a new id every ten minutes."""
    rng = np.random.default_rng(0)
    with live(["--rate", "1", *flags], subprocess.DEVNULL) as process:
        meter = psutil.Process(process.pid)
        for second in range(1, 86_401):
            tags = np.arange(4) + second // 600
            process.stdin.write(b"".join(lines_at(tags, second, rng, f'"time":{second},')))
            if second % 10_800 == 0:
                print(
                    f"{second // 3600:2} h sent: {meter.memory_info().rss / 1e6:.1f} MB", flush=True
                )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Other flags go to mvcp live.")
    parser.add_argument("what", choices=["load", "day"])
    parser.add_argument("--tags", type=int, default=1000)
    parser.add_argument("--seconds", type=int, default=20)
    args, others = parser.parse_known_args()
    load(args.tags, args.seconds, others) if args.what == "load" else day(others)
