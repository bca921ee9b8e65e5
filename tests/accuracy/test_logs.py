from itertools import combinations

import pytest

import mvcp
from bench.accuracy import logs, sensors
from bench.accuracy.__main__ import main
from bench.accuracy.scores import pool


@pytest.mark.parametrize("name", logs.CASES)
def test_the_defaults_meet_the_target(shared, name):
    case, log = logs.CASES[name], mvcp.read_log(shared / "data" / name)
    score = logs.our_score(case, log)
    assert logs.met(case, log, score), score


@pytest.mark.parametrize("name", sensors.CASES)
def test_further_sensors_meet_their_targets(shared, name):
    assert sensors.is_met(name, mvcp.read_log(shared / "data" / name))


def test_robots_that_hear_no_station_are_placed_by_the_others(shared):
    log = mvcp.read_log(shared / "data" / logs.MESH)
    cuts = {pair: logs.without_stations(log, pair) for pair in combinations(log.vehicles, 2)}
    assert all(len(cut.ranges["time"]) < 0.9 * len(log.ranges["time"]) for cut in cuts.values())
    score = pool(logs.robots_score(cut, pair) for pair, cut in cuts.items())
    assert score.rmse < 0.7
    assert score.nees <= logs.MOST_NEES
    assert score.unknown == 0


def test_the_command_prints_a_table_and_names_what_it_leaves_out(tmp_path, capsys):
    main(["--parts", "paper", "logs", "--seeds", "1", "--data", str(tmp_path)])
    printed = capsys.readouterr().out
    assert "\n| all-links | 0." in printed
    assert f"Left out: {tmp_path}" in printed
