import numpy as np
import pytest

import mvcp
from mvcp._log.sheet import InputWarning
from tests.oracle import sensors as oracle
from tests.sensors.rigs import EXACT, IDS, METHODS, SITES, STATIONS, Drone, errors, rms

TIME = np.arange(1, 3001) / 100
A, B = (3 * np.arange(len(TIME))) % 8, (3 * np.arange(len(TIME)) + 3) % 8
SIGMA = 0.15


def differences(position, rng, sites=SITES):
    values = rng.normal(oracle.difference(position, sites[A], sites[B]), SIGMA)
    ids = np.array(IDS)
    return {
        "time": TIME,
        "vehicle": "v",
        "a": ids[A],
        "b": ids[B],
        "difference": values,
        "sigma": SIGMA,
    }


@pytest.mark.parametrize("options", METHODS[:3])
@pytest.mark.parametrize("wild", [0, 0.1])
def test_it_is_as_good_as_a_central_filter_and_holds_among_outliers(wild, options):
    rng, position = np.random.default_rng(1), Drone().path(TIME)
    table = differences(position, rng)
    start = [*position[0], 0, 0, 0]
    central = oracle.tdoa_filter(
        start, TIME, SITES[A], SITES[B], table["difference"], SIGMA, (1, 1, 0.2)
    )
    table["difference"] += (rng.random(len(TIME)) < wild) * rng.uniform(-6, 6, len(TIME))
    tracks = mvcp.locate(mvcp.Log(STATIONS, tdoa=table), **EXACT | options)
    best = rms(np.linalg.norm(central - position, axis=1)[500:])
    assert rms(errors(tracks, TIME, position)[50:]) < (1.35 if wild else 1.2) * best
    assert abs(tracks.summary.tdoa.get("outlier", 0) / len(TIME) - 0.9 * wild) < 0.02


@pytest.mark.parametrize("seed", range(8))
def test_a_cold_start_and_a_lost_track_are_found_anywhere(seed):
    rng = np.random.default_rng(seed)
    places = rng.uniform([-14, -12, 0], [14, 12, 4], (2, 3))
    position = places[(TIME > 15).astype(int)]
    table = differences(position, rng)
    table["difference"] += (rng.random(len(TIME)) < 0.1) * rng.uniform(-6, 6, len(TIME))
    tracks = mvcp.locate(mvcp.Log(STATIONS, tdoa=table))
    settled = ((tracks.time > 2) & (tracks.time < 15)) | (tracks.time > 18)
    assert rms(errors(tracks, TIME, position)[settled]) < 0.8


def test_stations_in_a_plane_leave_it_ambiguous_until_the_height_is_limited():
    sites = np.column_stack([10 * np.cos(np.arange(8)), 8 * np.sin(np.arange(8)), np.full(8, 7.0)])
    position = Drone().path(TIME)
    stations = {"id": IDS, **dict(zip("xyz", sites.T, strict=True))}
    log = mvcp.Log(stations, tdoa=differences(position, np.random.default_rng(0), sites))
    assert np.mean(mvcp.locate(log).status[10:] == "ambiguous") > 0.9
    limited = mvcp.locate(log, height=(0, 4))
    assert set(limited.status[10:]) == {"ok"}
    assert rms(errors(limited, TIME, position)[30:]) < 0.8


def test_bad_rows_are_counted_and_change_nothing():
    good = differences(Drone().path(TIME), np.random.default_rng(0))
    bad = {
        "time": [5, 6, 7],
        "a": ["S0", "S0", "Q"],
        "b": ["S1", "S0", "S1"],
        "difference": [np.nan, 0, 1],
    }
    mixed = good | {name: np.append(good[name], bad[name]) for name in bad}
    with pytest.warns(InputWarning, match="no station Q"):
        spoilt = mvcp.locate(mvcp.Log(STATIONS, tdoa=mixed))
    np.testing.assert_array_equal(
        spoilt.position, mvcp.locate(mvcp.Log(STATIONS, tdoa=good)).position
    )
    assert (spoilt.summary.tdoa["invalid"], spoilt.summary.tdoa["no such station"]) == (2, 1)
