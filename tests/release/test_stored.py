"""What release 0.1 wrote opens whole."""

import csv
import gzip
import json
import math
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import mvcp
from tests.release import surface

OPTIONS = dict(method="mvcp", rate=2, rounds=4, accel=(0.5, 0.1), range_sigma=0.05, range_bias=0.02)
OPTIONS |= dict(gnss_correlation=0, height=(0, math.inf), smooth=True, threads=1)


def contents(stored, part):
    return json.loads((stored / "contents.json").read_text())[part]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("saved_again", [False, True])
def test_a_log_folder_and_its_options(stored, saved_again):
    log = mvcp.read_log(stored / "log")
    if saved_again:  # over the release's own files
        log.save(stored / "log")
        log = mvcp.read_log(stored / "log")
    assert log.vehicles == ("007", "=Käfer")
    assert log.options == {**OPTIONS, "origin": (48, 11, 500)}
    for kind, table in contents(stored, "log").items():
        present = surface.moments(getattr(log, kind))
        for column, sums in table.items():
            assert present[column] == pytest.approx(sums, rel=1e-12), (kind, column)


def test_the_log_is_located_at_the_same_times(stored):
    log, released = mvcp.read_log(stored / "log"), mvcp.read_tracks(stored / "tracks.csv")
    tracks = mvcp.locate(log)
    assert tracks.time.tolist() == released.time.tolist()
    assert tracks.vehicle.tolist() == released.vehicle.tolist()
    assert mvcp.evaluate(tracks, log).rmse < 0.5  # the fixes alone are 0.7 m off


@pytest.mark.filterwarnings("error")
def test_tracks(stored):
    tracks = mvcp.read_tracks(stored / "tracks.csv")
    with (stored / "tracks.csv").open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    table = tracks.to_dataframe()
    assert table["vehicle"].tolist() == [row["vehicle"].lstrip("'") for row in rows]
    assert table["status"].tolist() == [row["status"] for row in rows]
    for column in rows[0].keys() - {"vehicle", "status"}:
        atol = 1e-4 if column == "height" else 1e-9
        np.testing.assert_allclose(table[column], [float(row[column]) for row in rows], 0, atol)
    score = mvcp.evaluate(tracks, stored / "log")
    for name, value in contents(stored, "score").items():
        assert getattr(score, name) == pytest.approx(value), name


def run_follower(messages):
    """`b` drives 30 m ahead of `a`, and its fixes are 2 m further on. Gives its last error."""
    node = mvcp.Node("b", rounds=len(messages["0.0"]) or None)
    for text, sent in messages.items():
        time = float(text)
        node.add_fix(time, (time + 32, 0, 0), 3)
        node.add_range(time, "a", 30)
        node.begin(time)
        for message in sent:
            node.send()
            node.receive(bytes.fromhex(message))
        estimate = node.end()
    return abs(estimate.position[0] - time - 30), node.counts


def test_messages_of_version_1_improve_a_position(stored):
    messages = json.loads((stored / "messages.json").read_text())["placed"]
    assert {message[:2] for sent in messages.values() for message in sent} == {"12", "13", "14"}
    alone, _ = run_follower(dict.fromkeys(messages, ()))
    helped, counts = run_follower(messages)
    assert alone > 1.5
    assert helped < 0.5
    assert "invalid" not in counts["messages"]
    assert "unheard" not in counts["ranges"]


def test_a_message_of_version_1_without_a_position(stored):
    (message,) = json.loads((stored / "messages.json").read_text())["lost"]["0"]
    _, counts = run_follower({"0.0": [message]})
    assert sum(counts["messages"].values()) == 1
    assert "invalid" not in counts["messages"]


@pytest.mark.slow
def test_a_study_goes_on_in_its_folder_and_loses_no_trial(stored):
    from mvcp.study import reproduce
    from mvcp.study._methods import BUILT_IN

    def trials():
        with closing(sqlite3.connect(stored / "trials.sqlite")) as database:
            return set(database.execute("SELECT key, seed, result FROM trials"))

    packed = (stored / "trials.sqlite.gz").read_bytes()
    (stored / "trials.sqlite").write_bytes(gzip.decompress(packed))
    released = trials()
    methods = dict.fromkeys(BUILT_IN.keys() - {"mvcp"})
    page = reproduce(stored, trials=1, vehicles=5, methods=methods, workers=1)
    assert page.is_file()
    assert len(released) > 20
    assert released < trials()
