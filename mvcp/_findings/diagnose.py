"""The order of the checks. A gross fault ends them, since it would be taken for others."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._fit.alignment import FURTHER, align, files_of, fix_paths, level_of
from .._fit.sample import Budget, paths_of
from .._fit.snapshots import snapshots
from .._log import Log
from .._report.residuals import Residuals
from .._sensors import FATES
from .._tables import Tables, taken
from .._track_table import Run, TrackTable
from .blocked import blocked
from .finding import Finding
from .geometry import one_vehicle_twice, weak_geometry
from .inputs import spellings, stamps, unplaced
from .layout import far_apart, misread
from .stuck import stuck_findings

BUDGET = Budget(knots=800, measurements=6000, seconds=15)
SNAPSHOTS, STATIONS, FEWEST = 60, 16, 50


def gross_faults(log: Log, tables: Tables) -> list[Finding]:
    """Those under which nothing else can be judged. They need no tracks."""
    if found := list(stamps(tables)):
        return found
    one = far_apart(log, tables) or misread(log, tables, snapshots(tables, SNAPSHOTS, STATIONS, 4))
    return [one] if one else []


def _from_fit(run: Run, tables: Tables, tracks: TrackTable) -> list[Finding]:
    # Here, since loading SciPy's solvers takes longer than tracking a short log.
    from .._fit.fit import Fit
    from .._fit.problem import Problem
    from .._fit.sensor_clocks import on_one_clock, sensor_clocks
    from .fitted import fitted, sensor_clock_findings, sound

    sheets, files = files_of(run.log, tables)
    rough = align(tables, files, snapshots(tables, SNAPSHOTS, STATIONS, 3), run.options)
    tables = rough.applied_to(tables, files)
    clocks = sensor_clocks(tables, run.options)
    found, tables = list(sensor_clock_findings(run.log, clocks)), on_one_clock(tables, clocks)
    if len(tables.ranges.time) < FEWEST:
        return found
    if rough:  # which led the tracks astray
        paths = fix_paths(tables.fixes, level_of(tables, run.options))
    else:
        paths = paths_of(tracks, tables.vehicles)
    problem = Problem(tables, run.options, paths, files, BUDGET)
    if len(problem.range_rows) < FEWEST:
        return found
    fit = Fit(problem, paths, sound(problem, run.options).mean)
    return found + fitted(fit, run.options, rough, sheets)


def _diagnose(tracks: TrackTable) -> list[Finding]:
    run, summary = tracks._run, tracks.summary
    if run is None or summary is None:
        return []
    tables = run.log._tables
    found = list(spellings(tables)) or list(one_vehicle_twice(tables, tracks))
    if gross := gross_faults(run.log, tables):
        return found + gross
    found += unplaced(run.log)
    explained = bool(found)
    if not len(tracks):
        return found
    stuck: dict[str, NDArray[np.bool_]] = {
        "ranges": run.range_fate == FATES.index("stuck"),
        "fixes": run.fix_fate == FATES.index("stuck"),
    }
    found += stuck_findings(tables, stuck["ranges"], stuck["fixes"], float(tracks.time[0]))
    moving = {k: taken(getattr(tables, k), ~rows) for k, rows in stuck.items() if rows.any()}
    faults = []
    if len(tables.ranges.time) >= FEWEST or any(map(run.log._count, FURTHER)):
        faults = _from_fit(run, replace(tables, **moving), tracks)
    weak = [] if explained else list(weak_geometry(tracks, run.options))
    if weak:  # a track on the wrong side would be put down to a station
        faults = [f for f in faults if not (f.ids and f.kind in ("offset", "geometry"))]
    found += faults
    if all(fault.ids and fault.kind in ("offset", "geometry") for fault in faults):
        named = {name for fault in faults for name in fault.ids}
        found += blocked(Residuals(tables, tracks, stuck["ranges"]), summary.links, named)
    return found + weak


def findings_of(tracks: TrackTable) -> list[Finding]:
    """Of a whole run, the gravest first."""
    if tracks._findings is None:
        tracks._findings = _diagnose(tracks)
    return tracks._findings
