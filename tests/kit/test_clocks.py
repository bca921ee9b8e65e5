"""When epochs fall due, whatever clocks the senders have."""

import gc
import json
import math
import sys

import numpy as np
import pytest

from mvcp._kit.findings import Findings
from tests.kit.kits import NOW, Run, assert_record_gives, place, record, xyz

TIMES = np.arange(60) / 10 + 0.013


def test_an_epoch_is_printed_when_it_ends_and_a_silent_vehicle_coasts_and_leaves(site):
    run = Run(site)
    run.feed(0.01, record(0))
    run.feed(0.099)
    assert not run.rows
    run.feed(0.101)
    assert len(run.rows) == 1
    run.feed(1e6)
    assert run.rows[30]["status"] == "coasting"
    assert run.rows[-1]["time"] == pytest.approx(NOW + 60, abs=0.2)


def test_a_replay_may_pause_and_may_have_gaps(site, tmp_path):
    run = Run(site, tmp_path / "log")
    stamps = [*TIMES[:20], *TIMES[20:40] + 20, *TIMES[40:44] * 20 - 50]
    for index, stamp in enumerate(stamps):
        run.feed(100 * (index > 10), record(stamp, stamp))
        run.feed(100 * (index > 9))
    assert_record_gives(tmp_path / "log", run.finish())
    assert sum(run.tracker.counts()["ranges"].values()) == 4 * len(stamps)
    assert not run.notes.warnings


@pytest.mark.parametrize("stray", [3, 1e6, -3, -1e6])
def test_one_stray_stamp_costs_one_line(stray, site):
    run = Run(site)
    for index, time in enumerate(TIMES):
        run.feed(time, record(time, time + stray * (index == 40)))
    assert len(run.finish()) == len(TIMES)
    fates = run.tracker.counts()["ranges"]
    assert fates.keys() & {"early", "late"} == {cause := "early" if stray > 0 else "late"}
    assert fates[cause] == 4


def test_a_stored_file_with_no_stamps_is_warned_of(site):
    run = Run(site)
    run.feed(0, "\n".join(record(n / 10) for n in range(150)))
    assert run.warned("mvcp import FILE --rate")


def test_a_clock_that_restarts_follows_on(site):
    run = Run(site)
    for time in TIMES:
        run.feed(time, record(time, time + 500 if time < 3 else time - 3))
    rows = run.finish()
    assert rows[-1]["time"] == pytest.approx(506)
    assert math.dist(xyz(rows[-1]), place(6)) < 0.15
    assert run.warned("has gone back") == 1


@pytest.mark.parametrize("drift", [1e-4, -1e-4])
def test_a_sender_with_a_clock_of_its_own_stays_aligned(drift, site):
    steps = []
    run = Run(site, viewers=[steps.append], rate=0.1)
    for time in np.arange(0, 3000, 5.0):
        run.feed(time, record(time), "a")
        run.feed(time + 0.01, record(time, 77 + time * (1 + drift), phase=2), "b")
    run.finish()
    last = [sheet for step in steps for sheet in step.sheets if "b" in sheet["from"].names][-1]
    assert last["time"][-1] == pytest.approx(NOW + time, abs=0.02)
    assert run.warned("another clock") == 1


def test_late_lines_count_and_waiting_for_them_gives_the_tracks_of_the_record(site, tmp_path):
    runs = Run(site), Run(site, tmp_path / "log", wait=0.35)
    for run in runs:
        for time in TIMES:
            run.feed(time, record(time, NOW + time, "a"))
            run.feed(time, record(time - 0.3, NOW + time - 0.3, "b", 2))
        run.finish()
        assert run.tracker.counts()["ranges"]["used"] > 450
    assert_record_gives(tmp_path / "log", runs[1].rows)


def test_a_silent_nodes_estimate_is_no_longer_ok(site):
    source, steps = Run(site), []
    for time in TIMES[:10]:
        source.feed(time, record(time))
    run = Run(viewers=[steps.append])
    run.feed(0, json.dumps(source.rows[-1]))
    run.feed(2)
    run.feed(100)
    assert run.rows == source.rows[-1:]
    assert [step.tracks.status.tolist() for step in steps] == [["ok"], ["coasting"], []]


class Sink:
    write = flush = lambda *_: None


def test_memory_is_flat_while_tags_come_and_go_for_a_day(site):
    """A new tag, topic and garbled line every ten minutes, for a few epochs each."""
    run = Run(site, output=Sink(), rate=0.1)
    findings = Findings(run.setup, {})
    run.session._viewers = [findings.add]
    blocks = []
    for turn in range(144):
        for time in 600 * turn + TIMES[:3]:
            run.feed(time, record(time), f"tag{turn}")
            run.feed(time, json.dumps({"to": "A0", "range": f"far{turn}"}), f"tag{turn}")
        if turn in (23, 143):
            gc.collect()
            blocks.append(sys.getallocatedblocks())
    assert run.tracker.fleet.vehicles == ("tag143",)
    assert blocks[1] - blocks[0] < 400
