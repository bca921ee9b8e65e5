// The report's data, unpacked, and the state of the fleet at any time.

// The last index whose value is at most `value`, or -1.
function lastUpTo(sorted, value) {
  let [low, high] = [-1, sorted.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}

class Replay {
  constructor(data) {
    this.data = data;
    this.links = data.links && unpackAll(data.links.runs);
    const columns = unpackAll(data.rows);
    let end = 0;
    this.vehicles = data.vehicles.map((vehicle) => {
      const start = end;
      end += vehicle.rows;
      const own = (name) => columns[name]?.slice(start, end);
      const position = ["x", "y", "z"].map(own);
      const error = columns.errorX && ["errorX", "errorY", "errorZ"].map(own);
      const [major, minor, sigmaZ] = ["logMajor", "logMinor", "logSigmaZ"].map((name) => own(name).map(Math.exp));
      return {
        ...vehicle, position, major, minor, sigmaZ,
        time: own("time"),
        angle: own("angle"),
        heading: own("heading"),
        status: own("status").map((rank) => data.statuses[rank]),
        sigma: major.map((value, i) => Math.hypot(value, minor[i], sigmaZ[i])),
        truth: error?.map((axis, k) => axis.map((value, i) => position[k][i] - value)),
        error: error?.[0].map((x, i) => Math.hypot(x, error[1][i], error[2][i] || 0)),
      };
    });
  }

  // A vehicle as SiteMap takes it, between its two nearest rows; or null if it has no position.
  state(vehicle, time, trailSeconds) {
    const { time: times, position: [xs, ys, zs] } = vehicle;
    const row = lastUpTo(times, time + 5e-4);
    if (row < 0 || Number.isNaN(xs[row]) || time > times.at(-1) + this.data.period) return null;
    const between = (values, i, at) =>
      values[i] + (((values[i + 1] - values[i]) * Math.max(at - times[i], 0)) / (times[i + 1] - times[i]) || 0);
    const [x, y, z] = [xs, ys, zs].map((values) => between(values, row, time));
    const trail = [x, y];
    let course = NaN;
    for (let i = row; i >= 0 && !Number.isNaN(xs[i]); i--) {
      const at = Math.max(times[i], time - trailSeconds);
      const thenX = between(xs, i, at), thenY = between(ys, i, at);
      trail.push(thenX, thenY);
      // A resting vehicle's estimate jitters, so only a move beyond its uncertainty is travel.
      if (Number.isNaN(course) && Math.hypot(x - thenX, y - thenY) > 2 * (vehicle.major[row] || 0)) {
        course = Math.atan2(y - thenY, x - thenX);
      }
      if (at > times[i]) break;
    }
    return {
      x, y, z, trail, course,
      id: vehicle.id,
      status: vehicle.status[row],
      heading: vehicle.heading?.[row],
      ellipse: [vehicle.major[row], vehicle.minor[row], vehicle.angle[row]],
      truth: vehicle.truth?.slice(0, 2).map((values) => between(values, row, time)),
    };
  }

  // The links of the frame nearest to `time`, by fate. `states` are those of all vehicles, and
  // `only` may be the index of the one whose links are wanted.
  linksAt(time, states, only) {
    if (!this.links) return [];
    const { fates, period, frames } = this.data.links;
    const { a, b, first, length, fate } = this.links;
    const frame = Math.min(Math.round(time / period), frames - 1);
    const radios = [...states, ...this.data.site.stations.map(([, x, y]) => ({ x, y }))];
    const groups = fates.map((name) => ({ fate: name, ends: [] }));
    for (let i = 0; i < a.length; i++) {
      if (frame < first[i] || frame >= first[i] + length[i]) continue;
      if (only !== undefined && a[i] !== only && b[i] !== only) continue;
      const from = radios[a[i]], to = radios[b[i]];
      if (from && to) groups[fate[i]].ends.push(from.x, from.y, to.x, to.y);
    }
    return groups;
  }
}
