"""The report, in a real browser with no network."""

import json

import numpy as np
import pytest

import mvcp
from mvcp._report.findings import findings
from mvcp._report.page import report_page
from mvcp._report.plot_data import plot_data
from tests.report.scenes import hall, run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
PLAN_TICKS = "#plan .chart g > text"


@pytest.fixture
def show(browser, tmp_path):
    """Open a run's page. Whatever a test then does to it, it must neither fail nor fetch."""
    path = tmp_path / "report.html"

    def open_page(evidence, title="run"):
        path.write_bytes(report_page(title, evidence, findings(evidence)))
        browser.open(path)
        return browser

    yield open_page
    assert browser.problems() == []
    requests = browser.events("Network.requestWillBeSent")
    assert [event["request"]["url"] for event in requests] == [path.as_uri()]


@pytest.fixture(scope="module")
def biased():
    tables = hall()
    tables["ranges"]["range"][tables["ranges"]["to"] == "A3"] += 0.8
    return run(tables)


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
        *("Measurements", "Residuals by station", "Residuals by link", "Range offsets", "Vehicles"),
    ]
    assert page.texts("#station td:first-child")[0] == "A3"
    assert page.texts("#plan .name") == [f"A{n}" for n in range(1, 8)]
    assert drawn(page, "plan") == drawn(page, "height") == {"T1", "T2", "T3"}
    assert all(map(page.texts, ("#plan ellipse", "#status rect", "#link .dots")))


def test_the_script_gets_the_tracks_back(show, biased):
    rows = biased.tracks.vehicle == "T2"
    vehicle = show(biased).value("vehicles[1]")
    for name, expected in (("position", biased.tracks.position), ("truth", biased.true)):
        known = ~np.isnan(biased.tracks.position[rows, 0])
        actual = np.array(vehicle[name], float).T
        np.testing.assert_allclose(actual[known], expected[rows][known], atol=1.1e-3)
    assert vehicle["status"] == biased.tracks.status[rows].tolist()


def test_choosing_a_vehicle(show, biased):
    page = show(biased)
    choose(page, 2)
    assert drawn(page, "height") == {"T2"}
    choose(page, 0)
    assert drawn(page, "height") == {"T1", "T2", "T3"}


def test_dragging_zooms_and_a_double_click_goes_back(show, biased):
    page = show(biased)
    box = page.value("document.querySelector('#plan .chart').getBoundingClientRect().toJSON()")
    x, y, whole = box["x"] + 100, box["y"] + 20, page.texts(PLAN_TICKS)
    page.mouse("mousePressed", x, y)
    page.mouse("mouseMoved", x + 60, y + 40)
    page.mouse("mouseReleased", x + 60, y + 40)
    assert page.texts(PLAN_TICKS) != whole
    page.mouse("mousePressed", x, y, clicks=2)
    page.mouse("mouseReleased", x, y, clicks=2)
    assert page.texts(PLAN_TICKS) == whole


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
    assert page.texts("option") == ["all", *sorted(ids)]
    assert set(page.texts("#vehicles td:first-child")) == {"All", *ids}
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
    assert len(page.texts(".chart > svg")) == 4
    choose(page, 1)
    assert "NaN" not in page.value("document.querySelector('main').innerHTML")


def test_a_thousand_vehicles(show, thousand, tmp_path):
    page = show(thousand)
    assert (tmp_path / "report.html").stat().st_size < 2_500_000
    assert len(drawn(page, "plan")) == 1000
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
