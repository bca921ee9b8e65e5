"""One vehicle's rows, reprs, and the report from Python."""

import pickle

import numpy as np
import pytest

import mvcp
from mvcp._cli import main
from tests.report.scenes import hall

pytestmark = pytest.mark.filterwarnings("error")


def test_one_vehicle(tracks):
    assert tracks.vehicle is not None  # cached columns are cut too
    own, rows = tracks["T2"], tracks.vehicle == "T2"
    assert isinstance(own, mvcp.Tracks)
    for name in ("time", "vehicle", "position", "velocity", "covariance", "status"):
        np.testing.assert_array_equal(getattr(own, name), getattr(tracks, name)[rows])
    assert own.summary is None
    assert ("T2" in own, "T1" in own, "T1" in tracks) == (True, False, True)
    truth = hall(seconds=4)["truth"]
    assert mvcp.evaluate(own, truth).rmse == mvcp.evaluate(tracks, truth).vehicles["T2"].rmse


def test_a_wrong_index_says_what_there_is(tracks):
    with pytest.raises(KeyError, match="T1, T2 and T3"):
        tracks["t1"]
    with pytest.raises(TypeError, match="vehicle's id"):
        tracks[0]


def test_reprs_are_short_whatever_the_fleet():
    tracks = mvcp.locate(mvcp.simulate("random", duration=1))
    assert repr(tracks).startswith("<Tracks: 1,000 rows of 100 vehicles ('D001', 'D002' and 98")
    assert len(repr(tracks)) < 140
    assert f"{tracks.summary.ranges['used']:,} used" in repr(tracks.summary)
    assert len(repr(tracks.summary)) < 700
    assert tracks._repr_html_().count("<tr>") == 11
    assert tracks.summary._repr_html_().count("<tr>") == 6


def test_a_notebook_shows_ids_as_text():
    tracks = mvcp.Tracks([0, 0], ["<b>\x1b", "lost"], [[1, 2, 3], [np.nan] * 3])
    assert "<b>" not in tracks._repr_html_()
    assert "<td>1.00</td><td>2.00</td><td>3.00</td>" in tracks._repr_html_()
    assert "\x1b" not in repr(tracks)


def test_the_report_is_that_of_the_command(tmp_path):
    tables = hall(seconds=4)
    tables["ranges"]["range"][tables["ranges"]["to"] == "A3"] += 0.8
    log = mvcp.Log(**tables)
    log.save(tmp_path / "run")
    outputs = ["--report", tmp_path / "report.html", "-o", tmp_path / "output.html"]
    assert main(["locate", str(tmp_path / "run"), *map(str, outputs)]) == 0
    mvcp.locate(log).save(tmp_path / "run.html")
    page = (tmp_path / "run.html").read_text()
    assert "Ranges to A3 run" in page
    assert page == (tmp_path / "report.html").read_text()
    assert page.partition("</h1>")[2] in (tmp_path / "output.html").read_text()


def test_tracks_without_their_run_have_a_report_too(tracks, tmp_path):
    tracks.save(tmp_path / "tracks.csv")
    kinds = {
        "one": tracks["T1"],
        "read": mvcp.read_tracks(tmp_path / "tracks.csv"),
        "unpickled": pickle.loads(pickle.dumps(tracks)),
        "empty": mvcp.Tracks([], [], []),
    }
    for name, own in kinds.items():
        own.save(tmp_path / "page.html")
        page = (tmp_path / "page.html").read_text()
        assert "Nothing looks wrong in the statuses" in page
        assert ("<td>T1</td><td>4.0</td>" in page) == (name != "empty")
        assert ("Errors by status" in page) == ('"A1"' in page) == (name == "one")


@pytest.mark.parametrize(
    ("name", "image", "extent", "message"),
    [
        ("a.html", "floor.svg", None, "takes both"),
        ("a.html", "floor.svg", (0, 0, 5, 5), "XMIN,XMAX,YMIN,YMAX"),
        ("a.html", "floor.svg", (0, 1, 2), "four numbers"),
        ("a.html", "floor.pdf", (0, 5, 0, 5), "PNG, JPEG"),
        ("a.csv", "floor.svg", (0, 5, 0, 5), "only the report"),
    ],
)
def test_a_bad_floor_plan(tracks, tmp_path, name, image, extent, message):
    (tmp_path / "floor.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg"/>')
    (tmp_path / "floor.pdf").write_text("%PDF-1.4")
    with pytest.raises(mvcp.InputError, match=message):
        tracks.save(tmp_path / name, floor_plan=tmp_path / image, floor_extent=extent)
    assert not (tmp_path / name).exists()


def test_the_command_takes_a_floor_plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mvcp.Log(**hall(seconds=1)).save("log")
    (tmp_path / "floor.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg"/>')
    line = "locate log -o run.html --floor-plan floor.svg --floor-extent -3,16,-3,13"
    assert main(line.split()) == 0
    page = (tmp_path / "run.html").read_text()
    assert 'src="data:image/svg+xml;base64,' in page
    assert '"floorExtent":[-3.0,16.0,-3.0,13.0]' in page
