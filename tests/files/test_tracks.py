"""Tracks as arrays, as a DataFrame, and in each format of file."""

import csv
import json
import os
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvcp
from mvcp._atomic import atomic_files

COLUMNS = "time,vehicle,x,y,z,vx,vy,vz,cov_xx,cov_xy,cov_xz,cov_yy,cov_yz,cov_zz,status"
COVARIANCE = np.array([[4, 1, 0.5], [1, 3, -0.25], [0.5, -0.25, 2]]) * 1e-4
ORIGIN = (48.0, 11.0, 500.0)


def example(origin=None):
    return mvcp.Tracks(
        time=1.7e9 + np.array([0, 0.1, 0.2, 0.3, 0.1]),
        vehicle=["007"] * 4 + ["b"],
        position=[[np.nan] * 3, [0, 0, 0], [100, 0, 1], [100, 200, 2], [1, 2, 3]],
        velocity=np.ones((5, 3)),
        covariance=[COVARIANCE] * 5,
        status=["ok", "ok", "ok", "coasting", "ambiguous"],
        origin=origin,
    )


def named(ids):
    return mvcp.Tracks(np.zeros(len(ids)), ids, np.arange(3.0 * len(ids)).reshape(-1, 3))


def test_rows_are_ordered_by_time_and_then_vehicle():
    tracks = pickle.loads(pickle.dumps(example()))
    assert tracks.vehicle.tolist() == ["007", "007", "b", "007", "007"]
    assert tracks.status.tolist() == ["unknown", "ok", "ambiguous", "ok", "coasting"]


def test_dataframe():
    frame = example(ORIGIN).to_dataframe()
    assert ",".join(frame.columns) == f"{COLUMNS},lat,lon,height"
    assert frame.loc[1, ["lat", "lon", "height"]].tolist() == pytest.approx(ORIGIN)
    assert frame.loc[1, ["vehicle", "cov_yz"]].tolist() == ["007", -0.25e-4]


def test_a_wrong_shape():
    with pytest.raises(ValueError, match=r"position must have shape \(2, 3\), not \(2, 2\)"):
        mvcp.Tracks([0, 1], "a", np.zeros((2, 2)))


def test_csv_text(tmp_path):
    example().save(tmp_path / "t.csv")
    header, unknown, known, *_ = (tmp_path / "t.csv").read_text().splitlines()
    assert header == COLUMNS
    assert unknown == '1700000000,"007",,,,,,,,,,,,,unknown'
    assert (
        known == '1700000000.1,"007",0,0,0,1,1,1,0.0004,0.0001,0.00005,0.0003,-0.000025,0.0002,ok'
    )


@pytest.mark.parametrize("origin", [None, ORIGIN])
def test_csv_reads_back(tmp_path, origin):
    tracks = example(origin)
    tracks.save(tmp_path / "t.csv")
    back = mvcp.read_tracks(tmp_path / "t.csv")
    for name in ("time", "position", "velocity", "covariance"):
        assert_allclose(getattr(back, name), getattr(tracks, name), rtol=1e-11)
    assert (back.vehicle == tracks.vehicle).all()
    assert (back.status == tracks.status).all()
    assert back.origin == pytest.approx(origin)


def test_an_unknown_status_is_named_by_its_line(tmp_path):
    (tmp_path / "t.csv").write_text("time,vehicle,x,y,z,status\n0,a,0,0,0,OK\n1,a,0,0,0,fine\n")
    with pytest.raises(mvcp.InputError, match=r"t.csv, line 3: the status 'fine'"):
        mvcp.read_tracks(tmp_path / "t.csv")


def test_no_id_is_a_formula_to_a_spreadsheet(tmp_path):
    ids = ["+1", "-2", "=SUM(A1)", "@x", 'a,"b"']
    named(ids).save(tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(newline="") as file:
        cells = [row["vehicle"] for row in csv.DictReader(file)]
    assert cells == ["'+1", "'-2", "'=SUM(A1)", "'@x", 'a,"b"']
    assert mvcp.read_tracks(tmp_path / "t.csv").vehicle.tolist() == ids


def test_geojson(tmp_path):
    example(ORIGIN).save(tmp_path / "t.geojson")
    collection = json.loads((tmp_path / "t.geojson").read_text(), parse_constant=pytest.fail)
    line, *points = collection["features"]
    assert collection["type"] == "FeatureCollection"
    assert line["properties"] == {
        "vehicle": "007",
        "status": "ok",
        "times": [1.7e9 + 0.1, 1.7e9 + 0.2],
    }
    assert line["geometry"]["type"] == "LineString"
    # At 48° north, a degree of longitude is 74,625 m.
    east = [11 + 100 / 74_625, 48, 501]
    assert_allclose(line["geometry"]["coordinates"], [[11, 48, 500], east], rtol=2e-6)
    assert [point["geometry"]["type"] for point in points] == ["Point", "Point"]
    assert [point["properties"]["status"] for point in points] == ["coasting", "ambiguous"]


def test_geojson_breaks_at_the_antimeridian(tmp_path):
    position = [[x, 0, 0] for x in (-20, -10, 10, 20)]
    mvcp.Tracks(range(4), "a", position, origin=(0, 180, 0)).save(tmp_path / "t.geojson")
    features = json.loads((tmp_path / "t.geojson").read_text())["features"]
    signs = [[lon > 0 for lon, *_ in f["geometry"]["coordinates"]] for f in features]
    assert signs == [[True, True], [False, False]]


@pytest.mark.parametrize(("name", "message"), [("t.geojson", "--origin"), ("t.xlsx", "Use .csv")])
def test_what_cannot_be_written(tmp_path, name, message):
    with pytest.raises(mvcp.InputError, match=message):
        example().save(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_tum_has_a_file_for_each_vehicle_and_no_unknown_rows(tmp_path):
    example().save(tmp_path / "t.tum")
    assert sorted(os.listdir(tmp_path)) == ["t-007.tum", "t-b.tum"]
    assert (tmp_path / "t-b.tum").read_text() == "1700000000.1 1 2 3 0 0 0 1\n"
    assert np.loadtxt(tmp_path / "t-007.tum").shape == (3, 8)


def test_tum_of_one_vehicle_keeps_its_name(tmp_path):
    named(["a"]).save(tmp_path / "t.tum")
    assert os.listdir(tmp_path) == ["t.tum"]


def test_any_id_gets_a_file_of_its_own_in_the_folder(tmp_path):
    ids = ["../up", "a/b", "a%2Fb", "a\\b", "a:b", "..", "Tag", "tag", "x" * 300, "x" * 301, "南"]
    named(ids).save(tmp_path / "out" / "t.tum")
    files = [file for file in tmp_path.rglob("*") if file.is_file()]
    assert {file.parent for file in files} == {tmp_path / "out"}
    assert len({file.name.casefold() for file in files}) == len(ids)
    assert not set("\\:") & set("".join(file.name for file in files))


def test_files_appear_together_or_not_at_all(tmp_path):
    (tmp_path / "old").write_text("kept")

    def write_until_the_disk_is_full():
        with atomic_files() as create:
            with create(tmp_path / "old") as stream:
                stream.write(b"new")
            with create(tmp_path / "second"):
                raise OSError(28, "No space left on device")

    with pytest.raises(OSError, match="second"):
        write_until_the_disk_is_full()
    assert os.listdir(tmp_path) == ["old"]
    assert (tmp_path / "old").read_text() == "kept"


def test_a_link_and_its_files_mode_survive(tmp_path):
    (tmp_path / "real.csv").touch(0o600)
    (tmp_path / "link.csv").symlink_to("real.csv")
    example().save(tmp_path / "link.csv")
    assert (tmp_path / "real.csv").read_text().startswith(COLUMNS)
    assert (tmp_path / "real.csv").stat().st_mode & 0o777 == 0o600
