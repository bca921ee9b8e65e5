"""Lines as kits print them, and a run of `mvcp live` on packets whose arrival a test chooses."""

import io
import json
import math
import warnings
from functools import reduce

import numpy as np
from numpy.testing import assert_allclose

import mvcp
from mvcp._io.hints import Hints
from mvcp._kit.decoder import Decoder
from mvcp._kit.inlet import Packet
from mvcp._kit.notes import Notes
from mvcp._kit.record import Recorder
from mvcp._kit.session import Session
from mvcp._kit.setup import Setup
from mvcp._kit.timeline import Timeline
from mvcp._kit.tracker import Tracker
from mvcp._kit.watch import Watch
from mvcp._options import resolve

ANCHORS = {"A0": (0, 0, 2.5), "A1": (10, 0, 0.3), "A2": (10, 8, 2.5), "A3": (0, 8, 0.3)}
NOW = 1_800_000_000.0
ORIGIN = (-33.9, -70.6, 520.0)


def place(time, phase=0):
    return 5 + 2 * math.cos(time / 4 + phase), 4 + 2 * math.sin(time / 4 + phase), 1.0


def lengths(time, phase=0, anchors=ANCHORS):
    return {name: math.dist(place(time, phase), site) for name, site in anchors.items()}


def les(time, anchors=ANCHORS):
    return " ".join(
        f"{name}[{','.join(f'{value:.2f}' for value in anchors[name])}]={length:.2f}"
        for name, length in lengths(time, 0, anchors).items()
    )


def record(time, stamp=None, tag=None, phase=0):
    links = [{"to": name, "range": round(r, 3)} for name, r in lengths(time, phase).items()]
    given = {"time": stamp, "from": tag, "links": links}
    return json.dumps({key: value for key, value in given.items() if value is not None})


def sentence(body):
    return f"${body}*{reduce(int.__xor__, body.encode()):02X}"


def write_site(folder, anchors=ANCHORS):
    folder.mkdir()
    rows = "".join(f"{name},{x},{y},{z}\n" for name, (x, y, z) in anchors.items())
    (folder / "stations.csv").write_text(f"id,x,y,z\n{rows}")
    return folder


def xyz(row):
    return [row[axis] for axis in "xyz"]


def assert_record_gives(folder, rows):
    """Every row that `locate` has too is the same, and it has most."""
    with warnings.catch_warnings(action="ignore"):
        tracks = mvcp.locate(mvcp.read_log(folder))
    index = {key: i for i, key in enumerate(zip(tracks.time.round(4), tracks.vehicle, strict=True))}
    keys = [(np.round(row["time"], 4), row["vehicle"]) for row in rows]
    pairs = [(row, index[key]) for row, key in zip(rows, keys, strict=True) if key in index]
    assert len(pairs) >= min(len(rows), len(tracks)) > 0
    live = np.array([xyz(row) for row, _ in pairs], float)
    assert_allclose(live, tracks.position[[i for _, i in pairs]], atol=2e-6, rtol=0)
    assert [row["status"] for row, _ in pairs] == [tracks.status[i] for _, i in pairs]


class Run:
    def __init__(self, site=None, log=None, *, wait=None, viewers=(), output=None, **options):
        self.said, self.output = [], output or io.BytesIO()
        self.notes = notes = Notes(self.said.append)
        self.setup = setup = Setup(site, options)
        self.tracker = Tracker(setup, resolve(setup.options), 60, notes)
        self.recorder = log and Recorder(log, setup, setup.options)
        decoder = Decoder(Hints(), None, "kit", lambda topic: topic or "tag", notes)
        parts = decoder, Timeline(wait, notes), self.tracker, Watch(setup, 0.1, 60, notes)
        self.session = Session(*parts, self.recorder, viewers, self.output, notes)

    def feed(self, seconds, line="", topic="", **more):
        text = line if isinstance(line, bytes) else line.encode()
        self.session.take(Packet(round(NOW + seconds, 6), text, topic, **more))

    def finish(self):
        self.session.finish()
        if self.recorder:
            self.recorder.close()
        return self.rows

    @property
    def rows(self):
        return [json.loads(line) for line in self.output.getvalue().splitlines()]

    def warned(self, words):
        return sum(words in text for text in self.notes.warnings)
