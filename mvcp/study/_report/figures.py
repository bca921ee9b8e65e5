"""The paper's figures, drawn from our results."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator

from ..._atomic import atomic_write
from ..._sim.scenes import RATE
from .._plan import CARS, EPOCHS, GNSS_LOSS, RANGE_JUMP, ROOM, Case
from .intervals import Interval
from .published import PUBLISHED
from .results import Results, setting

# Okabe and Ito's colours, which the colour-blind tell apart.
_STYLES = {
    "mvcp": ("#0072B2", "-"),
    "paper": ("#56B4E9", "-"),
    "joint": ("#000000", ":"),
    "consensus": ("#44AA99", "-"),
    "no cooperation": ("#888888", "--"),
    "SOCP": ("#D55E00", "-."),
    "FGCP": ("#009E73", "-."),
    "NNCP": ("#CC79A7", "-."),
    "GNSS alone": ("#882255", "--"),
    "stations alone": ("#999933", "--"),
}
_OTHERS = ("#E69F00", "#332288", "#AA4499", "#117733", "#661100")
_RMSE = "3D RMSE (m)"


def _style(results: Results, method: str) -> dict[str, Any]:
    added = [name for name in results.methods if name not in _STYLES]
    colour, line = _STYLES.get(method) or (_OTHERS[added.index(method) % len(_OTHERS)], "-")
    width = 2.2 if method == "mvcp" else 1.4
    # Matplotlib would read dollars as maths, and hide a label that starts with an underscore.
    label = "\u200b" * method.startswith("_") + method.replace("$", r"\$")
    return {"color": colour, "linestyle": line, "linewidth": width, "label": label}


def _curves(
    axes: Any,
    results: Results,
    x: Iterable[float],
    curve: Callable[[str], Sequence[Interval]],
    methods: Sequence[str] = (),
    scale: str = "log",
) -> None:
    """A line for each method, with confidence bars that stand clear of the other methods'."""
    places, values, methods = np.array(list(x)), [], methods or results.methods
    dense = len(places) > 20
    for turn, method in enumerate(methods):
        value, low, high = np.array([astuple(point) for point in curve(method)]).T
        style = _style(results, method)
        shift = 0 if dense else (turn - (len(methods) - 1) / 2) * 0.004 * np.ptp(places)
        axes.plot(places, value, marker="" if dense else "o", markersize=3.5, **style)
        bars = slice(turn + 1, None, 2 * len(methods)) if dense else slice(None)
        axes.vlines((places + shift)[bars], low[bars], high[bars], style["color"], lw=1, alpha=0.5)
        values += value[(value > 0) & np.isfinite(value)].tolist()
    # The lines set the limits: an interval of few trials can be very wide.
    bottom, top = min(values, default=0.1) / 1.3, max(values, default=1) * 1.3
    axes.set(yscale=scale, ylim=(bottom, top) if scale == "log" else (0, top / 1.15))
    if scale == "log":
        steps = (1, 1.5, 2, 3, 5, 7) if top < 10 * bottom else (1, 2, 5)
        axes.yaxis.set_major_locator(LogLocator(subs=steps if top < 1e3 * bottom else (1,)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.minorticks_off()
    axes.grid(alpha=0.25)


def _sweep(
    axes: Any,
    results: Results,
    cases: dict[float, Case],
    score: Callable[[Case, str], Interval],
    scale: str = "log",
) -> None:
    _curves(axes, results, cases, lambda m: [score(c, m) for c in cases.values()], scale=scale)
    axes.set_xticks(list(cases))


def _over_time(axes: Any, results: Results, case: Case, title: str) -> None:
    _curves(axes, results, range(case.epochs), lambda m: results.by_epoch(case, m, "rmse"))
    axes.set(title=title, xlabel="epoch (0.1 s)", ylabel=_RMSE)


def _panels(rows: int, columns: int) -> tuple[Figure, Any]:
    figure = Figure((max(5.2 * columns, 9), 3.8 * rows + 1), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def _noise(results: Results) -> Figure:
    figure, panels = _panels(1, len(results.plan.radio_ranges))
    for axes, radio_range in zip(panels[0], results.plan.radio_ranges, strict=True):
        _sweep(axes, results, results.plan.noise_sweep(radio_range), results.rmse, "linear")
        for method in (name for name in results.methods if name in PUBLISHED and name != "mvcp"):
            colour = _STYLES[method][0]
            axes.plot(0.1, PUBLISHED[method]["rmse"], "*", ms=11, color=colour, mec="k", mew=0.5)
        axes.plot([], [], "*", ms=11, color="w", mec="k", mew=0.5, label="as published")
        axes.set_ylim(top=max(axes.get_ylim()[1], 0.4))
        axes.set(title=setting(radio_range), xlabel="range σ (m)", ylabel=_RMSE)
    return figure


def _topology(axes: Any, case: Case, title: str) -> None:
    run = case.run(0)
    now, soon = run.paths.at(0.0), run.paths.at(1.0)
    axes.plot(*np.stack([now, soon, np.nan * now], 1).reshape(-1, 3).T, color="#009E73", lw=0.8)
    axes.plot(*now.T, "s", ms=3, color="#0072B2", label="vehicle, and its next second")
    axes.plot(*run.tables.station_positions.T, "o", ms=7, color="#D55E00", label="station")
    for x, y, z in run.tables.station_positions:
        axes.plot([x, x], [y, y], [0, z], color="#D55E00", lw=0.8)
    axes.set(title=title, xlabel="x (m)", ylabel="y (m)", zlabel="z (m)", zticks=(0, 20, 40))
    axes.set(xticks=(0, 100, 200), yticks=(0, 100, 200))
    axes.set_box_aspect((1, 1, 0.4), zoom=1.05)


def _layouts(results: Results) -> Figure:
    columns = 1 + len(results.plan.radio_ranges)
    figure, panels = _panels(2, columns)
    for column, radio_range in enumerate(results.plan.radio_ranges, 1):
        for row, (layout, case) in enumerate(results.plan.layouts(radio_range).items()):
            _over_time(
                panels[row, column], results, case, f"{layout} stations, {setting(radio_range)}"
            )
            if column == 1:
                panels[row, 0].remove()
                axes = figure.add_subplot(2, columns, row * columns + 1, projection="3d")
                _topology(axes, case, f"{layout} stations, first trial")
    return figure


def _density(results: Results) -> Figure:
    figure, panels = _panels(2, len(results.plan.radio_ranges))
    for (error, time), radio_range in zip(panels.T, results.plan.radio_ranges, strict=True):
        cases = results.plan.fleet_sweep(radio_range)
        _sweep(error, results, cases, results.rmse)
        _sweep(time, results, cases, results.seconds)
        error.set(title=setting(radio_range), xlabel="vehicles", ylabel=_RMSE)
        time.set(xlabel="vehicles", ylabel=f"processor time for {EPOCHS} epochs (s)")
        time.set_title("SOCP, FGCP and NNCP run in Python, the others in C", size="medium")
    return figure


def _obstruction(results: Results) -> Figure:
    figure, panels = _panels(1, len(results.plan.radio_ranges))
    for axes, radio_range in zip(panels[0], results.plan.radio_ranges, strict=True):
        _over_time(axes, results, results.plan.obstruction(radio_range), setting(radio_range))
        bottom, top = axes.get_ylim()
        axes.set_ylim(top=top * (top / bottom) ** 0.08)
        for epoch, text in ((GNSS_LOSS, " 20% lose GNSS"), (RANGE_JUMP, " 30%: range σ 0.3 m")):
            axes.axvline(epoch - 0.5, color="k", lw=0.7)
            axes.text(epoch - 0.5, 0.98, text, va="top", transform=axes.get_xaxis_transform())
    return figure


def _platform(results: Results) -> Figure:
    figure, ((nodes, cars), (static, moving)) = _panels(2, 2)
    case = results.plan.platform
    run = case.run(0)
    shown = [m for m in ("GNSS alone", "stations alone", "mvcp") if m in results.platform_methods]
    for method in shown:
        arrays, style = results.arrays[case, method], _style(results, method)
        nodes.plot(*arrays["last_position"][0, :, :2].T, "x", color=style["color"])
        track = arrays["position"][0]
        cars.plot(track[..., 0], track[..., 1], **style | {"linewidth": 1, "label": None})
    cars.plot(run.truth[:, :CARS, 0], run.truth[:, :CARS, 1], color="#D55E00", lw=1.2, zorder=1)
    nodes.plot(*run.truth[-1, :, :2].T, "o", ms=9, mfc="none", color="#D55E00", label="truth")
    for number, (x, y, _) in enumerate(run.truth[-1], 1):
        nodes.annotate(str(number), (x, y), (6, 5), textcoords="offset points", size="small")
    for axes, title in ((nodes, "the nodes at the last epoch"), (cars, "the cars, nodes 1 and 2")):
        axes.plot(*run.tables.station_positions[:, :2].T, "k^", label="station")
        axes.set(title=f"{title}, first trial", xlabel="x (m)", ylabel="y (m)", aspect="equal")
        axes.set(xlim=(-2, ROOM[0] + 2), ylim=(-1, ROOM[1] + 1))

    numbers = range(1, case.scene.vehicles + 1)
    every = results.platform_methods
    _curves(static, results, numbers, lambda m: results.by_epoch(case, m, "node_error"), every)
    static.set(title="each node", xlabel="node", ylabel="mean 3D error (m)", xticks=numbers)
    middles = np.arange(case.epochs // RATE) + 0.5
    _curves(moving, results, middles, results.car_error_by_second, shown)
    moving.set(title="node 1, second by second", xlabel="time (s)", ylabel="mean 3D error (m)")
    return figure


FIGURES = {
    "fig3": ("Fig. 3: error against range noise", _noise),
    "fig4": ("Fig. 4: ideal and random stations", _layouts),
    "fig5": ("Fig. 5: error and time against the fleet's size", _density),
    "fig6": ("Fig. 6: sudden faults", _obstruction),
    "fig10": ("Fig. 10: the 12-node platform, SIMULATED", _platform),
}


def write_figures(results: Results, folder: Path) -> None:
    for name, (title, draw) in FIGURES.items():
        figure = draw(results)
        trials = f"{results.trials} trials, 95% intervals" if results.trials > 1 else "one trial"
        figure.suptitle(f"{title} ({trials})")
        keys = {
            label: handle
            for axes in figure.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        columns = len(keys) if len(keys) <= 8 else 6
        figure.legend(keys.values(), keys, loc="outside lower center", ncols=columns, frameon=False)
        with atomic_write(folder / f"{name}.png") as stream:
            figure.savefig(stream, format="png", dpi=110)
