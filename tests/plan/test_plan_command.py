import csv
import io
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mvcp._cli import main
from mvcp._plan.accuracy import accuracy_at
from tests.plan.layouts import CEILING, layout
from tests.report.conftest import browser

__all__ = ["browser"]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
IDS = ["</script><b>", r"$\x{$", "007", "A4"]


@pytest.fixture(autouse=True)
def stations(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = (f"{name},{x},{y},{z}\n" for name, (x, y, z) in zip(IDS, CEILING, strict=True))
    Path("<i>stations.csv").write_text("id,x,y,z\n" + "".join(rows))


def plan(flags, source="<i>stations.csv"):
    try:
        return main(["plan", source, *flags.split()])
    except SystemExit as refusal:
        return refusal.code


def test_csv(capsys):
    assert (
        plan("--height 0.5 --range-sigma 0.05 --radio-range 11 --area -9,12,0,8 --step 1 -o -") == 0
    )
    output, words = capsys.readouterr()
    assert output.startswith("x,y,sigma_horizontal,sigma_vertical,status\n")
    cells = {(float(r["x"]), float(r["y"])): r for r in csv.DictReader(io.StringIO(output))}
    assert len(cells) == 22 * 9
    expected = accuracy_at(layout(CEILING, range_sigma=0.05), np.array([[4, 3, 0.5]]))
    assert float(cells[4, 3]["sigma_horizontal"]) == pytest.approx(expected.horizontal[0], abs=1e-6)
    assert float(cells[4, 3]["sigma_vertical"]) == pytest.approx(expected.vertical[0], abs=1e-6)
    assert cells[4, 3]["status"] == "mirror"
    assert list(cells[-9, 0].values())[2:] == ["", "", "no position"]
    assert "What is weak" in words
    assert "One more station helps most at" in words


@pytest.mark.parametrize("flags", ["--radio-range 10", "--height 1,1"])
def test_png(flags):
    Image.new("RGB", (8, 8), "white").save("floor.png")
    assert plan(f"{flags} --step 0.5 --floor-plan floor.png --floor-extent 0,10,0,8 -o p.png") == 0
    colours = {colour for _, colour in Image.open("p.png").convert("RGB").getcolors(1 << 20)}
    assert (0x8F, 0xC3, 0xDE) in colours


def test_the_page(browser):
    assert plan("--step 0.5 -o plan.html") == 0
    browser.open(Path("plan.html").resolve())
    assert browser.texts("b, i") == []
    assert browser.texts("h1") == ["<i>stations.csv"]
    assert set(browser.value("maps[0].labels.map(label => label.text)")) == {*IDS, "new station"}
    vertical = accuracy_at(layout(CEILING), np.array([[2, 7, 1.0]])).vertical[0]
    assert f"vertical {vertical:.2f} m, mirror, 4 in range" in browser.value("describe(2, 7)")
    browser.value("added.click()")
    assert browser.value("describe(2, 7)").endswith("ok, 5 in range")
    assert browser.problems() == []
    assert len(browser.fetched()) == 1


def test_geodetic_stations_in_a_log_folder(capsys):
    Path("log").mkdir()
    rows = "A,48,11,500\nB,48.0002,11,505\nC,48,11.0003,505\nD,48.0002,11.0003,500\n"
    Path("log/stations.csv").write_text(f"id,lat,lon,height\n{rows}")
    Path("log/ranges.csv").write_text("time,from,to,range\n0,tag,A,5\n")
    assert plan("--step 2", "log") == 0
    assert "48.000000000,11.000000000,500.0000" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o plan.pdf", ".html, .png or .csv"),
        ("-o <i>stations.csv", "is an input"),
        ("--height 2,0", "min at most max"),
        ("--height nan", "--height is"),
        ("--range-sigma 0", "not a length"),
        ("--step 0.001", "Raise --step"),
        ("--area 0,0,5,5", "XMIN,XMAX"),
        ("--floor-plan none.png --floor-extent 0,1,0,1", "no such file"),
    ],
)
def test_bad_input(capsys, flags, message):
    assert plan(flags) == 2
    assert message in capsys.readouterr().err


def test_no_stations(capsys):
    Path("none.csv").write_text("id,x,y,z\n")
    assert plan("", "none.csv") == 2
    assert "no station" in capsys.readouterr().err
