"""A plan's figures against Monte Carlo runs of `multilaterate`, and against the textbook."""

import numpy as np
import pytest

import mvcp
from mvcp._plan.accuracy import MIRROR, NO_POSITION, OK, accuracy_at
from mvcp._plan.layout import grid_over, surroundings
from mvcp._plan.site_plan import plan_site
from tests.plan.layouts import CEILING, CORRIDOR, STAGGERED, WAREHOUSE, layout
from tests.report.scenes import SITES

pytestmark = pytest.mark.filterwarnings("error")
RUNS = 1000
LAYOUTS = {
    "hall": layout(SITES),
    "hall, short range": layout(SITES, radio_range=11, range_sigma=0.03),
    "three, tilted": layout(SITES[[0, 1, 3]], tag_height=6, range_sigma=0.02),
    "staggered": layout(STAGGERED),
    "ceiling": layout(CEILING),
    "ceiling, limits": layout(CEILING, limits=(0, 2)),
    "ceiling, plane": layout(CEILING, limits=(1, 1), range_sigma=0.3),
    "warehouse": layout(WAREHOUSE),
}


def monte_carlo(site, points):
    """Each point's horizontal and vertical RMS error, and the statuses. Of two roots, the nearer
    one counts."""
    ranges = np.linalg.norm(points[:, None] - site.stations, axis=2)
    ranges[ranges > site.radio_range] = np.nan
    noise = np.random.default_rng(1).normal(0, site.range_sigma, (RUNS, *ranges.shape))
    fix = mvcp.multilaterate(site.stations, ranges + noise, site.range_sigma, height=site.limits)
    first, second = (fix.position - points) ** 2, (fix.mirror - points) ** 2
    squares = np.where((second.sum(axis=2) < first.sum(axis=2))[..., None], second, first)
    x, y, z = squares.mean(axis=0).T
    return np.sqrt(x + y), np.sqrt(z), fix.status


def sample(site, count=40):
    cells = grid_over(surroundings(site.stations)).points(site.tag_height)
    return np.random.default_rng(0).permutation(cells)[:count]


@pytest.mark.parametrize("site", LAYOUTS.values(), ids=LAYOUTS)
def test_monte_carlo_runs_agree(site):
    points = sample(site)
    planned = accuracy_at(site, points)
    horizontal, vertical, status = monte_carlo(site, points)
    lost, clear = planned.status == NO_POSITION, planned.status == OK
    assert (lost == (status == "degenerate").all(axis=0)).all()
    ratios = [planned.horizontal / horizontal]
    ratios += [] if site.planar else [planned.vertical / vertical]
    for ratio in ratios:
        assert np.nanmedian(ratio) == pytest.approx(1, abs=0.08)
        assert np.mean(abs(ratio[~lost] - 1) < 0.2) >= 0.85
    ambiguous = (status == "ambiguous").mean(axis=0)
    if clear.any():
        assert ambiguous[clear].max() < 0.25
    if (mirrored := planned.status == MIRROR).any():
        assert ambiguous[mirrored].min() > 0.03


def test_with_little_noise_it_is_the_dilution_of_precision():
    site = layout(SITES, range_sigma=0.001)
    points = sample(site)
    sight = points[:, None] - SITES
    sight /= np.linalg.norm(sight, axis=2, keepdims=True)
    x, y, z = np.einsum("nii->in", np.linalg.inv(sight.transpose(0, 2, 1) @ sight))
    planned = accuracy_at(site, points)
    np.testing.assert_allclose(planned.horizontal, 0.001 * np.sqrt(x + y), rtol=1e-3)
    np.testing.assert_allclose(planned.vertical, 0.001 * np.sqrt(z), rtol=1e-3)


def test_projected_coordinates_and_batches_change_nothing(monkeypatch):
    site, shift = layout(SITES, radio_range=11), [690_000, 5_330_000, 0]
    near = accuracy_at(site, sample(site))
    monkeypatch.setattr("mvcp._plan.accuracy.RANGES_AT_ONCE", 3000)
    far = accuracy_at(layout(SITES + shift, radio_range=11), sample(site) + shift)
    np.testing.assert_allclose(far.horizontal, near.horizontal, rtol=1e-3)
    np.testing.assert_array_equal(far.status, near.status)


@pytest.mark.parametrize(
    ("site", "words"),
    [
        (layout(CEILING), "3.0 m above or below can fit the ranges in the whole area"),
        (layout(CORRIDOR, limits=(1, 1)), "to the side can fit"),
        (layout(CEILING, radio_range=9), "fewer than 3 stations are in range"),
        (layout(CORRIDOR * [1, 0, 1]), "whole area: the stations in range stand in a line"),
        (layout(WAREHOUSE, limits=(0, 2)), "vertical error is over 0.30 m"),
        (layout(CEILING[:1]), "no position in the whole area"),
    ],
)
def test_it_says_what_is_weak(site, words):
    plan = plan_site(site, step=1)
    assert words in " ".join(plan.weaknesses())
    assert "nan" not in plan.advice()


def test_a_sound_layout_has_no_weakness():
    assert plan_site(layout(CEILING, limits=(1, 1)), step=1).weaknesses() == []


@pytest.mark.parametrize("site", [layout(CEILING), layout(CORRIDOR, limits=(1, 1))])
def test_the_suggested_station_settles_a_mirror_in_monte_carlo_runs(site):
    plan = plan_site(site, area=(0, 10, 1, 5), step=2)
    better = layout([*site.stations, plan.suggestion.place], limits=site.limits)
    points = plan.grid.points(site.tag_height)
    before, after = (np.mean(monte_carlo(s, points)[2] == "ambiguous") for s in (site, better))
    assert before > 0.6
    assert after < 0.15


def test_the_suggested_station_fills_a_gap():
    lattice = [[x, y, 3] for x in range(0, 61, 10) for y in range(0, 41, 10)]
    gap = [[40, 20, 3], [40, 30, 3], [50, 20, 3]]
    site = layout([s for s in lattice if s not in gap], limits=(1, 1), radio_range=15)
    place = plan_site(site, area=(0, 60, 0, 40), step=1).suggestion.place
    assert np.linalg.norm(place - np.mean(gap, axis=0)) < 8
