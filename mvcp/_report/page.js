// The report's controls. The address's #fragment holds the chosen `vehicle`, a `time`, and the
// radios to look `at`, so that a finding is a plain link.

const COLOURS = ["#2a6fb0", "#e07b00", "#2f9e62", "#c2408f", "#7a5cc7", "#0f9bab", "#a8872a", "#c9423a"];
const FLEET_COLOUR = "#1f4e80";
const SPEEDS = [0.25, 1, 4, 16, 64, 256];

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const replay = new Replay(data);
const { vehicles } = replay;
const few = vehicles.length <= COLOURS.length;
const trailSeconds = few ? Math.min(Math.max(data.span / 12, 2), 30) : 1.5;
const map = new SiteMap(part("plan", ".chart"), "The fleet in plan", data.site);
const [menu, slider, speed] = ["vehicle", "time", "speed"].map(element);
const page = { data, vehicles, few, chosen: undefined, inFocus: [], marked: [], time: 0, seek, cursor: () => page.time };
let animation = null;

function drawMoment() {
  const { time, chosen, inFocus, marked } = page;
  const uncertain = element("show-ellipses").checked;
  const states = vehicles.map((vehicle) => {
    const state = replay.state(vehicle, time, trailSeconds);
    if (!state) return null;
    const focus = inFocus.includes(vehicle);
    state.colour = chosen && !focus ? "#9aa7b5" : few ? vehicle.colour : FLEET_COLOUR;
    state.named = focus || marked.includes(vehicle.id);
    if (!state.named) state.truth = null;
    if (!uncertain) state.ellipse = null;
    return state;
  });
  const links = element("show-links").checked ? replay.linksAt(time, states, chosen && vehicles.indexOf(chosen)) : [];
  const highlight = marked.map(placeOf).filter(Boolean);
  const isLink = marked.length === 2 && highlight.length === 2 && states.some((state) => marked.includes(state?.id));
  if (isLink) highlight.push(highlight.flat());
  map.show({ vehicles: states.filter(Boolean), links, highlight });
  element("clock").textContent = `${time.toFixed(data.period < 0.1 ? 2 : 1)} s`;
  slider.value = time;
  for (const box of document.querySelectorAll(".chart")) box.moveCursor?.();
}

// Where a station is, or a vehicle now.
function placeOf(id) {
  const vehicle = vehicles.find((other) => other.id === id);
  const state = vehicle && replay.state(vehicle, page.time, 0);
  return state ? [state.x, state.y] : data.site.stations.find(([other]) => other === id)?.slice(1, 3);
}

function seek(time) {
  page.time = Math.min(Math.max(time, 0), data.span);
  drawMoment();
}

function setPlaying(playing) {
  cancelAnimationFrame(animation);
  animation = null;
  element("play").textContent = playing ? "Pause" : "Play";
  if (!playing) return;
  if (page.time >= data.span) page.time = 0;
  let before;
  const advance = (now) => {
    // A hidden tab gets no frames, and should not jump when it comes back.
    seek(page.time + Math.min((now - (before ?? now)) / 1000, 0.25) * SPEEDS[speed.selectedIndex]);
    before = now;
    if (page.time < data.span) animation = requestAnimationFrame(advance);
    else setPlaying(false);
  };
  animation = requestAnimationFrame(advance);
}

function drawWholeTracks() {
  const { inFocus } = page;
  const shown = !element("show-tracks").checked ? [] : inFocus.length ? inFocus : vehicles;
  const paths = shown.flatMap((vehicle) => {
    const { position: [x, y], truth, colour } = vehicle;
    const style = inFocus.length ? { colour, opacity: inFocus.length > 1 ? 0.6 : 0.9 } : { colour: FLEET_COLOUR, opacity: 0.25 };
    const own = splitByStatus(vehicle, y).map((y, dashed) => ({ x, y, dashed, ...style }));
    return truth && inFocus.length ? [{ x: truth[0], y: truth[1], colour: INK, width: 0.7, opacity: 0.45 }, ...own] : own;
  });
  map.setBackground({ paths });
}

function mapLegend() {
  const { inFocus } = page;
  const symbol = data.rows.heading ? SYMBOLS.heading : SYMBOLS.course;
  const marker = (fill, stroke = fill) => [{ fill, stroke, "stroke-width": 1.5 }, symbol];
  const keys = inFocus.map(({ id, colour }) => [clipped(id, 24), ...marker(colour)]);
  if (!inFocus.length) keys.push(["vehicle", ...marker(FLEET_COLOUR)]);
  data.statuses.forEach((status, rank) => {
    const seen = data.fleet.rows.some((rows) => rows[rank]);
    if (seen && status !== "ok" && status !== "unknown") keys.push([status, ...marker(STATUS_COLOURS[status], SOFT)]);
  });
  if (data.site.stations.length) keys.push(["station", { fill: INK }, SYMBOLS.station]);
  if (inFocus.some((vehicle) => vehicle.truth)) keys.push(["truth", { stroke: INK }, "M6 6h8M10 2v8"]);
  keys.push(["95% region", { stroke: SOFT }, SYMBOLS.ellipse]);
  legend(part("plan", ".legend"), keys);
  const fates = (data.links?.fates ?? []).map((fate) => [fate, { stroke: fateColour(fate), "stroke-width": 2.5 }]);
  legend(element("fates"), fates);
  if (fates.length) element("fates").prepend("Ranges:");
}

function fitMap() {
  const { chosen } = page;
  const alone = chosen && !few && spanOf([chosen], 0).length;
  map.fit(...[0, 1].map((axis) => {
    const stations = data.site.stations.map((station) => station[axis + 1]);
    const floor = data.site.floorExtent?.slice(2 * axis, 2 * axis + 2) ?? [];
    return padded(extent(alone ? spanOf([chosen], axis) : [...spanOf(vehicles, axis), ...stations, ...floor]), 1);
  }));
}

// Closes in on the marked radios, where a large fleet would hide them.
function closeIn() {
  const places = page.marked.map(placeOf).filter(Boolean);
  if (few || !places.length) return;
  const whole = Math.max(...[0, 1].map((axis) => extent(spanOf(vehicles, axis)).reduce((low, high) => high - low)));
  const least = (3 * whole) / Math.sqrt(vehicles.length);
  map.fit(...[0, 1].map((axis) => padded(padded(extent(places.map((place) => place[axis])), 0), least || 1)), false);
}

function drawCharts() {
  for (const draw of [statusChart, errorChart, heightChart]) draw(page);
}

function followAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  const before = page.chosen;
  page.chosen = vehicles.find((vehicle) => vehicle.id === address.get("vehicle"));
  page.inFocus = page.chosen ? [page.chosen] : few ? vehicles : [];
  page.marked = address.getAll("at");
  menu.selectedIndex = vehicles.indexOf(page.chosen) + 1;
  if (!few && !before !== !page.chosen) element("show-tracks").checked = Boolean(page.chosen);
  const time = Number.parseFloat(address.get("time"));
  if (Number.isFinite(time) || page.marked.length) setPlaying(false);
  mapLegend();
  drawCharts();
  drawWholeTracks();
  fitMap();
  seek(Number.isFinite(time) ? time : page.time);
  closeIn();
}

function choose(vehicle) {
  location.hash = vehicle ? new URLSearchParams({ vehicle: vehicle.id }) : "all";
}

// The page opens midway through the time in which the most vehicles have a position.
function busiestTime() {
  const located = data.fleet.rows.map((rows) => rows.reduce((sum, count, rank) => sum + count * (data.statuses[rank] !== "unknown"), 0));
  const most = Math.max(...located);
  const bins = [...located.keys()].filter((bin) => located[bin] === most);
  return bins[bins.length >> 1] * data.bin;
}

vehicles.forEach((vehicle, index) => (vehicle.colour = few ? COLOURS[index] : FLEET_COLOUR));
menu.append(new Option("all"), ...vehicles.map((vehicle) => new Option(vehicle.id)));
menu.onchange = () => choose(vehicles[menu.selectedIndex - 1]);
map.onpick = (state) => state && choose(state.id !== page.chosen?.id && state);
speed.append(...SPEEDS.map((factor) => new Option(`${factor}×`)));
speed.selectedIndex = SPEEDS.findIndex((factor) => factor >= Math.min(Math.max(data.span / 120, 1), SPEEDS.at(-1)));
Object.assign(slider, { max: data.span, step: data.period, oninput: () => seek(slider.valueAsNumber) });
element("play").onclick = () => setPlaying(animation === null);
element("show-links").onchange = element("show-ellipses").onchange = drawMoment;
element("show-links").parentElement.hidden = !data.links;
Object.assign(element("show-tracks"), { checked: few, onchange: drawWholeTracks });
for (const link of document.querySelectorAll("#findings a")) {
  link.onclick = () => {
    if (link.hash === location.hash) followAddress();
    element("plan").scrollIntoView({ block: "nearest" });
  };
}
element("hint").textContent = [
  "Click a vehicle to single it out, or a chart to go to that time. Drag to move the map, or to zoom a chart; double-click to go back.",
  vehicles.length < data.fleetSize ? `${vehicles.length} of ${data.fleetSize} vehicles are drawn, the worst included.` : "",
  vehicles.some((vehicle) => vehicle.thinned) ? "Tracks are thinned." : "",
  data.links?.period > 0.5 ? `Links are sampled every ${Number(data.links.period.toPrecision(2))} s.` : "",
].join(" ");
page.time = busiestTime();
window.onhashchange = followAddress;
window.onresize = drawCharts;
window.onload = () => {
  if (map.floorPlan?.naturalWidth === 0) element("hint").append(" The floor plan's image cannot be read.");
};
followAddress();
