// The report's charts over time. Each takes the page's state: the data, the vehicles, the one that
// is chosen if any, those `inFocus`, and what to do on a click.

const TRUTH = { stroke: INK, "stroke-width": 0.7, opacity: 0.75 };
const MOST_STRIPS = 12;
const MOST_HEIGHTS = 30;

const part = (section, kind) => document.querySelector(`#${section} ${kind}`);

function timeAxis({ data, seek, cursor }) {
  return { x: [0, data.span + data.period], xLabel: "seconds from the start", onpick: seek, cursor };
}

// A vehicle's values where its status is ok, and where it is not; NaN elsewhere.
function splitByStatus(vehicle, values) {
  const ok = (i) => (vehicle.status[i] ?? "ok") === "ok";
  return [
    values.map((value, i) => (ok(i) ? value : NaN)),
    values.map((value, i) => (ok(i - 1) && ok(i) && ok(i + 1) ? NaN : value)),
  ];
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

function heightChart(page) {
  const { vehicles, chosen, inFocus } = page;
  const step = Math.ceil(vehicles.length / MOST_HEIGHTS);
  const shown = chosen ? [chosen] : vehicles.filter((_, index) => index % step === 0);
  // Several vehicles' bands would hide each other's lines.
  const banded = shown.length === 1 ? shown : [];
  const keys = banded.map(({ colour }) => ["±2 sigma", { stroke: colour, "stroke-width": 9, opacity: 0.2 }]);
  if (!chosen && step > 1) keys.push([`${shown.length} of the vehicles`, { stroke: shown[0].colour }]);
  if (inFocus.some((vehicle) => vehicle.truth)) keys.push(["truth", TRUTH]);
  legend(part("height", ".legend"), keys);
  const view = { title: "Height over time", ...timeAxis(page), y: padded(spanOf(shown, 2), 1), yLabel: "z (m)" };
  chart(part("height", ".chart"), view, ({ line }) => {
    for (const { time, position, sigmaZ, colour } of banded) {
      const known = [...time.keys()].filter((i) => !Number.isNaN(position[2][i] + sigmaZ[i]));
      const around = [...known, ...[...known].reverse()];
      const edge = around.map((i, k) => position[2][i] + (k < known.length ? 2 : -2) * sigmaZ[i]);
      line(around.map((i) => time[i]), edge, { class: "band", style: `fill:${colour}`, opacity: 0.14 });
    }
    for (const { time, truth } of inFocus) if (truth) line(time, truth[2], TRUTH);
    for (const vehicle of shown) {
      const style = { class: "track", stroke: vehicle.colour, ...(inFocus.length ? { "stroke-width": 1.5 } : { opacity: 0.45 }) };
      splitByStatus(vehicle, vehicle.position[2]).forEach((values, dashed) => {
        const path = line(vehicle.time, values, { ...style, "stroke-dasharray": dashed ? "2 4" : "none" });
        add(path, "title", {}, vehicle.id);
      });
    }
  });
}

function errorChart(page) {
  const { data, vehicles, chosen } = page;
  const own = chosen ?? (vehicles.length === 1 ? vehicles[0] : null);
  const time = own?.time ?? data.fleet.rows.map((_, bin) => (bin + 0.5) * data.bin);
  const series = [];
  for (const [kind, name, stroke] of [["error", "3D error", "#c9423a"], ["sigma", "3D sigma", "#2a6fb0"]]) {
    if (!data.fleet[kind]) continue;
    const bold = { stroke, "stroke-width": 1.5 };
    if (own) series.push([name, bold, own[kind]]);
    else {
      const [median, largest] = data.fleet[kind].map(unpack);
      series.push([`${name}, median`, bold, median], ["largest", { stroke, opacity: 0.4 }, largest]);
    }
  }
  part("error", "h2").textContent = data.fleet.error ? "Error and uncertainty" : "Uncertainty";
  legend(part("error", ".legend"), series.map(([name, style]) => [name, style]));
  const logs = series.map(([, , values]) => values.map((value) => Math.log10(Math.max(value, 0.001))));
  const y = padded(extent(logs.flat()), 1);
  const view = { title: "Uncertainty over time", ...timeAxis(page), y, yLabel: "metres", yTicks: logTicks };
  chart(part("error", ".chart"), view, ({ line }) => series.forEach(([, style], i) => line(time, logs[i], style)));
}

function statusChart(page) {
  const { data, vehicles, chosen, few } = page;
  const seen = data.statuses.filter((_, rank) => data.fleet.rows.some((rows) => rows[rank]));
  legend(part("status", ".legend"), seen.map((status) => [status, { stroke: STATUS_COLOURS[status], "stroke-width": 10 }]));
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
  const view = { title: "Status over time", ...timeAxis(page), y: [-strips.length, whole], left: 92, yTicks: () => names };
  chart(box, view, ({ area, px, py }) => {
    const block = (first, last, low, high, rank) => {
      const [x, y] = [px(first * data.bin), py(high)];
      const size = { width: px(last * data.bin) - x, height: py(low) - y };
      add(area, "rect", { x, y, ...size, fill: STATUS_COLOURS[data.statuses[rank]], "shape-rendering": "crispEdges" });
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
