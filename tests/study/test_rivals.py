"""The rivals on whole logs."""

from dataclasses import replace

import numpy as np
import pytest

import mvcp
from mvcp._sim import Scene, run_scene
from mvcp.study import fgcp, nncp, no_cooperation, socp
from mvcp.study._plan import Case, Sweep
from mvcp.study._trial import score_method

SMALL = Scene(vehicles=20, radio_range=120, stations="none")
every_rival = pytest.mark.parametrize("rival", [socp, fgcp, nncp])


def rmse(method, log, after=1.0):
    score = mvcp.evaluate(method(log), log, after=after)
    assert score.unknown == 0
    return score.rmse


def rebuilt(log, **tables):
    kept = {name: getattr(log, name) for name in ("stations", "ranges", "fixes", "truth")}
    return mvcp.Log(**kept | tables, options=log.options)


def rows(table, keep):
    return {name: column[keep] for name, column in table.items()}


def test_no_cooperation_ignores_other_vehicles():
    log = run_scene(replace(SMALL, stations="random"), 0, 1).log()
    stations_only = rows(log.ranges, np.char.startswith(log.ranges["to"], "S"))
    alone = no_cooperation(rebuilt(log, ranges=stations_only))
    assert no_cooperation(log).position == pytest.approx(alone.position, abs=1e-9)


@every_rival
@pytest.mark.parametrize(
    "change", [{}, {"asynchronous": True}, {"range_sigma": 0}, {"link_share": 0.4}]
)
def test_cooperation_helps(rival, change):
    log = run_scene(replace(SMALL, **change), 0, 2).log()
    assert rmse(rival, log) < 0.8 * rmse(no_cooperation, log)


@every_rival
def test_neighbours_carry_vehicles_that_lose_gnss(rival):
    log = run_scene(replace(SMALL, outage_share=0.2, outage_epoch=5), 0, 4).log()
    # The relaxation cannot hold a vehicle outside its neighbours' convex hull.
    assert rmse(rival, log, 3) < (0.7 if rival is socp else 0.15) * rmse(no_cooperation, log, 3)


@every_rival
def test_a_vehicle_that_never_had_gnss_is_located(rival):
    log = run_scene(replace(SMALL, radio_range=300), 0, 2).log()
    log = rebuilt(log, fixes=rows(log.fixes, log.fixes["vehicle"] != "D01"))
    score = mvcp.evaluate(rival(log), log, after=1).vehicles["D01"]
    assert score.unknown == 0
    assert score.rmse < 1.5


@every_rival
def test_bad_ranges_are_left_out(rival):
    log = run_scene(SMALL, 0, 1.5).log()
    spoilt = log.ranges["range"].copy()
    spoilt[::7] = np.resize([np.nan, -4500, 0, np.inf], len(spoilt[::7]))
    assert rmse(rival, rebuilt(log, ranges=log.ranges | {"range": spoilt})) < 1.2 * rmse(rival, log)


@every_rival
def test_without_links_the_own_tracks_stand(rival):
    log = rebuilt(run_scene(SMALL, 0, 0.5).log(), ranges=None)
    assert np.array_equal(rival(log).position, no_cooperation(log).position)


@every_rival
def test_a_row_depends_on_no_later_measurement(rival):
    log = run_scene(replace(SMALL, link_share=0.4, asynchronous=True), 0, 2).log()
    early = {
        n: rows(t, t["time"] <= 0.5) for n, t in (("ranges", log.ranges), ("fixes", log.fixes))
    }
    whole, part = rival(log), rival(rebuilt(log, **early))
    assert whole.position[whole.time < 0.35] == pytest.approx(part.position[part.time < 0.35])


@every_rival
def test_sparing_a_sweeps_unscored_epochs_changes_no_score(rival):
    sweep = Sweep(replace(SMALL, stations="random"))
    run = sweep.run(0)
    spared, whole = (
        score_method(case, run, rival.__name__.upper(), rival)["mse"]
        for case in (sweep, Case(sweep.scene, sweep.epochs))
    )
    assert spared[sweep.scored] == pytest.approx(whole[sweep.scored], rel=1e-4)
    assert spared[0] > whole[0]


@every_rival
@pytest.mark.parametrize(
    ("name", "height"), [("miluv-3-fast", (0, 1.8)), ("tiers-mesh-moving", (0.1, 0.1))]
)
def test_measured_logs(rival, name, height, shared):
    log = mvcp.read_log(shared / "data" / name)
    tracks = rival(log, height=height, rate=2)
    heights = tracks.position[tracks.status != "unknown", 2]
    assert height[0] <= heights.min() <= heights.max() <= height[1]
    assert mvcp.evaluate(tracks, log, after=5).rmse < 1
    assert np.any(tracks.covariance[:, 2, 2] > 0) == (height[0] < height[1])
