"""Writes stored/ with release 0.1: RELEASE/bin/python tests/release/record.py

What it wrote stands for users' files, so it is never written again by a later version.
"""

import gzip
import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import surface

import mvcp
from mvcp.study import reproduce

STORED = Path(__file__).with_name("stored")
ROUNDS = 6  # the fewest in which every kind of message with a position is sent


def write_json(name, groups):
    """With a line for each entry of a group."""
    parts = (
        f"{json.dumps(group)}: {{\n"
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for group, entries in groups.items()
    )
    (STORED / name).write_text("{" + ",\n".join(parts) + "}\n")


def hall():
    """Two tags under five stations, with every table and every option."""
    rng = np.random.default_rng(0)
    sites = {
        "A1": (0, 0, 0.3),
        "A2": (12, 0, 3),
        "A3": (12, 9, 0.5),
        "A4": (0, 9, 3),
        "7": (6, -2, 2),
    }
    ranges, fixes, truth = [], [], []
    for time in np.arange(0, 12, 2) / 2:
        places = {"007": np.array([4 + time / 2, 3, 1]), "=Käfer": np.array([8, 6 - time / 4, 1])}
        for name, place in places.items():
            truth.append((time, name, *place))
            z = np.nan if time == 1 else place[2]
            fixes.append((time, name, *rng.normal(place[:2], 0.5).round(3), z, 0.5, 0.5, 1.0))
            for other, end in (sites | places).items():
                if other in sites or other > name:
                    length = round(rng.normal(np.linalg.norm(place - end), 0.05), 3)
                    ranges.append((time, name, other, length, 0.05 if other == "7" else np.nan))

    def table(names, rows):
        return dict(zip(names.split(), map(np.array, zip(*rows, strict=True)), strict=True))

    options = dict(method="mvcp", rate=2, rounds=4, accel=(0.5, 0.1), range_sigma=0.05)
    options |= dict(range_bias=0.02, gnss_correlation=0, height=(0, np.inf), smooth=True, threads=1)
    return mvcp.Log(
        table("id x y z", [(name, *site) for name, site in sites.items()]),
        table("time from to range sigma", ranges),
        table("time vehicle x y z sigma_x sigma_y sigma_z", fixes),
        table("vehicle x y z sigma", [("007", 4, 3, 1, 2)]),
        table("time vehicle x y z", truth),
        origin=(48, 11, 500),
        options=options,
    )


def messages():
    """What `a`, with RTK fixes, sends while it drives 30 m behind `b`; and a node that is lost."""
    a, b = mvcp.Node("a", rounds=ROUNDS), mvcp.Node("b", rounds=ROUNDS)
    sent = {}
    for time in (np.arange(20) / 10).tolist():
        a.add_fix(time, (time, 0, 0), 0.02)
        b.add_fix(time, (time + 32, 0, 0), 3)
        a.add_range(time, "b", 30)
        b.add_range(time, "a", 30)
        a.begin(time)
        b.begin(time)
        while (from_a := a.send()) and (from_b := b.send()):
            sent.setdefault(time, []).append(from_a.hex())
            a.receive(from_b)
            b.receive(from_a)
        a.end()
        b.end()
    lost = mvcp.Node("a")
    lost.add_range(0, "b", 30)
    lost.begin(0)
    return {
        "placed": {str(time): each for time, each in sent.items()},
        "lost": {"0": [lost.send().hex()]},
    }


def trials():
    left_out = dict.fromkeys(("paper", "joint", "no cooperation", "SOCP", "FGCP", "NNCP"))
    with tempfile.TemporaryDirectory() as folder:
        reproduce(folder, trials=1, vehicles=5, methods=left_out, workers=1)
        return gzip.compress(Path(folder, "trials.sqlite").read_bytes(), mtime=0)


def main():
    if mvcp.__version__ != "0.1.0" or "site-packages" not in mvcp.__file__:
        raise SystemExit("Run this with an interpreter that has release 0.1 installed.")
    shutil.rmtree(STORED, ignore_errors=True)
    log = hall()
    log.save(STORED / "log")
    tracks = mvcp.locate(log)
    tracks.save(STORED / "tracks.csv")
    kinds = "stations", "ranges", "fixes", "starts", "truth"
    score = mvcp.evaluate(mvcp.read_tracks(STORED / "tracks.csv"), log)
    scores = {name: value for name, value in vars(score).items() if name != "vehicles"}
    tables = {kind: surface.moments(getattr(log, kind)) for kind in kinds}
    write_json("contents.json", {"log": tables, "score": scores})
    flags = {command: surface.flags(*command.split()) for command in ("", *surface.COMMANDS)}
    described = {"signatures": surface.signatures(), "attributes": surface.attributes()}
    write_json("interface.json", described | {"flags": flags})
    write_json("scenes.json", {name: surface.scene(name) for name in surface.SCENES.split()})
    write_json("messages.json", messages())
    (STORED / "trials.sqlite.gz").write_bytes(trials())


if __name__ == "__main__":
    main()
