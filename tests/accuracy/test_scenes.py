"""Each scene's target on a short run. `python -m bench.accuracy` is the full measure."""

from dataclasses import replace

import pytest

from bench.accuracy.drift import first_and_last, steady
from bench.accuracy.scenes import CASES, PAPER_RMSE, central_score, our_score
from bench.accuracy.scores import pool

SECONDS = 5.0
SCATTER = 1.1  # the targets are for several runs together, and one short run differs by this much


@pytest.mark.parametrize("name", CASES)
def test_the_default_method_is_near_the_central_filter(name):
    case = replace(CASES[name], ratio=SCATTER * CASES[name].ratio)
    if case.scene.asynchronous:  # which makes the central filter several times slower
        case = replace(case, scene=replace(case.scene, vehicles=50))
    seeds = range(4 if name == "sparse" else 1)
    ours = pool(our_score(case, seed, SECONDS) for seed in seeds)
    central = pool(central_score(case.scene, seed, SECONDS) for seed in seeds)
    assert case.met(ours, central), f"{ours} beside {central}"


def test_the_method_as_printed_meets_the_papers_figure():
    score = our_score(CASES["all-links"], 0, SECONDS, method="paper")
    assert score.rmse <= PAPER_RMSE
    assert score.unknown == 0


@pytest.mark.parametrize("name", ["corners", "half-gnss"])
def test_three_minutes_bring_no_drift(name):
    first, last = first_and_last(CASES[name], 0, 180)
    assert steady(CASES[name], first, last), f"{first} and then {last}"
