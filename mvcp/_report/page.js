// The report's four charts, of the whole fleet or of the vehicle named in the address's #fragment.

const COLOURS = ["#2a6fb0", "#e07b00", "#2f9e62", "#c2408f", "#7a5cc7", "#0f9bab", "#a8872a", "#c9423a"];
const STATUS_COLOURS = ["#8cc7a5", "#f0c24b", "#9b6fd1", "#8a6a4f", "#d6453d", "#7d8791"];
const TRUTH = { stroke: "#1d2733", "stroke-width": 0.7, opacity: 0.75 };
const ELLIPSE_95 = 2.448; // sigmas
const MOST_STRIPS = 12;
const MOST_HEIGHTS = 30;

const data = JSON.parse(document.getElementById("data").textContent);
const part = (section, kind) => document.querySelector(`#${section} ${kind}`);
const metres = (millimetres) => millimetres.map((value) => (value === null ? NaN : value / 1000));
const clipped = (id, most) => (id.length > most ? `${id.slice(0, most - 1)}…` : id);
const timeAxis = { x: [0, data.span + data.period], xLabel: "seconds from the start" };

function summed(steps, unit) {
  let sum = 0;
  return steps.map((step) => (sum += step) * unit);
}

function unpack(packed, index) {
  const status = [...packed.status].map((digit) => data.statuses[digit]);
  const position = packed.position.map((steps) =>
    summed(steps, 1 / data.perMetre).map((value, i) => (status[i] === "unknown" ? NaN : value)));
  const error = packed.error?.map(metres);
  return {
    ...packed,
    status,
    position,
    time: summed(packed.epoch, data.period),
    truth: error?.map((axis, k) => axis.map((value, i) => position[k][i] - value)),
    error: error?.[0].map((x, i) => Math.hypot(x, error[1][i], error[2][i] || 0)),
    sigma: metres(packed.sigma),
    sigmaZ: metres(packed.sigmaZ),
    colour: COLOURS[index % COLOURS.length],
  };
}

const vehicles = data.vehicles.map(unpack);
const few = vehicles.length <= COLOURS.length;

// Solid where the status is ok, and dashed elsewhere.
function drawTrack({ line }, vehicle, xs, ys, emphasis) {
  const style = { class: "track", stroke: vehicle.colour, ...emphasis };
  const ok = (i) => (vehicle.status[i] ?? "ok") === "ok";
  const paths = [line(xs, ys.map((value, i) => (ok(i) ? value : NaN)), style)];
  const doubtful = ys.map((value, i) => (ok(i - 1) && ok(i) && ok(i + 1) ? NaN : value));
  if (doubtful.some(Number.isFinite)) {
    paths.push(line(xs, doubtful, { ...style, "stroke-dasharray": "2 4" }));
  }
  for (const path of paths) {
    add(path, "title", {}, vehicle.id);
    path.onclick = () => choose(vehicle);
  }
}

function drawTracks(canvas, shown, close, across, up) {
  const faint = close.length ? { stroke: "#b9c1ca", opacity: 0.4 } : { opacity: 0.55 };
  for (const vehicle of shown.filter((other) => !close.includes(other))) {
    drawTrack(canvas, vehicle, across(vehicle, "position"), vehicle.position[up], faint);
  }
  for (const vehicle of close) {
    if (vehicle.truth) canvas.line(across(vehicle, "truth"), vehicle.truth[up], TRUTH);
    drawTrack(canvas, vehicle, across(vehicle, "position"), vehicle.position[up], { "stroke-width": 1.5 });
  }
}

// One coordinate's span, which a wild first guess or a long outage does not stretch.
function spanOf(group, axis) {
  const sound = group.flatMap((v) => v.position[axis].filter((_, i) => v.status[i] === "ok"));
  const all = group.flatMap((v) => v.position[axis]);
  const truth = group.flatMap((v) => v.truth?.[axis] ?? []);
  const [low, high] = extent(sound.length > all.length / 20 ? sound : all, 0.01);
  const near = all.filter((value) => Math.abs(value - (low + high) / 2) <= high - low);
  return extent([...extent(near), ...extent(truth)]);
}

function drawEllipses({ area, px, py }, vehicle, every) {
  const [rows, major, minor, angle] = vehicle.ellipses;
  const pixels = (millimetres) => (ELLIPSE_95 * millimetres * (px(1) - px(0))) / 1000;
  rows.forEach((row, i) => {
    if (i % every) return;
    const [x, y] = [px(vehicle.position[0][row]), py(vehicle.position[1][row])];
    if (Number.isNaN(x) || major[i] === null) return;
    const transform = `translate(${x} ${y}) rotate(${-angle[i]})`;
    const paint = { fill: vehicle.colour, "fill-opacity": 0.05, stroke: vehicle.colour, "stroke-opacity": 0.45 };
    add(area, "ellipse", { rx: pixels(major[i]), ry: pixels(minor[i]), transform, ...paint });
  });
}

function plan(chosen, close) {
  const triangle = (x, y) => `M${x} ${y - 6}l6 10h-12z`;
  const keys = close.map((vehicle) => [clipped(vehicle.id, 24), { stroke: vehicle.colour, "stroke-width": 3 }]);
  if (data.stations.length) keys.push(["station", { fill: "#1d2733" }, triangle(10, 7)]);
  if (close.some((vehicle) => vehicle.truth)) keys.push(["truth", TRUTH]);
  keys.push(["not ok", { stroke: "#5c6875", "stroke-dasharray": "2 3", "stroke-width": 1.5 }]);
  if (close.length) keys.push(["95% region", { stroke: "#5c6875" }, "M3 6a7 4 0 1 0 14 0a7 4 0 1 0-14 0"]);
  legend(part("plan", ".legend"), keys);

  const alone = chosen && !few && spanOf([chosen], 0).length;
  const [x, y] = [0, 1].map((axis) => {
    const sites = alone ? [] : data.stations.map((station) => station[axis + 1]);
    return padded(extent([...spanOf(alone ? [chosen] : vehicles, axis), ...sites]), 1);
  });
  const [xLabel, yLabel] = data.axes.map((name) => `${name} (m)`);
  const left = 34 + 6 * Math.max(4, ...y.map((value) => value.toFixed(0).length + 1));
  chart(part("plan", ".chart"), { title: "Tracks in plan", x, y, xLabel, yLabel, left, equal: true }, (canvas) => {
    close.forEach((vehicle) => drawEllipses(canvas, vehicle, close.length));
    drawTracks(canvas, vehicles, close, (vehicle, kind) => vehicle[kind][0], 1);
    const taken = data.stations.map(([, x, y]) => [canvas.px(x) - 22, canvas.py(y)]);
    for (const [id, ...site] of data.stations) {
      const [x, y] = [canvas.px(site[0]), canvas.py(site[1])];
      const mark = add(canvas.area, "path", { class: "station", d: triangle(x, y) });
      add(mark, "title", {}, `${id}: ${site.join(", ")}`);
      if (data.stations.length > 40) continue;
      // Stations often stand close together, so a name moves down until it is clear.
      let line = y;
      while (taken.some(([a, b]) => Math.abs(a - x) < 21 && Math.abs(b - line) < 11)) line += 4;
      taken.push([x, line]);
      add(canvas.area, "text", { class: "name", x: x + 8, y: line + 4 }, clipped(id, 16));
    }
  });
}

function height(chosen, close) {
  const step = Math.ceil(vehicles.length / MOST_HEIGHTS);
  const shown = chosen ? [chosen] : vehicles.filter((_, index) => index % step === 0);
  const band = { stroke: "#2a6fb0", "stroke-width": 9, opacity: 0.2 };
  const keys = close.length ? [["±2 sigma", band]] : [];
  if (!chosen && step > 1) keys.push([`${shown.length} of the vehicles`, { stroke: COLOURS[0] }]);
  legend(part("height", ".legend"), close.some((v) => v.truth) ? [...keys, ["truth", TRUTH]] : keys);
  const view = { title: "Height over time", ...timeAxis, y: padded(spanOf(shown, 2), 1), yLabel: "z (m)" };
  chart(part("height", ".chart"), view, (canvas) => {
    for (const { time, position, sigmaZ, colour } of close) {
      const known = [...time.keys()].filter((i) => !Number.isNaN(position[2][i] + sigmaZ[i]));
      const around = [...known, ...[...known].reverse()];
      const edge = around.map((i, k) => position[2][i] + (k < known.length ? 2 : -2) * sigmaZ[i]);
      canvas.line(around.map((i) => time[i]), edge, { style: `fill:${colour}`, opacity: 0.14 });
    }
    drawTracks(canvas, shown, close, (vehicle) => vehicle.time, 2);
  });
}

function error(chosen) {
  const own = chosen ?? (vehicles.length === 1 ? vehicles[0] : null);
  const time = own?.time ?? data.fleet.rows.map((_, bin) => (bin + 0.5) * data.bin);
  const series = [];
  for (const [kind, name, stroke] of [["error", "3D error", "#c9423a"], ["sigma", "3D sigma", "#2a6fb0"]]) {
    if (!data.fleet[kind]) continue;
    const bold = { stroke, "stroke-width": 1.5 };
    if (own) series.push([name, bold, own[kind]]);
    else {
      const [median, largest] = data.fleet[kind].map(metres);
      series.push([`${name}, median`, bold, median], ["largest", { stroke, opacity: 0.4 }, largest]);
    }
  }
  part("error", "h2").textContent = data.fleet.error ? "Error and uncertainty" : "Uncertainty";
  legend(part("error", ".legend"), series.map(([name, style]) => [name, style]));
  const logs = series.map(([, , values]) => values.map((value) => Math.log10(Math.max(value, 0.001))));
  const y = padded(extent(logs.flat()), 1);
  const view = { title: "Uncertainty over time", ...timeAxis, y, yLabel: "metres", yTicks: logTicks };
  chart(part("error", ".chart"), view, ({ line }) => series.forEach(([, style], i) => line(time, logs[i], style)));
}

function status(chosen) {
  const seen = [...data.statuses.keys()].filter((rank) => data.fleet.rows.some((rows) => rows[rank]));
  const swatch = (rank) => [data.statuses[rank], { stroke: STATUS_COLOURS[rank], "stroke-width": 10 }];
  legend(part("status", ".legend"), seen.map(swatch));
  const byTrouble = (a, b) => (b === chosen) - (a === chosen) || a.rank - b.rank;
  const troubled = vehicles.filter((v) => v === chosen || v.strip.some((rank, i) => i % 2 && rank > 0));
  const alone = data.fleetSize === 1;
  const strips = alone ? [] : few ? vehicles : troubled.sort(byTrouble).slice(0, MOST_STRIPS);
  // Above the strips, the whole fleet's shares take three rows.
  const whole = 3;
  const names = strips.map((vehicle, row) => [-row - 0.5, clipped(vehicle.id, 12)]);
  names.push([whole / 2, alone ? clipped(vehicles[0].id, 12) : "all vehicles"]);
  const box = part("status", ".chart");
  box.style.height = `${40 + 16 * (strips.length + whole)}px`;
  const view = { title: "Status over time", ...timeAxis, y: [-strips.length, whole], left: 92, yTicks: () => names };
  chart(box, view, ({ area, px, py }) => {
    const block = (first, last, low, high, rank) => {
      const [x, y] = [px(first * data.bin), py(high)];
      const size = { width: px(last * data.bin) - x, height: py(low) - y };
      add(area, "rect", { x, y, ...size, fill: STATUS_COLOURS[rank], "shape-rendering": "crispEdges" });
    };
    data.fleet.rows.forEach((rows, bin) => {
      const scale = (whole - 0.3) / rows.reduce((sum, count) => sum + count);
      let low = 0.3;
      rows.forEach((count, rank) => count && block(bin, bin + 1, low, (low += count * scale), rank));
    });
    strips.forEach(({ strip }, row) => {
      for (let i = 0; i + 2 < strip.length; i += 2) {
        if (strip[i + 1] >= 0) block(strip[i], strip[i + 2], -row - 0.9, -row - 0.1, strip[i + 1]);
      }
    });
  });
}

const menu = document.getElementById("vehicle");
const fragment = (vehicle) => `#${new URLSearchParams({ vehicle: vehicle.id })}`;

function choose(vehicle) {
  location.hash = vehicle ? fragment(vehicle) : "all";
}

function draw() {
  const id = new URLSearchParams(location.hash.slice(1)).get("vehicle");
  const chosen = vehicles.find((vehicle) => vehicle.id === id);
  const close = chosen ? [chosen] : few ? vehicles : [];
  menu.selectedIndex = vehicles.indexOf(chosen) + 1;
  // The plan comes last, since it takes its height from the charts beside it.
  for (const paint of [status, error, height, plan]) paint(chosen, close);
}

menu.append(new Option("all"), ...vehicles.map((vehicle) => new Option(vehicle.id)));
menu.onchange = () => choose(vehicles[menu.selectedIndex - 1]);
document.getElementById("hint").textContent = [
  "Click a track to single it out. Drag to zoom, and double-click to go back.",
  vehicles.length < data.fleetSize ? `${vehicles.length} of ${data.fleetSize} vehicles are drawn, the worst included.` : "",
  vehicles.some((vehicle) => vehicle.thinned) ? "Tracks are thinned." : "",
].join(" ");
window.onhashchange = window.onresize = draw;
draw();
