import csv
import importlib
import threading

import numpy as np
import pytest

import mvcp
from mvcp._cli import main
from mvcp.study import _reproduce, no_cooperation, reproduce
from mvcp.study._methods import BUILT_IN
from mvcp.study._reproduce import run_study

MINE = """
import mvcp

def mine(log):
    assert log.truth is None
    fixes = log.fixes
    position = list(zip(fixes["x"], fixes["y"], fixes["z"] + {}))
    return mvcp.Tracks(fixes["time"], fixes["vehicle"], position)
"""


def table(path):
    with path.open() as stream:
        return list(csv.DictReader(stream))


def test_the_command_writes_every_figure_table_and_the_page(
    plan, scheduler, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(_reproduce, "Plan", lambda vehicles: plan)
    assert main(["reproduce", "-o", str(tmp_path), "--trials", "2", "--scheduler", scheduler]) == 0
    assert "16 of 16 runs done" in capsys.readouterr().err
    page = (tmp_path / "index.html").read_text("utf-8")
    for figure in ("fig3", "fig4", "fig5", "fig6", "fig10"):
        assert (tmp_path / f"{figure}.png").read_bytes().startswith(b"\x89PNG")
        assert f'src="{figure}.png"' in page
        assert all(0 < float(row["rmse"]) < 5 for row in table(tmp_path / f"{figure}.csv")[-3:])
    assert all(words in page for words in ("0.098", "0.317", "our ranking", "simulated"))

    rows = {row["method"]: row for row in table(tmp_path / "table1.csv")}
    assert list(rows) == list(BUILT_IN)
    assert rows["SOCP"]["published_rmse"] == "0.317"
    joint = {name: float(rows["joint"][name]) for name in ("rmse_low", "rmse", "rmse_high", "mse")}
    assert joint["rmse_low"] < joint["rmse"] < joint["rmse_high"]
    logs = [plan.layouts(np.inf)["ideal"].run(seed).log() for seed in range(2)]
    scores = [mvcp.evaluate(mvcp.locate(log, method="joint"), log, after=2.5) for log in logs]
    assert joint["mse"] == pytest.approx(np.mean([score.mse for score in scores]), rel=1e-3)
    exact = [row for row in table(tmp_path / "fig3.csv") if row["range_sigma"] == "0"]
    assert all(float(row["rmse"]) < 0.05 and row["located"] == "1" for row in exact)


def test_a_users_method_reaches_the_workers_and_is_rerun_when_edited(
    plan, scheduler, tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(_reproduce, "Plan", lambda vehicles: plan)
    errors = []
    for offset in (0, 100):
        (tmp_path / "my_method.py").write_text(MINE.format(offset))
        importlib.invalidate_caches()
        module = importlib.reload(importlib.import_module("my_method"))
        methods = dict.fromkeys(BUILT_IN) | {"<mine> $": module.mine}
        page = reproduce(tmp_path, trials=1, methods=methods, scheduler=scheduler)
        errors += [float(row["rmse"]) for row in table(tmp_path / "table1.csv")]
    assert errors == pytest.approx([np.sqrt(3), 100], rel=0.1)
    assert "&lt;mine&gt; $ gave as few as" in page.read_text("utf-8")


def test_an_interrupted_study_resumes(plan, scheduler, tmp_path):
    def study(trials, stop=None, **methods):
        counts = []

        def progress(done, total):
            counts.append(done)
            if done == stop:
                raise KeyboardInterrupt

        run_study(
            tmp_path, plan, {"mvcp": BUILT_IN["mvcp"], **methods}, trials, scheduler, None, progress
        )
        return counts

    with pytest.raises(KeyboardInterrupt):
        study(1, stop=3)
    assert study(1) == [3, 4, 5, 6, 7, 8]
    assert study(1) == [8]
    assert study(2)[0] == 8
    assert study(1, other=no_cooperation)[0] == 0
    assert study(1, other=no_cooperation) == [8]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"trials": 0}, "trials"),
        ({"scheduler": ""}, "an address"),
        ({"methods": {"mvcp": no_cooperation}}, "another name"),
        ({"methods": {"mine": 3}}, "must be a function"),
        ({"methods": {"mine": lambda log: log}}, "must return mvcp.Tracks"),
        ({"methods": {"mine": lambda log: 1 / 0}}, "'mine' failed with.*ZeroDivisionError"),
        ({"methods": {"mine": threading.Lock().acquire}}, "cannot be sent"),
        ({"methods": dict.fromkeys(BUILT_IN)}, "at least one"),
    ],
)
def test_bad_arguments_are_named_before_any_work(arguments, message, tmp_path):
    with pytest.raises(mvcp.InputError, match=message):
        reproduce(tmp_path / "out", **arguments)
    assert not (tmp_path / "out").exists()


def test_a_damaged_store_is_named(tmp_path):
    (tmp_path / "trials.sqlite").write_text("not a database, and long enough to be read as one")
    with pytest.raises(mvcp.InputError, match=r"trials\.sqlite.*remove the file"):
        reproduce(tmp_path)
