import sys

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import mvcp
from tests.report.scenes import SITES

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def ax():
    return Figure().subplots()


def labels(ax):
    ax.figure.draw_without_rendering()
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_it_draws_tracks_stations_and_truth_on_the_given_axes(tracks, ax):
    assert tracks.plot(ax) is ax
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    ok = tracks["T2"].status == "ok"
    np.testing.assert_array_equal(lines["T2"][ok], tracks["T2"].position[ok, :2])
    np.testing.assert_array_equal(lines["station"], SITES[:, :2])
    assert {"T1", "T2", "T3", "truth", "station"} <= set(labels(ax))
    assert [text.get_text() for text in ax.texts] == [f"A{n}" for n in range(1, 8)]
    assert ax.get_aspect() == 1


def test_it_makes_a_figure_if_given_none(tracks):
    matplotlib.use("Agg")
    ax = tracks["T3"].plot()
    assert labels(ax)[:2] == ["T3", "truth"]
    plt.close(ax.figure)


def test_an_ellipse_holds_95_percent(ax):
    covariance = np.array([[4, 1.5, 0], [1.5, 1, 0], [0, 0, 1]])
    mvcp.Tracks([0], "a", [[5, 6, 0]], covariance=[covariance]).plot(ax)
    (ellipse,) = ax.patches
    draws = np.random.default_rng(0).multivariate_normal([5, 6], covariance[:2, :2], 20_000)
    radii = np.hypot(*ellipse.get_patch_transform().inverted().transform(draws).T)
    assert np.mean(radii < 1) == pytest.approx(0.95, abs=0.005)


def test_ids_stay_text(ax):
    ids = [r"$\broken{$", "007", "_hidden"]
    mvcp.Tracks([0] * 3, ids, np.eye(3), status=["ok", "ambiguous", "ok"]).plot(ax)
    assert labels(ax) == [*ids, "not ok"]


def test_a_fleet_has_a_short_legend_and_no_rows_draw_nothing(ax):
    mvcp.Tracks([], [], []).plot(ax)
    assert not ax.lines
    mvcp.Tracks([0] * 50, np.arange(50), np.ones((50, 3))).plot(ax)
    assert labels(ax) == ["50 vehicles"]


def test_shared_axes(tracks):
    axes = Figure().subplots(1, 2, sharex=True, sharey=True)
    assert [
        labels(tracks[name].plot(ax))[0] for name, ax in zip(("T1", "T2"), axes, strict=True)
    ] == ["T1", "T2"]


def test_a_floor_plan(tracks, ax, tmp_path):
    Image.new("L", (4, 3), 200).save(image := tmp_path / "floor.jpg")
    tracks.plot(ax, floor_plan=image, floor_extent=(0, 8, 1, 7))
    assert list(ax.images[0].get_extent()) == [0, 8, 1, 7]
    assert ax.get_xlim()[1] >= SITES[:, 0].max()
    image.write_bytes(image.read_bytes()[:30])
    with pytest.raises(mvcp.InputError, match="damaged"):
        tracks.plot(ax, floor_plan=image, floor_extent=(0, 8, 1, 7))


def test_without_matplotlib_it_names_the_extra(tracks, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"\[plot\]"):
        tracks.plot()
