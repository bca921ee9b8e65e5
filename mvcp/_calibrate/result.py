"""From a finished fit to a site: its tables, its options, and what to tell the user."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._findings.finding import who
from .._findings.fitted import shift_for, shift_key
from .._fit.alignment import Alignment, snapped
from .._fit.parameters import ODOMETRY
from .._fit.sample import some
from .._fit.sensor_clocks import Clock
from .._log import Log
from .._log.columns import from_mapping
from .._log.frame import to_geodetic
from .._log.sheet import GEODETIC, LOCAL, Sheet
from .._report.words import figure, metres
from .._site import RECEIVER, Site
from .._tables import Floats
from .frame import CLEAR, convention, thickness, without_rigid_motion
from .survey import UNKNOWN, Survey

LEARNED = 0.7  # a sigma that stays above this share of the prior's was not determined
LEAST_BIAS = 0.02  # metres of offset that a calibrated radio may still drift by


def _vector(values: Floats) -> str:
    return ", ".join(figure(value, decimals=3) for value in values)


class Result:
    def __init__(
        self, survey: Survey, rough: Alignment, files: Sequence[Sheet], clocks: Mapping[str, Clock]
    ) -> None:
        self.survey, self.rough, self.files, self.sensor_clocks = survey, rough, files, clocks
        self.problem, self.p = survey.problem, survey.problem.parameters
        self.values, self.covariance = survey.fit.values, survey.posterior.covariance
        self.sigma, self.names = survey.posterior.sigma, np.array(self.problem.tables.stations, str)
        self.accepted = [each.hypothesis for each in survey.explanations]
        self.heard = self.p.offset[self.problem.vehicles :] >= 0
        self.has_fixes = bool((self.p.arm >= 0).any())
        self.pinned = np.isfinite(survey.listed) & self.heard[:, None]
        self.free = not self.has_fixes and not self.pinned[:, :2].any() and self.heard.any()

    def _positions(self) -> Floats:
        survey, heard = self.survey, self.heard
        found = np.where(heard[:, None], self.values[self.p.position], survey.listed)
        if self.free:
            origin, turn = convention(found[heard], mirror=not self.problem.knows_turns)
            found[:, :2] = (found[:, :2] - origin) @ turn
        moved: Floats = found + self.values[self.p.shift] + self.rough.shift
        return moved

    def _sigmas(self) -> tuple[Floats, Floats]:
        """Each station's largest on an axis; and along its ranges, after a rigid fit."""
        p, heard = self.p, self.heard
        whole = np.nan_to_num(self.survey.log.stations.get("sigma", np.zeros(len(heard))))
        relative = whole.copy()
        if not heard.any():
            return whole, relative
        at, places = p.position[heard].ravel(), self.values[p.position[heard]]
        own = self.covariance[np.ix_(at, at)]
        pick = np.eye(p.size)[at] + np.tile(np.eye(p.size)[p.shift], (len(places), 1))
        absolute = pick @ self.covariance @ pick.T
        if not self.has_fixes:
            held = self.pinned[heard] | np.outer(self.survey.assumed[heard], [False, False, True])
            absolute = without_rigid_motion(absolute, places, held)
        whole[heard] = np.sqrt(np.diag(absolute).clip(min=0).reshape(-1, 3).max(axis=1))
        shape = without_rigid_motion(own, places, np.zeros(places.shape, bool))
        blocks = np.einsum("iaib->iab", shape.reshape(len(places), 3, len(places), 3))
        others = self.survey.fit.positions if self.problem.knots.size else places
        lines = others[some(len(others), 500), None] - places
        lines /= np.linalg.norm(lines, axis=2, keepdims=True).clip(min=1e-9)
        along = np.einsum("nia,iab,nib->i", lines, blocks, lines) / len(lines)
        relative[heard] = np.minimum(np.sqrt(along.clip(min=0)), whole[heard])
        return whole, relative

    def stations(self) -> dict[str, Any]:
        log, places, axes = self.survey.log, self._positions().round(4), LOCAL
        if log.origin and log._placed(geodetic=True):
            places, axes = to_geodetic(places, log.origin), GEODETIC
        whole, relative = (np.where(np.isnan(places[:, 0]), np.nan, s) for s in self._sigmas())
        table = {"id": self.names, **dict(zip(axes, places.T + 0.0, strict=True))}
        return table | {"sigma": whole.round(4), "sigma_relative": relative.round(4)}

    def radios(self) -> dict[str, Any]:
        p, problem, unit = self.p, self.problem, self.survey.unit
        mounted, picks = problem.tables.antennas, np.eye(p.size)
        rows = {
            problem.names[radio]: picks[p.offset[radio]]
            for radio in np.unique(problem.ends[problem.antennas < 0])
        }
        for antenna in np.unique(problem.antennas[problem.antennas >= 0]):
            own = picks[p.antenna[antenna]] + picks[p.offset[mounted.vehicle[antenna]]]
            rows[mounted.ids[antenna]] = own
        sums = np.array([*rows.values()]) + picks[p.common]
        variance = np.sum(sums @ self.covariance * sums, axis=1)
        return {
            "id": [*rows],
            "offset": (unit * sums @ self.values).round(4),
            "sigma": (unit * np.sqrt(variance.clip(min=0))).round(4),
        }

    def antennas(self) -> dict[str, Any] | None:
        """The receivers whose lever arms were found. One that had no id of its own gets one."""
        tables, rows = self.problem.tables, []
        for each in (each for each in self.accepted if each.kind == "lever arm"):
            vehicle, arm = tables.vehicles[each.radios[0]], self.values[each.indices]
            name, named = vehicle + RECEIVER, tables.fixes.antenna
            if named is not None and (at := named[tables.fixes.vehicle == each.radios[0]][0]) >= 0:
                name, arm = tables.antennas.ids[at], arm + tables.antennas.arm[at]
            rows.append((name, vehicle, *arm.round(4)))
        return (
            dict(zip(("id", "vehicle", *LOCAL), map(list, zip(*rows, strict=True)), strict=False))
            or None
        )

    def _clocks(self) -> Floats:
        fitted = self.values[self.p.clock] + self.rough.clock
        return np.array([*map(snapped, fitted, self.sigma[self.p.clock])])

    def options(self) -> dict[str, Any]:
        survey = self.survey
        options: dict[str, Any] = {
            "range_scale": round(survey.unit * (1 + float(self.values[self.p.scale])), 6),
            "range_sigma": round(survey.fit.range_sigma, 3),
            "height": survey.options.height,
            "origin": survey.log.origin,
        }
        if self.problem.has_every_radio:
            options["range_bias"] = round(max(survey.fit.link_sigma, LEAST_BIAS), 3)
        if self._clocks().any():
            totals = zip(self.files, self._clocks().tolist(), strict=True)
            shifts = {shift_key(file, stem=True): round(file.shifted - t, 4) for file, t in totals}
            # The key "fixes" names every file of them, and later keys win.
            options["shift"] = dict(sorted(shifts.items(), key=lambda item: item[0] != "fixes"))
        for kind, clock in self.sensor_clocks.items():
            options.setdefault("shift", {})[kind] = round(shift_for(survey.log, kind, clock), 4)
        return options

    def _frame_notes(self) -> Iterator[str]:
        listed, placed = self.survey.listed, np.asarray(self.pinned[:, :2].all(axis=1))
        if self.free:
            first = who(self.names[self.heard][:1].tolist())
            side = "" if self.problem.knows_turns else ", and the next off that line at y > 0"
            yield (
                f"The frame is a convention: {first} is at x = y = 0, the next station on +x"
                f"{side}. The sigmas hold after a rigid fit. To pin it, give three stations' "
                "positions, or add fixes."
            )
        partly = not self.has_fixes and placed.any() and not placed[self.heard].all()
        if partly and thickness(listed[placed, :2])[1] < CLEAR / 2:
            yield (
                "The known stations lie in a line, so the others may be mirrored or turned "
                "about it. Give the rough position of one that is off that line."
            )
        level = not self.problem.knots.size or thickness(self.survey.fit.positions)[2] < CLEAR
        if level and np.isnan(listed[self.heard & ~self.survey.assumed, 2]).any():
            yield (
                "The vehicles keep near one plane, which is taken as level, with most stations "
                "above it. To settle that, give rough heights, or carry a tag up and down."
            )

    def _mended_notes(self) -> Iterator[str]:
        p, names = self.p, self.problem.names
        if self.survey.unit != 1:
            yield f"The ranges are in another unit, {self.survey.unit:.4g} to the metre."
        for kind, clock in self.sensor_clocks.items():
            yield (
                f"The rows of {kind} are stamped {clock.late:+.3f} s later than the ranges "
                f"(sigma {clock.sigma:.3f})."
            )
        for each in self.survey.explanations:
            kind, at, radios = each.hypothesis.kind, each.hypothesis.indices, each.hypothesis.radios
            ids, sigma = who([names[radio] for radio in radios]), f"sigma {_vector(self.sigma[at])}"
            value = self.values[at] - self.survey.prior.mean[at]
            if kind == "clock":
                late = self._clocks()[at[0] - p.clock[0]]
                text = (
                    f"The fixes of {ids} are stamped {late:+.3f} s later than the ranges ({sigma})."
                )
            elif kind == "shift":
                moved = _vector(value + self.rough.shift)
                text = f"The stations are moved by {moved} m, into the fixes' frame ({sigma})."
            elif kind == "lever arm":
                text = (
                    f"The receiver of {ids} is {_vector(value)} m forward, left and up ({sigma})."
                )
            elif kind == "position":
                text = f"{ids} is not where it was said to be, and is moved by {_vector(value)} m."
            else:
                continue
            if rivals := sorted({rival.kind for rival in each.rivals}):
                text += (
                    f" Another cause ({', '.join(rivals)}) fits nearly as well. To tell which, "
                    "vary the speed and the height, and turn both ways."
                )
            yield text

    def _undetermined_notes(self) -> Iterator[str]:
        p, survey, prior = self.p, self.survey, self.survey.prior.sigma
        scale, sigma = 1 + self.values[p.scale], self.sigma[p.scale]
        if sigma > LEARNED * prior[p.scale]:
            yield (
                f"The range scale is not determined ({scale:.4f}, sigma {sigma:.4f}). It takes "
                "known stations, fixes or odometry, and ranges both short and long."
            )
        elif sigma:
            source = ", if odometry is right to 1%" * bool(
                self.problem.knows_turns and sigma > ODOMETRY / 2
            )
            yield f"The range scale is {scale:.4f} (sigma {sigma:.4f}){source}."
        total = np.zeros(p.size)
        np.add.at(total, p.offset[self.problem.ends].ravel(), 1 / len(self.problem.range_rows))
        named = self.problem.antennas[self.problem.antennas >= 0]
        np.add.at(total, p.antenna[named], 1 / len(self.problem.range_rows))
        total[p.common] = 2
        if total @ self.covariance @ total > LEARNED**2 * np.sum((total * prior) ** 2):
            yield (
                "The radios' offsets are not determined, and stay near their prior. Move a vehicle "
                "all over the site, close to the stations and past them."
            )
        if lost := self.names[~self.heard & np.isnan(survey.listed).any(axis=1)].tolist():
            yield f"Too few ranges reach {who(lost)} for a survey. Move a vehicle around there."
        if survey.assumed.any():
            yield (
                f"The height of {who(self.names[survey.assumed].tolist())} is not determined, and "
                "is held at or near the vehicles'. The sigmas are horizontal."
            )
        before, after = prior[p.position].max(axis=1), self._sigmas()[0]
        weak = self.heard & (before > 0) & (after > np.minimum(LEARNED * before, UNKNOWN / 30))
        if weak.any():
            yield (
                f"The position of {who(self.names[weak].tolist())} is weakly determined, to "
                f"{metres(after[weak].max())}. Move a vehicle close by, around it and at several "
                "heights, or give more stations exactly."
            )

    def notes(self) -> list[str]:
        return [*self._frame_notes(), *self._mended_notes(), *self._undetermined_notes()]


def site_from(
    survey: Survey,
    rough: Alignment,
    files: Sequence[Sheet],
    clocks: Mapping[str, Clock],
    notes: Sequence[str],
) -> Site:
    result = Result(survey, rough, files, clocks)
    tables = Log(result.stations() if len(result.names) else None, radios=result.radios())
    sheets = tables._sheets
    if antennas := result.antennas():
        sheets = [*sheets, from_mapping("antennas", antennas)]
    return Site(sheets, result.options(), [*notes, *result.notes()])
