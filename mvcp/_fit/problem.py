"""The rows of the least-squares problem, from the estimator's own sensor and motion models.

The unknowns are the states at the knots, and then the site's parameters. A sparse matrix maps them
to the state vector that a sensor sees at each measurement, so the Jacobian is the sensor's times
that matrix.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._core import linearise
from .._core.linearise import AT, WIDTH
from .._options import Options
from .._tables import Floats, Indices, Tables
from .body import Body
from .factor import Factor
from .knots import VELOCITY, Knots, Terms
from .parameters import Parameters
from .sample import Budget, Paths, Rows, choose, some

AXES = np.arange(3)
# Each measurement's vector of states, the matrix that leads to those, and its ends' lever arms.
Seen = tuple[Floats, sparse.csr_array, Floats]
LIMIT_SIGMA, PLANE_SIGMA = 0.05, 1e-3  # metres by which a knot may leave the height limits


class Problem:
    """`files` gives the file of each vehicle's fixes. Ranges may be between stations too."""

    def __init__(
        self, tables: Tables, options: Options, paths: Paths, files: Indices, budget: Budget
    ) -> None:
        self.tables, self.files = tables, files
        self.vehicles, self.radios = len(tables.vehicles), len(tables.vehicles + tables.stations)
        self.names = tables.vehicles + tables.stations
        blocks, step = choose(tables, paths, budget)
        receivers = len(np.unique(tables.fixes.vehicle))
        shared = options.gnss_shared if receivers > 1 else 0.0
        self.options = replace(options, range_bias=0.1, range_scale=None, gnss_shared=shared)
        slow = receivers > 0 and options.gnss_correlation > 0
        own = {"gnss": 3} if slow and shared < 1 else {}
        own |= {"zero": 1} if len(tables.heights.time) else {}
        reckons = len(tables.odometry.time) > 0
        own |= {"yaw": 1} if reckons or tables.antennas.arm[:, :2].any() else {}
        own |= {"rate": 1} if reckons else {}
        self._shared = slow and shared > 0
        self.knots = knots = Knots(blocks, step, own, shared=self._shared)
        self.body = Body(knots, tables.odometry, self.options) if "yaw" in own else None
        self.knows_turns = self.body is not None and len(self.body.covered) > 0
        self._take_ranges(budget.measurements)
        self._own = {kind: self._take(kind, budget.measurements) for kind in ("fixes", "heights")}
        fixed = np.unique(tables.fixes.vehicle[self._own["fixes"][0]]).astype(np.intp)
        count = int(files.max(initial=-1)) + 1
        ranged = np.unique(self.ends)
        self.parameters = Parameters(len(tables.stations), ranged, self.radios, fixed, count)
        self.parameters.add_body(len(tables.antennas.ids), self.vehicles * reckons)
        self.size = knots.size + self.parameters.size
        self._range_maps = [self._range_map(between) for between in (False, True)]
        self._motion, self._motion_group = self._motion_rows()
        self._slow = self._slow_rows()

    @property
    def has_every_radio(self) -> bool:
        ranges, missed = self.tables.ranges, self.parameters.offset < 0
        return not (missed[ranges.source] | missed[ranges.target]).any()

    def _take_ranges(self, most: int) -> None:
        ranges = self.tables.ranges
        ends = np.minimum(ranges.source, ranges.target), np.maximum(ranges.source, ranges.target)
        segments = self.knots.find(ranges.time, *ends, radios=self.radios)
        block = np.append(self.knots.block, -1)
        linked = (ends[1] >= self.vehicles) | (block[segments[0]] == block[segments[1]])
        valid = (ranges.range >= 1e-3) & (ranges.range < 1e8)
        valid &= ~((ranges.sigma < 0) | (ranges.sigma >= 1e6))
        moving = np.flatnonzero((segments[0] >= 0) & linked & valid)
        fixed = np.flatnonzero((ends[0] >= self.vehicles) & valid)
        rows = np.append(moving[some(len(moving), most)], fixed[some(len(fixed), most // 8)])
        self.range_rows, self._range_segments = rows, segments[:, rows]
        self.ends = np.array([end[rows] for end in ends], np.intp)
        self.antennas = np.full(self.ends.shape, -1)
        if ranges.antenna is not None:
            named = ranges.antenna[rows].T
            self.antennas[:] = np.where(
                ranges.source[rows] < ranges.target[rows], named, named[::-1]
            )

    def range_places(self, x: Floats) -> Floats:
        """The position of each range's first vehicle, to the knot; 0 between stations."""
        places, segment = np.zeros((len(self.range_rows), 3)), self._range_segments[0]
        moving = self.ends[0] < self.vehicles
        time = self.tables.ranges.time[self.range_rows[moving]]
        places[moving] = x[self.knots.xyz[self.knots.between(segment[moving], time)[0]]]
        return places

    def _take(self, kind: str, most: int) -> tuple[Rows, Rows]:
        table = getattr(self.tables, kind)
        (segment,) = self.knots.find(table.time, table.vehicle, radios=self.radios)
        rows = np.flatnonzero(segment >= 0)
        rows = rows[some(len(rows), most // 3)]
        return rows, segment[rows]

    def _range_map(self, between: bool) -> tuple[Rows, int, sparse.csr_array]:
        """For the ranges between vehicles, or for the others, whose station is put at 0."""
        knots, p, site = self.knots, self.parameters, self.knots.size
        which = np.flatnonzero((self.ends[1] < self.vehicles) == between)
        width, terms = WIDTH * (1 + between), Terms()
        time = self.tables.ranges.time[self.range_rows[which]]
        for side, (radio, segment) in enumerate(
            zip(self.ends[:, which], self._range_segments[:, which], strict=True)
        ):
            at = np.arange(len(which)) * width + WIDTH * (side and between)
            moves, station = radio < self.vehicles, side and not between
            place = knots.between(segment[moves], time[moves])
            knots.add_position(terms, at[moves] + AT["position"], *place)
            position = site + p.position[radio[~moves] - self.vehicles]
            terms.add(at[~moves, None] + AT["position"] + AXES, position, -1 if station else 1)
            terms.add(at + AT["station" if station else "offset"], site + p.offset[radio], 1)
            named = (antenna := self.antennas[side, which]) >= 0
            terms.add(at[named] + AT["offset"], site + p.antenna[antenna[named]], 1)
            terms.add(at + AT["common" if station else "offset"], site + p.common, 1)
        terms.add(np.arange(len(which)) * width + AT["scale"], site + p.scale, 1)
        return which, width, terms.matrix(len(which) * width, self.size)

    def _mounted(self, x: Floats, seen: Seen, antennas: Rows, segments: Rows, time: Floats) -> Seen:
        """With each end's lever arm, and the heading that turns it. Arrays are (ends, rows)."""
        mean, mapping, arms = seen
        terms, width, length = Terms(), mean.shape[1], self.knots.size + self.parameters.arms
        for side, (antenna, segment) in enumerate(
            zip(antennas[: width // WIDTH], segments, strict=False)
        ):
            rows = np.flatnonzero(antenna >= 0)
            arms[rows, side] = self.tables.antennas.arm[antenna[rows]]
            if self.body is None:
                continue
            knot, u = self.knots.between(segment[rows], time[rows])
            yaw, at = self.body.yaw, side * WIDTH + AT["heading"]
            unit = np.exp(1j * ((1 - u) * x[yaw[knot]] + u * x[yaw[knot + 1]]))
            heading = (1 + x[length]) * unit
            for axis, part in enumerate((np.real, np.imag)):
                mean[rows, at + axis] = part(heading)
                terms.add(rows * width + at + axis, length, part(unit))
                for end, share in ((knot, 1 - u), (knot + 1, u)):
                    terms.add(rows * width + at + axis, yaw[end], share * part(1j * heading))
        return mean, mapping + terms.matrix(*mapping.shape), arms

    def _seen(self, x: Floats, mapping: sparse.csr_array, width: int = WIDTH) -> Seen:
        mean = (mapping @ x).reshape(-1, width)
        return mean, mapping, np.zeros((len(mean), 2, 3))

    def _observe(
        self,
        kind: str,
        seen: Seen,
        value: Floats,
        sigma: Floats,
        source: Rows,
        gain: float = 1.0,
    ) -> Factor:
        """`gain` multiplies the Jacobian of the position, which a sensor gives for a scale of 1."""
        mean, mapping, arms = seen
        value, sigma = np.ascontiguousarray(value), np.ascontiguousarray(sigma)
        owner, innovation, variance, rows = linearise.observe(
            self.options, kind, mean, value, sigma, arms
        )
        spread = np.sqrt(variance)
        entries = rows[0] / spread.repeat(np.diff(rows[2]))
        entries[np.isin(rows[1] % WIDTH, AT["position"] + AXES)] *= gain
        jacobian = sparse.csr_array((entries, *rows[1:]), (len(owner), mean.size)) @ mapping
        group = np.zeros(len(owner), np.intp)
        return Factor(kind, innovation / spread, jacobian, group, source[owner], spread)

    def _gain(self, x: Floats) -> float:
        return 1 + float(x[self.knots.size + self.parameters.scale])

    def _acceleration(self, x: Floats) -> Factor:
        """In the ranges' unit: in metres, a smaller site with longer ranges would fit better."""
        rows, terms = self._motion @ x, Terms()
        terms.add(np.arange(len(rows)), self.knots.size + self.parameters.scale, rows)
        jacobian = self._motion * self._gain(x) + terms.matrix(*self._motion.shape)
        return Factor("motion", -rows * self._gain(x), jacobian, self._motion_group)

    def _ranges(self, x: Floats) -> Factor:
        ranges, parts = self.tables.ranges, []
        for which, width, mapping in self._range_maps:
            seen, rows = self._seen(x, mapping, width), self.range_rows[which]
            if ranges.antenna is not None:
                ends = self.antennas[:, which], self._range_segments[:, which]
                seen = self._mounted(x, seen, *ends, ranges.time[rows])
            value, sigma = ranges.range[rows, None], ranges.sigma[rows, None]
            parts.append(self._observe("ranges", seen, value, sigma, which, self._gain(x)))
        joined = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in ("residual", "group", "source", "sigma")
        }
        return Factor(
            "ranges", jacobian=sparse.vstack([p.jacobian for p in parts], "csr"), **joined
        )

    def _fixes(self, x: Floats, course: Floats) -> Factor:
        knots, p, site, fixes = self.knots, self.parameters, self.knots.size, self.tables.fixes
        rows, segment = self._own["fixes"]
        vehicle, at, terms = fixes.vehicle[rows], np.arange(len(rows)) * WIDTH, Terms()
        clock = site + p.clock[self.files[vehicle]]
        knot, u = knots.between(segment, fixes.time[rows] - x[clock])
        position = at[:, None] + AT["position"] + AXES
        knots.add_position(terms, position[:, 0], knot, u)
        terms.add(position, site + p.shift, 1)
        yaw, arm = course[knot] + u * (course[knot + 1] - course[knot]), site + p.arm[vehicle]
        cos, sin = np.cos(yaw), np.sin(yaw)
        for axis, part, value in ((0, 0, cos), (0, 1, -sin), (1, 0, sin), (1, 1, cos), (2, 2, 1.0)):
            terms.add(position[:, axis], arm[:, part], value)
        # Slow errors keep the receiver's own clock, or they would hold a fix to its first guess.
        stamped = knots.between(segment, fixes.time[rows])
        for kind, first in self._slow_states().items():
            for axis in range(3 * (kind in ("gnss", "shared"))):
                knots.add_linear(terms, at + AT[kind] + axis, *stamped, first + axis)
        mapping, late = terms.matrix(len(rows) * WIDTH, self.size), Terms()
        mean, _, arms = self._seen(x, mapping)
        late.add(position, clock[:, None], -knots.velocity(x, knot, u))
        seen = mean, mapping + late.matrix(*mapping.shape), arms
        if fixes.antenna is not None:
            antennas = fixes.antenna[None, rows].astype(np.intp)
            seen = self._mounted(x, seen, antennas, segment[None], fixes.time[rows] - x[clock])
        return self._observe("fixes", seen, fixes.position[rows], fixes.sigma[rows], rows)

    def _heights(self, x: Floats) -> Factor:
        knots, heights, terms = self.knots, self.tables.heights, Terms()
        rows, segment = self._own["heights"]
        at, place = np.arange(len(rows)) * WIDTH, knots.between(segment, heights.time[rows])
        knots.add_position(terms, at + AT["position"], *place)
        knots.add_linear(terms, at + AT["zero"], *place, knots.column + knots.own["zero"])
        mapping = terms.matrix(len(rows) * WIDTH, self.size)
        seen, value = self._seen(x, mapping), heights.z[rows, None]
        return self._observe("heights", seen, value, heights.sigma[rows, None], rows)

    def _slow_states(self) -> dict[str, Rows]:
        """The first column of each Gauss-Markov kind, at each knot."""
        knots = self.knots
        first = {k: knots.column + at for k, at in knots.own.items() if k != "yaw"}
        if self._shared:
            first["shared"] = knots.column + (knots.shared - knots.base)[knots.segment]
        return first

    def _slow_rows(self) -> sparse.csr_array:
        knots, terms, count = self.knots, Terms(), 0
        for kind, first in self._slow_states().items():
            prior, decay, sigma = linearise.process(self.options, kind, knots.step)
            at = np.unique(first, return_index=True)[1]
            later = knots.index[at] > 0
            for axis in range(3 if kind in ("gnss", "shared") else 1):
                rows, count = count + np.arange(len(at)), count + len(at)
                terms.add(rows, first[at] + axis, 1 / np.where(later, sigma, np.sqrt(prior)))
                terms.add(rows[later], first[at[later] - 1] + axis, -decay / sigma)
        return terms.matrix(count, self.size)

    def _motion_rows(self) -> tuple[sparse.csr_array, Rows]:
        """Each vehicle has one scale for its horizontal acceleration, and one for its vertical."""
        knots, terms = self.knots, Terms()
        transition, noise = linearise.constant_velocity(knots.step)
        whiten = np.linalg.inv(np.linalg.cholesky(noise))
        later = np.flatnonzero(knots.index > 0)
        rows = np.arange(6 * len(later)).reshape(2, -1, 3)
        for knot, matrix in ((later, whiten), (later - 1, -whiten @ transition)):
            for (row, state), value in np.ndenumerate(matrix):
                terms.add(rows[row], knots.xyz[knot] + VELOCITY * state, value)
        group = 2 * knots.vehicle[knots.segment[later], None] + AXES // 2
        return terms.matrix(rows.size, self.size), np.tile(group.ravel(), 2)

    def _limits(self, x: Floats) -> Factor:
        low, high = self.options.limits
        z, terms = self.knots.xyz[:, 2], Terms()
        sigma = PLANE_SIGMA if high - low < PLANE_SIGMA else LIMIT_SIGMA
        excess = x[z].clip(low, high) - x[z]
        terms.add(np.arange(len(z)), z, ((excess != 0) | (sigma == PLANE_SIGMA)) / sigma)
        return Factor("limits", excess / sigma, terms.matrix(len(z), self.size))

    def initial(self, paths: Paths) -> Floats:
        states = self.knots.initial(paths)
        if self.body is not None:
            self.body.start(states, paths)
        return states

    def course(self, x: Floats) -> Floats:
        """Each knot's heading where odometry or antennas tell it, and else its course."""
        course, knots = self.knots.course(x), self.knots
        if self.body is None:
            return course
        mounted = self.tables.antennas
        turning = np.append(
            self.tables.odometry.vehicle[:100_000], mounted.vehicle[mounted.arm[:, :2].any(axis=1)]
        )
        return np.where(np.isin(knots.vehicle, turning)[knots.segment], x[self.body.yaw], course)

    def factors(self, x: Floats, course: Floats) -> list[Factor]:
        factors = [
            self._ranges(x),
            self._acceleration(x),
            Factor("slow errors", -(self._slow @ x), self._slow),
        ]
        factors += [self._fixes(x, course)] if len(self._own["fixes"][0]) else []
        factors += [self._heights(x)] if len(self._own["heights"][0]) else []
        if self.body is not None:
            factors += self.body.factors(x, self.knots.size + self.parameters.odometry)
        factors += [self._limits(x)] if self.options.height else []
        return [factor for factor in factors if len(factor.residual)]
