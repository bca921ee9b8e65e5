import json
import os
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import mvcp
from mvcp._options import Options
from tests.files.helpers import RANGES, STATIONS, folder, gga, rmc

ROOT = Path(mvcp.__file__).parents[1]


@pytest.fixture(autouse=True)
def _log(cli):
    mvcp.simulate("all-links", duration=2, vehicles=4).save("log")


def test_simulate_locate_evaluate(cli):
    result = cli("locate log -o out/tracks.csv --report out/report.html")
    assert (result.status, result.err) == (0, "")
    assert result.out.startswith("4 vehicles and 8 stations")
    assert sorted(os.listdir("out")) == ["report.html", "tracks.csv"]
    score = json.loads(cli("evaluate out/tracks.csv log/truth.csv --json").out)
    log = mvcp.read_log("log")
    direct = mvcp.evaluate(mvcp.locate(log), log)
    assert (score["rmse"], score["nees"]) == pytest.approx((direct.rmse, direct.nees), rel=1e-4)


def test_flags_are_the_functions_options_and_win_over_the_logs(cli):
    flags = "--rate 5 --rounds 2 --accel 3,1 --range-sigma 0.3 --height -1,50 --threads 2"
    assert cli(f"locate log {flags} -o t.csv").status == 0
    options = dict(rate=5, rounds=2, accel=(3, 1), range_sigma=0.3, height=(-1, 50))
    expected = mvcp.locate(mvcp.read_log("log"), **options)
    np.testing.assert_allclose(mvcp.read_tracks("t.csv").position, expected.position, atol=1e-6)


def test_a_receivers_file_to_every_format(cli):
    Path("rover.nmea").write_text(gga() + rmc() + gga("093001.00"))
    result = cli("locate rover.nmea -o t.csv -o t.geojson -o t.tum")
    assert "48.117300000,11.516666667,1050.0000 (taken from the data)" in result.out
    assert Path("t.csv").read_text().splitlines()[0].endswith(",status,lat,lon,height")
    line = json.loads(Path("t.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    assert line[0] == pytest.approx([11.5166667, 48.1173, 1050], abs=1e-4)
    assert np.loadtxt("t.tum").shape == (11, 8)


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_tracks_on_standard_output_send_the_summary_to_standard_error(cli, name):
    cli("locate log -o t.csv")
    result = cli("locate log -o", name)
    assert result.out == Path("t.csv").read_text()
    assert result.err.startswith("4 vehicles")


def test_the_report_as_an_output_with_a_floor_plan(cli):
    Path("floor.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg"/>')
    result = cli("locate log -o r.html --floor-plan floor.svg --floor-extent -9,9,-9,9")
    assert (result.status, result.out.splitlines()[-1]) == (0, "Wrote r.html.")
    assert "image/svg+xml" in Path("r.html").read_text(encoding="utf-8")


def test_it_says_what_each_file_was_read_as(cli):
    folder(Path("log"), notes_txt="It rained.\n")
    files = cli("locate log --shift ranges.csv=0.5").out.partition("\nFiles\n")[2]
    assert [file.name for file in Path("log").iterdir() if file.name not in files] == []
    assert "times shifted by +0.5 s" in files


def test_with_no_output_it_says_so(cli):
    assert "Nothing was saved" in cli("locate log").out


def test_warnings_are_printed_and_kept_in_the_report(cli):
    with open("log/ranges.csv", "a") as file:
        file.write("2.0,D1")
    result = cli("locate log --report r.html")
    assert result.status == 0
    assert result.err.startswith("mvcp: warning: log/ranges.csv, line ")
    assert "1 cut short" in result.out
    assert "the last line is cut short" in Path("r.html").read_text(encoding="utf-8")


def test_an_id_cannot_steer_the_terminal(cli):
    folder(Path("odd"), ranges=RANGES.replace("cart", "\x1b[2J\x07"))
    assert not set("\x1b\x07") & set(cli("locate odd").out)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("nowhere", "nowhere: there is no such file or folder"),
        ("bad", "bad/ranges.csv, line 3: 'far' in column 'range' is not a number. Correct it"),
        ("stray", "stray/ranges.csv, line 8: the time 1e+18"),
        ("still", "no vehicle has a measurement"),
        ("log --rate 0", "rate must be a number from"),
        ("log --height 2", "height takes 2 numbers"),
        ("log --height low,high", "not numbers with commas between"),
        ("log --method best", "method must be one of mvcp, paper, joint"),
        ("log -o t.xlsx", "Use .csv, .geojson, .parquet, .tum"),
        ("log -o t.geojson", "--origin"),
        ("log -o log/truth.csv", "part of the log"),
        ("log -o log/anchors.csv", "part of the log"),
        ("log -o log/../log/starts.csv", "part of the log"),
        ("bad/ranges.csv -o bad/ranges.csv", "part of the log"),
        ("log --report t.csv", "named for two outputs"),
        ("log --report log", "Is a folder"),
        ("log --report log/truth.csv/r.html", "Is a file, not a folder"),
    ],
)
def test_refusals_leave_no_file(refused, line, message):
    folder(Path("bad"), ranges=RANGES.replace("9.5", "far"))
    folder(Path("stray"), ranges=RANGES + "1e18,tag,A1,3\n")
    folder(Path("still"), stations=STATIONS)
    before = {file: file.read_bytes() for file in Path().rglob("*.*")}
    assert message in refused(f"locate {line} -o t.csv")
    assert {file: file.read_bytes() for file in Path().rglob("*.*")} == before


def test_an_interrupt_while_writing_keeps_the_old_tracks(cli, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("mvcp._cli.locate.report_page", interrupt)
    Path("t.csv").write_text("old")
    assert cli("locate log -o t.csv --report r.html").status == 130
    assert sorted(os.listdir()) == ["log", "t.csv"]
    assert Path("t.csv").read_text() == "old"


def test_a_terminal_gets_a_progress_bar(cli, monkeypatch):
    monkeypatch.setattr("mvcp._cli.terminal.BAR_DELAY", 0)
    assert cli("locate log").err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "locating" in cli("locate log").err


def test_help_and_the_manual_name_every_option(cli):
    flags = [f"--{option.name.replace('_', '-')}" for option in fields(Options)]
    manual = (Path(__file__).parents[2] / "docs" / "your-data.md").read_text(encoding="utf-8")
    for text in (cli("locate --help").out, manual):
        assert [flag for flag in flags if flag not in text] == []


def test_as_a_program_in_an_ascii_locale():
    folder(Path("hall"), ranges=RANGES.replace("tag", "Käfer"), stations=STATIONS)
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    environment = {**os.environ, **ascii_only, "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "mvcp", "locate", "hall", "-o", "t.tum", "--report", "r.html"]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert Path("t-K%C3%A4fer.tum").exists()


@pytest.mark.parametrize(
    "line",
    [
        "data/miluv-3-fast --height 0,1.8",
        "data/tiers-mesh-moving --height 0.1,0.1",
        "data/hanyang-los-a1",
        "data/gnss-nagoya",
        "formats/ublox-f9p.nmea",
        "formats/rostopic-navsatfix.csv",
    ],
)
def test_measured_logs_run_without_a_warning(cli, shared, line):
    path, *flags = line.split()
    result = cli("locate -o t.csv --report r.html", shared / path, *flags)
    assert (result.status, result.err) == (0, "")
    assert "swapped" not in result.out
    assert np.isfinite(mvcp.read_tracks("t.csv").position).mean() > 0.9
