"""Plain statements of where our results agree with the paper's, and where they do not."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise, permutations

from ..._options import METHODS
from .._plan import Case
from .intervals import Interval, mean
from .published import PUBLISHED
from .results import Results, setting

MEASURES = {  # what to call each, and its unit
    "rmse": ("error", "m"),
    "seconds": ("time", "s"),
    "fluctuation": ("fluctuation", "m"),
    "reconvergence": ("reconvergence time", "s"),
    "static_error": ("error of the still nodes", "m"),
    "car_error": ("error of node 1", "m"),
}
OURS = ("mvcp", "paper")
OVERCONFIDENT = 2.0  # NEES/3


def number(value: float, measure: str = "") -> str:
    if math.isnan(value):
        return "none"
    if math.isinf(value):
        return "unsettled"
    if measure == "reconvergence":
        return f"{value:.1f}"
    return f"{value:z.{4 if 'mse' in measure.split('_') else 3 if abs(value) < 1 else 2}f}"


def _amount(value: float, measure: str) -> str:
    return number(value, measure) + (f" {MEASURES[measure][1]}" if math.isfinite(value) else "")


def verdict(ours: Interval, published: float) -> str:
    if math.isnan(ours.value):
        return "not measured"
    if ours.low <= published <= ours.high or ours.value == published:
        return "in our interval"
    return "ours lower" if ours.value < published else "ours higher"


def _headline(results: Results, radio_range: float, method: str) -> dict[str, Interval]:
    scores = results.scores(results.plan.layouts(radio_range)["ideal"], method)
    scores |= results.response(radio_range, method, "GNSS loss")
    return {name: scores[name] for name in MEASURES if name in scores}


def against_published(method: str, scores: Mapping[str, Interval]) -> str:
    groups: dict[str, list[str]] = {"Met": [], "Missed": []}
    for name, score in scores.items():
        target = PUBLISHED[method][name]
        text = f"{MEASURES[name][0]} {_amount(score.value, name)} against {target:g}"
        if score.low < target < score.high:
            text += " (inside the interval)"
        groups["Met" if score.value <= target else "Missed"].append(text)
    details = " ".join(f"{word}: {'; '.join(texts)}." for word, texts in groups.items() if texts)
    return f"{method} meets {len(groups['Met'])} of the {len(scores)} published figures. {details}"


def ranking(measure: str, scores: Mapping[str, Interval]) -> str:
    """Our order of the paper's methods beside its own; ≈ joins those whose intervals overlap."""
    published = {name: Interval(PUBLISHED[name][measure]) for name in scores}

    def below(table: Mapping[str, Interval], a: str, b: str) -> bool:
        return table[a].value < table[b].value and not table[a].high >= table[b].low

    def order(table: Mapping[str, Interval]) -> str:
        names = sorted(table, key=lambda name: table[name].value)
        steps = (f" {'<' if below(table, a, b) else '≈'} {b}" for a, b in pairwise(names))
        return names[0] + "".join(steps)

    claims = [(a, b) for a, b in permutations(scores, 2) if below(published, a, b)]
    if any(below(scores, b, a) for a, b in claims):
        outcome = "differs from"
    elif all(below(scores, a, b) for a, b in claims):
        outcome = "matches"
    else:
        outcome = "neither confirms nor contradicts"
    text = (
        f"By {MEASURES[measure][0]} our ranking, {order(scores)}, {outcome} the published one, "
        f"{order(published)}."
    )
    if measure == "seconds":
        text += " The rivals run in Python and paper in C, so this does not rank the algorithms."
    return text


def _beaten(results: Results, cases: Mapping[float, Case], method: str, label: str) -> str:
    """Where a rival has less error on the same measurements, beyond the trials' scatter."""
    better = []
    for rival in (name for name in results.methods if name not in METHODS):
        wins = []
        for value, case in cases.items():
            ours, theirs = (results.by_trial(case, name, "mse") for name in (method, rival))
            gap = mean(ours - theirs)
            if gap.value > 0 and not gap.low <= 0:
                wins.append(f"{value:g}")
        if wins:
            where = "throughout" if len(wins) == len(cases) else f"at {label} {', '.join(wins)}"
            better.append(f"{rival} {where}")
    if not better:
        return f"No rival clearly beats {method}."
    return f"{method} is beaten by {'; '.join(better)}."


def _figures(results: Results, radio_range: float) -> Iterator[str]:
    plan, ours = results.plan, [name for name in OURS if name in results.methods]
    if not ours:
        return
    for figure, label, cases in (
        (3, "range σ", plan.noise_sweep(radio_range)),
        (5, "fleet size", plan.fleet_sweep(radio_range)),
    ):
        here = " ".join(_beaten(results, cases, name, label) for name in ours)
        yield f"Fig. {figure}: as published, MVCP-GW leads at every {label}. {here}"

    ideal, random = plan.layouts(radio_range).values()
    changes, rises = [], []
    for name in (name for name in results.methods if name in PUBLISHED):
        change = results.rmse(random, name).value / results.rmse(ideal, name).value - 1
        changes.append(f"{change:+z.0%} for {name}")
        rise = results.response(radio_range, name, "both faults")["fluctuation"]
        rises.append(f"{_amount(rise.value, 'fluctuation')} for {name}")
    yield (
        "Fig. 4: as published, random stations leave MVCP-GW and NNCP unchanged, and hurt FGCP and "
        f"SOCP. Here they change the error by {', '.join(changes)}."
    )
    yield (
        "Fig. 6: as published, the jump in range noise disturbs MVCP-GW least. "
        f"Here the two faults together raise the error by {', '.join(rises)}."
    )


def _cautions(results: Results, radio_range: float) -> Iterator[str]:
    plan = results.plan
    ideal = plan.layouts(radio_range)["ideal"]
    nees = {name: results.scores(ideal, name)["nees"].value for name in results.methods}
    if bold := [f"{name} ({value:.1f})" for name, value in nees.items() if value > OVERCONFIDENT]:
        yield f"Overconfident in Table 1, with NEES/3 above {OVERCONFIDENT:g}: {', '.join(bold)}."
    cases = [case for case in plan.cases() if case.scene.radio_range == radio_range]
    for name in results.methods:
        share = min(results.by_trial(case, name, "located").mean() for case in cases)
        if share < 1:
            yield (
                f"{name} gave as few as {math.floor(1000 * share) / 10:g}% of a case's positions. "
                "Its errors leave out the rest, which may flatter it."
            )


def _simulation(results: Results, radio_range: float) -> Iterator[str]:
    scores = {m: _headline(results, radio_range, m) for m in results.methods if m in PUBLISHED}
    for method in OURS:
        if method in scores:
            yield against_published(method, scores[method])
    ranked = {method: row for method, row in scores.items() if method != "mvcp"}
    if len(ranked) > 1:
        for measure in PUBLISHED["SOCP"]:
            yield ranking(measure, {method: row[measure] for method, row in ranked.items()})
    yield from _figures(results, radio_range)
    yield from _cautions(results, radio_range)


def _platform(results: Results) -> Iterator[str]:
    for method in (name for name in OURS if name in results.methods):
        pairs = (
            f"{MEASURES[name][0]} {_amount(score.value, name)} against {PUBLISHED[method][name]:g}"
            for name, score in results.platform_errors(method).items()
        )
        yield f"{method}: {'; '.join(pairs)}. A simulation can neither meet nor refute these."
    car = {m: results.platform_errors(m)["car_error"].value for m in results.platform_methods}
    errors = (f"{m} {_amount(car[m], 'car_error')}" for m in sorted(car, key=car.__getitem__))
    yield (
        "As published, MVCP-GW beats GNSS alone and stations alone. "
        f"Node 1's errors here: {', '.join(errors)}."
    )


def summary(results: Results) -> str:
    """The default method against the paper's four figures, in a sentence."""
    if "mvcp" not in results.methods:
        return ""
    counts = []
    for radio_range in results.plan.radio_ranges:
        scores = _headline(results, radio_range, "mvcp")
        met = sum(score.value <= PUBLISHED["mvcp"][name] for name, score in scores.items())
        counts.append(f"{met} with {setting(radio_range)}")
    return f"Of the four figures in the paper's tables, mvcp meets {', and '.join(counts)}."


def findings(results: Results) -> dict[str, list[str]]:
    """Statements under their headings."""
    groups = {
        setting(r).capitalize(): list(_simulation(results, r)) for r in results.plan.radio_ranges
    }
    return groups | {
        "The platform, simulated here and measured in the paper": list(_platform(results))
    }
