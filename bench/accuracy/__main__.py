"""Prints the tables of docs/accuracy.md and sensors.md: RMSE in metres, and NEES/3 in brackets."""

import argparse
import importlib.util
from pathlib import Path

from threadpoolctl import threadpool_limits

from bench.settings import FIRST_SEED
from mvcp._sim import FAMILIES

from . import deployments, drift, logs, scenes, sensors

PARTS = "scenes", "paper", "methods", "drift", "deployments", "logs", "cooperation", "gtsam"
PARTS += "sensor-logs", "sensors", "isam2"
SEEDS = {"sensors": 8, "methods": 1, "drift": 1, "gtsam": 1, "deployments": 16}
DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def _arguments(words):
    parser = argparse.ArgumentParser(prog="python -m bench.accuracy", description=__doc__)
    add = parser.add_argument
    add("--parts", nargs="+", choices=PARTS, default=PARTS, help="the tables to print (all)")
    add("--scenes", nargs="+", choices=scenes.CASES, help="the rows of scenes, methods and drift")
    add("--families", nargs="+", choices=FAMILIES, default=FAMILIES, help="the rows of deployments")
    counts = ", ".join(f"{count} for {part}" for part, count in SEEDS.items())
    add("--seeds", type=int, metavar="N", help=f"how many (3, but {counts})")
    add("--first-seed", type=int, default=FIRST_SEED, metavar="N", help=f"({FIRST_SEED})")
    add("--data", type=Path, default=DATA, metavar="FOLDER", help="measured logs (../shared/data)")
    arguments = parser.parse_args(words)
    if (arguments.seeds is not None and arguments.seeds < 1) or arguments.first_seed < 0:
        parser.error("--seeds must be 1 or more, and --first-seed 0 or more")
    return arguments


def _print_part(part, seeds, arguments):
    names, data = arguments.scenes, arguments.data
    match part:
        case "scenes":
            scenes.print_scenes(names or scenes.CASES, seeds)
        case "paper":
            scenes.print_paper(seeds)
        case "methods":
            scenes.print_methods(names or scenes.CASES, seeds)
        case "drift":
            drift.print_drift(names or drift.NAMES, seeds)
        case "deployments":
            deployments.print_deployments(arguments.families, seeds)
        case "logs" | "cooperation" if not all((data / name).is_dir() for name in logs.CASES):
            print(f"Left out: {data} does not hold the measured logs. Pass --data FOLDER.\n")
        case "logs":
            logs.print_logs(data)
        case "cooperation":
            logs.print_cooperation(data)
        case "sensor-logs" | "isam2" if not all((data / name).is_dir() for name in sensors.CASES):
            print(f"Left out: {data} does not hold the measured logs. Pass --data FOLDER.\n")
        case "sensor-logs":
            sensors.print_logs(data)
        case "sensors":
            sensors.print_simulated(seeds)
        case "gtsam" | "isam2" if not importlib.util.find_spec("gtsam"):
            print("Left out: GTSAM is not installed. Run pip install gtsam.\n")
        case "gtsam":
            from .peer import print_peer

            print_peer(seeds)
        case "isam2":
            from .isam2 import print_isam2

            print_isam2(data)


def main(words=None):
    arguments = _arguments(words)
    with threadpool_limits(1):
        for part in arguments.parts:
            count = arguments.seeds or SEEDS.get(part, 3)
            seeds = range(arguments.first_seed, arguments.first_seed + count)
            print(f"## {part}\n")
            _print_part(part, seeds, arguments)


if __name__ == "__main__":
    main()
