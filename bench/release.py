"""Times an epoch of "corners", and of one tag, beside another installed version.

Each version runs in a process of its own, on one thread. They take turns, so that both meet the
same load, and each one's least processor time counts.
"""

import argparse
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from bench.markdown import print_table
from bench.settings import FIRST_SEED, SETTINGS

ROOT = Path(__file__).resolve().parents[1]
# Only the public API, which every version has. It answers each line with seconds and an RMSE.
WORKER = """
import sys, time
import mvcp
import numpy as np

white = mvcp.simulate("corners", int(sys.argv[1]))
logs = {"white": white, "defaults": mvcp.Log(white.stations, white.ranges, white.fixes)}
truths = dict.fromkeys(logs, white.truth)

sites, t = np.array([[0, 0, 3], [10, 0, 0], [10, 8, 3], [0, 8, 0], [5, -1, 2]]), np.arange(3e3) / 10
path = np.column_stack([5 + 3 * np.cos(t / 4), 4 + 2.5 * np.sin(t / 3), np.ones(len(t))])
lengths = np.random.default_rng(0).normal(np.linalg.norm(path[:, None] - sites, axis=2), 0.1)
ranges = {"time": t.repeat(5), "from": "T", "to": list("ABCDE") * len(t), "range": lengths.ravel()}
logs["one tag"] = mvcp.Log({"id": list("ABCDE"), **dict(zip("xyz", sites.T))}, ranges)
truths["one tag"] = {"time": t, "vehicle": "T", **dict(zip("xyz", path.T))}

epochs, errors = {name: len(set(truth["time"])) for name, truth in truths.items()}, {}
for name, log in logs.items():
    errors[name] = mvcp.evaluate(mvcp.locate(log, threads=1), truths[name], after=2.5).rmse
print(mvcp.__version__, "in", mvcp.__path__[0], flush=True)
for name in map(str.strip, sys.stdin):
    began = time.process_time()
    mvcp.locate(logs[name], threads=1)
    print((time.process_time() - began) / epochs[name], errors[name], flush=True)
"""


class Version:
    """A process that has imported one version of mvcp."""

    def __init__(self, stack, *command):
        self.command = command
        worker = subprocess.Popen(
            [*command, "-c", WORKER, str(FIRST_SEED)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=ROOT,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        )
        self.worker = stack.enter_context(worker)
        self.title = self._answer()

    def _answer(self):
        return self.worker.stdout.readline().strip() or sys.exit(
            f"{self.command[0]} could not run mvcp."
        )

    def time(self, settings):
        """Processor seconds an epoch, and the RMSE."""
        print(settings, file=self.worker.stdin, flush=True)
        return tuple(map(float, self._answer().split()))


def _row(versions, settings, turns):
    times = zip(
        *([version.time(settings) for version in versions] for _ in range(turns)), strict=True
    )
    (ours, our_error), (theirs, their_error) = map(min, times)
    cells = f"{1e6 * ours:.1f}", f"{1e6 * theirs:.1f}", f"{ours / theirs:.2f}"
    return settings, *cells, f"{our_error:.3f}", f"{their_error:.3f}"


def main(words=None):
    parser = argparse.ArgumentParser(prog="python -m bench.release", description=__doc__)
    parser.add_argument("python", help="an interpreter that has the other version installed")
    parser.add_argument("--turns", type=int, default=200, metavar="N", help="of each (200)")
    arguments = parser.parse_args(words)
    python = shutil.which(arguments.python)
    if python is None or arguments.turns < 1:
        parser.error("give the path of an interpreter, and 1 or more turns")
    with ExitStack() as stack:
        # -I keeps this checkout off the other's path.
        versions = Version(stack, sys.executable), Version(stack, os.path.abspath(python), "-I")
        print(f"This is {versions[0].title}, and the other {versions[1].title}.\n")
        heads = "options", "this, µs", "other, µs", "this / other", "RMSE: this, m", "other, m"
        print_table(
            heads,
            (_row(versions, settings, arguments.turns) for settings in [*SETTINGS, "one tag"]),
        )


if __name__ == "__main__":
    main()
