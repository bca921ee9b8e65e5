"""A user's own stations in place of a scene's."""

import numpy as np
import pytest

import mvcp
from mvcp._cli import main
from mvcp._sim import FAMILIES, SCENES

HALL = {
    "id": ["007", "D1", "north", "south", "west"],
    "x": [500, 524, 524, 500, 512],
    "y": [-80, -80, -68, -68, -80],
    "z": [0.5, 4, 1, 4, 3],
}


def positions(table):
    return np.column_stack([table[axis] for axis in "xyz"])


@pytest.mark.parametrize("scene", [*SCENES, *FAMILIES])
def test_every_scene_ranges_to_them(scene):
    log = mvcp.simulate(scene, 1, 15 if scene == "tunnel" else 1, 3, stations=HALL)
    assert log.stations["id"].tolist() == HALL["id"]
    assert positions(log.stations).tolist() == positions(HALL).tolist()
    assert set(log.ranges["to"]) >= set(HALL["id"][:2])
    assert len(log.vehicles) == 3
    assert set(log.vehicles).isdisjoint(HALL["id"])


@pytest.mark.parametrize("scene", ["room", "sprints", "corners"])
def test_vehicles_cover_their_area_and_are_located(scene, tmp_path):
    mvcp.Log(HALL).save(tmp_path / "site")
    words = ["--stations", tmp_path / "site/stations.csv", "-o", tmp_path / "log"]
    assert main(["simulate", scene, "--vehicles", "6", "--duration", "20", *map(str, words)]) == 0
    log = mvcp.read_log(tmp_path / "log")
    truth = positions(log.truth)
    assert np.all((truth >= (500, -80, 0)) & (truth <= (524, -68, 4)))
    assert np.all(np.ptp(truth, axis=0)[:2] > (12, 6))
    assert mvcp.evaluate(mvcp.locate(log), log, after=5).median < 1


def test_a_large_layout_makes_the_papers_vehicles_no_faster():
    wide = {**HALL, "x": np.multiply(HALL["x"], 100), "y": np.multiply(HALL["y"], 100)}
    truth = positions(mvcp.simulate("corners", duration=0.2, stations=wide).truth)
    assert np.linalg.norm(truth[100:] - truth[:100], axis=1).mean() == pytest.approx(1.5, rel=0.2)


def test_a_tunnel_follows_stations_that_run_askew():
    along = np.arange(0, 400, 40)
    across = 4 * (-1) ** np.arange(10)
    line = {"id": np.arange(10), "x": -0.6 * along + 0.8 * across, "y": 0.8 * along + 0.6 * across}
    truth = positions(mvcp.simulate("tunnel", stations={**line, "z": 5}).truth)
    assert np.abs(truth[:, :2] @ (0.8, 0.6)).max() < 6
    assert np.ptp(truth[:, :2] @ (-0.6, 0.8)) > 400


@pytest.mark.parametrize(
    "stations",
    [
        {**HALL, "z": np.add(HALL["z"], 300)},
        {
            "id": list("abcd"),
            "lat": [48, 48, 48.0001, 48.0001],
            "lon": [11, 11.0002] * 2,
            "height": 500,
        },
    ],
)
def test_the_ground_is_below_stations_whose_z_is_not_from_it(stations, tmp_path):
    mvcp.simulate("room", duration=1, stations=stations).save(tmp_path)
    log = mvcp.read_log(tmp_path)
    ground = log.stations["z"].min() - 2
    assert log.options["height"] == pytest.approx((ground, ground + 1.8))
    assert log.truth["z"] == pytest.approx(ground + 1.1, abs=0.2)
    assert log.origin == mvcp.Log(stations).origin


@pytest.mark.parametrize("scene", ["corners", *FAMILIES])
def test_a_single_station_is_a_layout(scene):
    log = mvcp.simulate(scene, duration=1, stations={"id": "A", "x": 0, "y": 0, "z": 2})
    assert np.isfinite(positions(log.truth)).all()


def test_a_file_without_stations_is_refused(tmp_path):
    (tmp_path / "ranges.csv").write_text("time,from,to,range\n0,a,b,3\n")
    with pytest.raises(mvcp.InputError, match=r"ranges\.csv: there is no station"):
        mvcp.simulate("room", stations=tmp_path / "ranges.csv")
