"""The report, in a real browser with no network."""

import json

import numpy as np
import pytest
from PIL import Image

import mvcp
from mvcp._report.evidence import evidence_of
from mvcp._report.floor_plan import read_floor_plan
from mvcp._report.packing import pack
from mvcp._report.page import report_page
from mvcp._report.plot_data import plot_data
from tests.report.scenes import SITES, hall, run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
HEIGHT_TICKS = "#height .chart g > text"
SHOWN = "map.scene.vehicles.map(vehicle => vehicle.id)"
LINKS = "Object.fromEntries(map.scene.links.map(({ fate, ends }) => [fate, ends]))"


@pytest.fixture
def show(browser, tmp_path):
    """Open a run's page. Whatever a test then does to it, it must neither fail nor fetch."""
    path = tmp_path / "report.html"

    def open_page(evidence, title="run", width=1300, **options):
        path.write_bytes(report_page(title, evidence, **options))
        browser.resize(width)
        browser.open(path)
        return browser

    yield open_page
    assert browser.problems() == []
    assert browser.fetched() == [path.as_uri()]


@pytest.fixture(scope="module")
def biased():
    tables = hall()
    tables["ranges"]["range"][tables["ranges"]["to"] == "A3"] += 0.8
    return run(tables)


@pytest.fixture(scope="module")
def blocked():
    """From 3 to 7 s, T2 and A5 measure 5 m too long. T1 and A1 measure only in the first 2 s."""
    tables = hall(seconds=16)
    ranges = tables["ranges"]
    time, link = ranges["time"], np.char.add(ranges["from"], ranges["to"])
    ranges["range"][(link == "T2A5") & (time >= 3) & (time <= 7)] += 5
    ranges["time"] = time + 1000
    tables["truth"]["time"] = tables["truth"]["time"] + 1000
    kept = (link != "T1A1") | (time < 2)
    return run(tables | {"ranges": {name: column[kept] for name, column in ranges.items()}})


def follow(page, selector):
    click = f"document.querySelector('{selector}').click();"
    page.value(f"new Promise(done => {{ addEventListener('hashchange', done); {click} }})")


def on_screen(page, x, y):
    corner = page.value("map.box.getBoundingClientRect().toJSON()")
    return corner["x"] + page.value(f"map.px({x})"), corner["y"] + page.value(f"map.py({y})")


def pixel(page, layer, x, y):
    copy = "new OffscreenCanvas(1, 1).getContext('2d')"
    draw = f"copy.drawImage(map.{layer}.canvas, -Math.floor(map.px({x})), -Math.floor(map.py({y})))"
    return page.value(f"(copy => ({draw}, [...copy.getImageData(0, 0, 1, 1).data]))({copy})")


def position(evidence, vehicle, seconds):
    own = evidence.tracks[vehicle]
    return own.position[np.argmin(abs(own.time - evidence.start - seconds))]


def choose(page, index):
    pick = f"menu.selectedIndex = {index}; menu.onchange();"
    page.value(f"new Promise(done => {{ addEventListener('hashchange', done); {pick} }})")


def drawn(page, section):
    return set(page.texts(f"#{section} .track title"))


def test_it_opens_on_what_looks_wrong_and_has_every_part(show, biased):
    page = show(biased)
    assert any(text.startswith("Ranges to A3 run 0.") for text in page.texts("#findings li"))
    assert page.texts("h2") == [
        *("What looks wrong", "Plan", "Height", "Error and uncertainty", "Status"),
        *("Measurements", "Errors by status", "Residuals by station", "Range offsets"),
        *("Errors by vehicle", "Status by vehicle", "Residuals by link"),
    ]
    assert page.texts("#residuals-by-station td:first-child")[0] == "A3"
    assert page.value("map.labels.map(label => label.text)") == [f"A{n}" for n in range(1, 8)]
    assert set(page.value(SHOWN)) == drawn(page, "height") == {"T1", "T2", "T3"}
    assert all(map(page.texts, ("#status rect", "#residuals-by-link .dots")))


def test_the_script_gets_the_tracks_back(show, biased):
    rows = biased.tracks.vehicle == "T2"
    vehicle = show(biased).value("vehicles[1]")
    for name, expected in (("position", biased.tracks.position), ("truth", biased.true)):
        known = ~np.isnan(biased.tracks.position[rows, 0])
        actual = np.array(vehicle[name], float).T
        np.testing.assert_allclose(actual[known], expected[rows][known], atol=1.1e-3)
    assert vehicle["status"] == biased.tracks.status[rows].tolist()
    sigma = np.sqrt(np.trace(biased.tracks.covariance[rows][known], axis1=1, axis2=2))
    np.testing.assert_allclose(np.array(vehicle["sigma"], float)[known], sigma, rtol=0.011)


def test_packed_numbers_come_back(show, biased):
    page = show(biased)
    for values in ([], [np.nan], [0, -1, 15, 16, -16, np.nan, 1e13, -1e13, 31, 32, 1024]):
        unpacked = page.value(f"unpack({json.dumps(pack(values, 0.5))}).map(String)")
        np.testing.assert_array_equal(np.array(unpacked, float), values)


def test_the_slider_shows_that_moment(show, blocked):
    page = show(blocked)
    page.value("(slider.value = 5, slider.oninput())")
    assert page.texts("#clock") == ["5.0 s"]
    state, here = page.value("map.scene.vehicles[1]"), position(blocked, "T2", 5)
    assert [state[axis] for axis in "xyz"] == pytest.approx(here, abs=1e-3)
    assert state["trail"][-2:] == pytest.approx(position(blocked, "T2", 3)[:2], abs=1e-3)
    assert pixel(page, "moving", *here[:2])[3] == 255

    variances, axes = np.linalg.eigh(blocked.tracks["T2"].covariance[50, :2, :2])
    *sigmas, angle = state["ellipse"]
    assert sigmas == pytest.approx(np.sqrt(variances[::-1]), rel=0.011)
    assert abs(axes[:, 1] @ [np.cos(angle), np.sin(angle)]) > 0.999


def test_links_have_the_fate_of_that_moment(show, blocked):
    page = show(blocked)

    def links(seconds):
        page.value(f"seek({seconds})")
        return {fate: np.reshape(ends, (-1, 4)) for fate, ends in page.value(LINKS).items()}

    ends = [*position(blocked, "T2", 5)[:2], *SITES[4, :2]]
    np.testing.assert_allclose(links(5)["too long"], [ends], atol=1e-3)
    assert not len(links(15)["too long"])
    assert [sum(map(len, links(seconds).values())) for seconds in (1.5, 5)] == [24, 23]
    choose(page, 3)
    assert sum(map(len, links(5).values())) == 9


def test_play_runs_to_the_end(show, biased):
    page = show(biased)
    page.value("(seek(0), speed.selectedIndex = SPEEDS.length - 1, element('play').click())")
    wait = "const look = () => (animation === null ? done() : requestAnimationFrame(look)); look();"
    page.value(f"new Promise(done => {{ {wait} }})")
    assert page.texts("#play, #clock") == ["Play", "19.9 s"]


def test_a_finding_leads_to_its_time_and_place(show, blocked):
    page = show(blocked)
    assert page.texts("#findings li")[0].startswith("Ranges between T2 and A5")
    follow(page, "#findings a")
    time = page.value("page.time")
    assert 3 < time < 7
    ends = [*position(blocked, "T2", time)[:2], *SITES[4, :2]]
    assert page.value("map.scene.highlight.at(-1)") == pytest.approx(ends, abs=1e-3)


def test_a_heading_is_drawn_if_there_is_one_and_else_the_direction_of_travel(show):
    time = np.arange(50) / 10
    position = np.column_stack([0 * time, time, 0 * time])
    covariance = np.tile(1e-4 * np.eye(3), (100, 1, 1))
    tracks = mvcp.Tracks(
        [*time, *time],
        ["a"] * 50 + ["b"] * 50,
        [*position, *position / 1e3 + 2],
        covariance=covariance,
    )
    page = show(evidence_of(tracks))
    courses = page.value("map.scene.vehicles.map(vehicle => String(vehicle.course))")
    np.testing.assert_allclose(np.array(courses, float), [np.pi / 2, np.nan])

    def inked():
        """East and north of the first vehicle."""
        x, y, scale = page.value("[map.scene.vehicles[0].x, map.scene.vehicles[0].y, map.scale]")
        places = (x + 8 / scale, y), (x, y + 11 / scale)
        return [pixel(page, "moving", *place)[3] > 100 for place in places]

    page.value("(page.inFocus = [], element('show-ellipses').click())")
    assert inked() == [False, True]
    tracks.yaw = np.zeros(len(tracks))
    show(evidence_of(tracks)).value("(page.inFocus = [], element('show-ellipses').click())")
    assert inked() == [True, False]


def test_a_floor_plan_lies_at_its_extent(show, biased, tmp_path):
    image = np.zeros((40, 40, 3), np.uint8)
    image[:20, :, 0] = image[:, 20:, 2] = 255  # red at the top, and blue to the right
    Image.fromarray(image).save(tmp_path / "floor.png")
    page = show(biased, floor_plan=read_floor_plan(tmp_path / "floor.png", (20, 30, 0, 4)))
    assert pixel(page, "below", 22, 3)[:3] == [255, 0, 0]
    assert pixel(page, "below", 28, 1)[:3] == [0, 0, 255]
    assert pixel(page, "below", 22, 6)[3] == 0


def test_labels_stay_at_their_markers(show):
    sites = np.vstack([SITES, SITES[0] + [[0, 0, 2], [0.45, 0, 1], [0, 0.5, 1], [0.6, 0.6, 2]]])
    labels = show(run(hall(sites=sites, seconds=2))).value("map.labels")
    assert labels[0]["text"].startswith("A1, A8")
    assert sum(len(label["text"].split(", ")) for label in labels) == len(sites)
    for label in labels:
        (left, top, width, height), x, y = label["box"], label["x"], label["y"]
        assert max(left - x, x - left - width, top - y, y - top - height) <= 10.01


@pytest.mark.parametrize("width", [400, 1300])
def test_no_table_is_clipped(show, width):
    status = np.tile(["ok", "ambiguous", "inconsistent", "coasting", "unknown"], 200)
    names = np.repeat(["a_vehicle_with_quite_a_long_name", "T2"], 500)
    every_status = mvcp.Tracks(np.arange(1000), names, np.ones((1000, 3)), status=status)
    for evidence in (evidence_of(every_status), run(hall(np.unique(names), seconds=5))):
        page = show(evidence, width=width)
        boxes = "[document.documentElement, ...document.querySelectorAll('.scroll')]"
        assert set(page.value(f"{boxes}.map(box => box.scrollWidth - box.clientWidth)")) == {0}


def test_errors_by_status(show):
    evidence = run(hall(("T1",), seconds=4))
    tracks = evidence.tracks
    tracks._status_code[:] = np.arange(len(tracks)) >= 30
    tracks.position[:] = evidence.true + np.where(tracks._status_code, 2, 0.1)[:, None] * [1, 0, 0]
    cells = np.reshape(show(evidence).texts("#errors-by-status td"), (-1, 6))
    assert cells[1:, :3].tolist() == [["ok", "30", "0.100"], ["ambiguous", "10", "2.000"]]


def test_choosing_a_vehicle(show, biased):
    page = show(biased)
    assert page.texts("#height .band") == []
    choose(page, 2)
    assert drawn(page, "height") == {"T2"}
    assert len(page.texts("#height .band")) == 1
    choose(page, 0)
    assert drawn(page, "height") == {"T1", "T2", "T3"}
    place = on_screen(page, *position(biased, "T3", page.value("page.time"))[:2])
    page.mouse("mousePressed", *place)
    page.mouse("mouseReleased", *place)
    assert page.value("location.hash") == "#vehicle=T3"


def test_dragging_moves_the_map_and_a_double_click_goes_back(show, biased):
    page = show(biased)
    x, y = on_screen(page, 0, 5)
    page.mouse("mousePressed", x, y)
    page.mouse("mouseMoved", x + 60, y + 40)
    page.mouse("mouseReleased", x + 60, y + 40)
    assert on_screen(page, 0, 5) == pytest.approx((x + 60, y + 40), abs=1)
    page.mouse("mousePressed", x, y, clicks=2)
    page.mouse("mouseReleased", x, y, clicks=2)
    assert on_screen(page, 0, 5) == pytest.approx((x, y))


def test_dragging_zooms_a_chart_and_a_double_click_goes_back(show, biased):
    page = show(biased)
    box = page.value("document.querySelector('#height .chart').getBoundingClientRect().toJSON()")
    x, y, whole = box["x"] + 100, box["y"] + 20, page.texts(HEIGHT_TICKS)
    page.mouse("mousePressed", x, y)
    page.mouse("mouseMoved", x + 60, y + 40)
    page.mouse("mouseReleased", x + 60, y + 40)
    assert page.texts(HEIGHT_TICKS) != whole
    page.mouse("mousePressed", x, y, clicks=2)
    page.mouse("mouseReleased", x, y, clicks=2)
    assert page.texts(HEIGHT_TICKS) == whole


def test_ids_stay_text(show):
    ids = ("</script><b>bold", "007", "1E10", '<i class="x">&amp;', "$data <!--", "南 #&=1")
    tables = hall(ids, seconds=5)
    tables["ranges"]["range"][
        (tables["ranges"]["from"] == ids[0]) & (tables["ranges"]["to"] == "A1")
    ] += 9
    page = show(run(tables), title="<u>log")
    assert page.texts("b, i, u") == []
    assert page.texts("h1") == ["<u>log"]
    assert ids[0] in " ".join(page.texts("#findings li"))
    assert page.texts("#vehicle option") == ["all", *sorted(ids)]
    assert set(page.texts("#errors-by-vehicle td:first-child")) == {"All", *ids}
    follow(page, "#findings a")
    assert ids[0] in page.value("page.marked")
    choose(page, len(ids))
    assert drawn(page, "height") == {ids[-1]}


@pytest.mark.parametrize(
    "tables",
    [
        {"ranges": {"time": [0, 1], "from": "a", "to": "b", "range": [5, np.nan]}},
        {"fixes": {"time": [1.7e9], "vehicle": "a", "lat": 48, "lon": 11, "height": 500}},
        {"fixes": {"time": [0, 900], "vehicle": ["a", "b"], "x": 4e5, "y": 4e6, "z": np.nan}},
    ],
    ids=["no positions", "one row", "far apart, with no heights"],
)
def test_runs_with_little_to_draw(show, tables):
    page = show(run(tables))
    assert len(page.texts(".chart > svg")) == 3
    choose(page, 1)
    assert "NaN" not in page.value("document.querySelector('main').innerHTML")


def test_a_thousand_vehicles(show, thousand, tmp_path):
    page = show(thousand)
    assert (tmp_path / "report.html").stat().st_size < 2_500_000
    assert len(page.value(SHOWN)) == 1000
    assert page.value("map.scene.links[0].ends.length") > 4 * 5000
    whole = page.value("map.scale")
    follow(page, "#findings a")
    assert page.value("map.scale") > 4 * whole
    assert page.value("document.querySelectorAll('*').length") < 15_000


def test_the_data_does_not_grow_with_the_log(monkeypatch):
    monkeypatch.setattr("mvcp._report.plot_data.MOST_VEHICLES", 40)
    monkeypatch.setattr("mvcp._report.plot_data.POINTS", 2000)

    def data(vehicles, seconds):
        time, vehicle = np.divmod(np.arange(vehicles * seconds), vehicles)
        fixes = {"time": time, "vehicle": vehicle, "x": time, "y": vehicle, "z": 0}
        return plot_data(run(mvcp.Log(fixes=fixes)))

    small, large = data(40, 30), data(120, 120)
    assert (len(large["vehicles"]), large["fleetSize"]) == (40, 120)
    assert len(json.dumps(large)) < 1.3 * len(json.dumps(small))


@pytest.mark.parametrize(("limit", "most"), [("MOST_LINK_FRAMES", 500), ("MOST_RUNS", 40)])
def test_links_are_sampled_in_a_large_log(monkeypatch, blocked, limit, most):
    assert plot_data(blocked)["links"]["period"] == 0.1
    monkeypatch.setattr(f"mvcp._report.link_data.{limit}", most)
    assert plot_data(blocked)["links"]["period"] > 0.1
