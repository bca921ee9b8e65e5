// The live page. It asks for the next state only when it has drawn the last.

const COLOURS = ["#2a6fb0", "#e07b00", "#2f9e62", "#c2408f", "#7a5cc7", "#0f9bab", "#a8872a", "#c9423a"];
const FLEET_COLOUR = "#1f4e80";
const MOST_ROWS = 20;
const STALE = 2; // seconds without an epoch

const element = (id) => document.getElementById(id);
const make = (tag, textContent = "") => Object.assign(document.createElement(tag), { textContent });
const site = { axes: ["x", "y"], stations: [], ...JSON.parse(element("data").textContent) };
const map = new SiteMap(element("map"), "The fleet in plan", site);
const histories = new Map(); // by id: a colour, and the trail with its times
const page = { state: {}, vehicles: [], chosen: undefined, marked: [], joined: 0 };
const placed = ({ x }) => x !== null;

// Runs `draw` only if `content` has changed, so that text can be selected and rows clicked.
const drawn = {};
function ifChanged(name, content, draw) {
  const text = JSON.stringify(content);
  if (drawn[name] !== text) draw();
  drawn[name] = text;
}

function takeVehicles({ time, vehicles: columns = { id: [] } }) {
  const few = columns.id.length <= COLOURS.length;
  const present = new Set(columns.id);
  for (const id of histories.keys()) if (!present.has(id)) histories.delete(id);
  page.vehicles = columns.id.map((id, i) => {
    if (!histories.has(id)) histories.set(id, { colour: COLOURS[page.joined++ % COLOURS.length], trail: [], times: [] });
    const { colour, trail, times } = histories.get(id);
    const [[x, y, z], [vx, vy]] = [columns.position[i], columns.velocity[i]];
    if (x !== null && times.at(-1) !== time) [times.push(time), trail.push(x, y)];
    while (Math.abs(time - times[0]) > (few ? 10 : 2)) [times.shift(), trail.splice(0, 2)];
    return {
      id, x, y, z, trail, few, colour: few ? colour : FLEET_COLOUR,
      status: columns.status[i], ellipse: columns.ellipse[i], sigmaZ: columns.sigmaZ[i],
      heading: columns.heading?.[i] ?? NaN, course: Math.hypot(vx, vy) > 0.2 ? Math.atan2(vy, vx) : NaN,
    };
  });
}

// The view widens to hold everything, until the user moves it.
function fitMap(force) {
  const points = [...page.vehicles.filter(placed).map(({ x, y }) => [x, y]), ...site.stations.map(([, x, y]) => [x, y])];
  const outside = (point) => [map.home.x, map.home.y].some(([low, high], axis) => point[axis] < low || point[axis] > high);
  if (!force && !(points.length && (!page.fitted || points.some(outside)))) return;
  page.fitted = points.length > 0;
  const [x, y] = [0, 1].map((axis) =>
    padded(extent([...points.map((point) => point[axis]), ...(site.floorExtent?.slice(2 * axis, 2 * axis + 2) ?? [])]), 4, 0.12));
  if (map.view === map.home) return map.fit(x, y);
  map.home = { x, y };
  map.redraw();
}

function drawMap() {
  const { vehicles, chosen, marked } = page;
  const radios = [...vehicles, ...site.stations.map(([id, x, y]) => ({ id, x, y }))];
  const links = Object.entries(element("show-links").checked ? (page.state.links ?? {}) : {}).map(([fate, pairs]) => {
    const ends = [];
    for (let i = 0; i < pairs.length; i += 2) {
      const [a, b] = [radios[pairs[i]], radios[pairs[i + 1]]];
      if (placed(a) && placed(b) && (!chosen || a.id === chosen || b.id === chosen)) ends.push(a.x, a.y, b.x, b.y);
    }
    return { fate, ends };
  });
  const [ellipses, trails] = ["show-ellipses", "show-trails"].map((id) => element(id).checked);
  map.show({
    vehicles: vehicles.filter(placed).map((vehicle) => ({
      ...vehicle, named: vehicle.few || vehicle.id === chosen, ellipse: ellipses && vehicle.ellipse, trail: trails ? vehicle.trail : [],
    })),
    links,
    highlight: radios.filter((radio) => placed(radio) && (marked.includes(radio.id) || radio.id === chosen)).map(({ x, y }) => [x, y]),
  });
}

// Those that need a look come first, if there are too many to list.
function drawRows() {
  const rank = ({ id, status }) => (id === page.chosen ? 0 : status === "ok" ? 2 : 1);
  const all = page.vehicles;
  const listed = all.length > MOST_ROWS ? [...all].sort((a, b) => rank(a) - rank(b)).slice(0, MOST_ROWS) : all;
  const body = element("rows");
  while (body.rows.length > listed.length) body.deleteRow(-1);
  listed.forEach(({ id, status, x, y, z, ellipse, sigmaZ }, i) => {
    const row = body.rows[i] ?? body.insertRow();
    if (!row.cells.length) row.append(...Array.from({ length: 7 }, () => make("td")));
    const figures = [x, y, z, x === null ? null : Math.hypot(ellipse[0], ellipse[1]), sigmaZ];
    [clipped(id, 24), status, ...figures.map((value) => value?.toFixed(2) ?? "")].forEach((text, k) => (row.cells[k].textContent = text));
    row.cells[1].prepend(Object.assign(make("i"), { style: `background: ${STATUS_COLOURS[status]}` }));
    Object.assign(row, { className: id === page.chosen ? "chosen" : "", onpointerdown: () => choose(id) });
  });
  element("more").textContent = all.length > listed.length ? `and ${(all.length - listed.length).toLocaleString("en")} more` : "";
}

function choose(id) {
  page.chosen = id === page.chosen ? undefined : id;
  drawMap();
  drawRows();
}

function drawFindings({ findings, findingsSpan, warnings, counts }) {
  const items = [...findings, ...warnings.map((text) => ({ text, ids: [] }))];
  const [box, span] = [element("findings"), `the last ${Math.round(findingsSpan)} s`];
  const idle = counts.estimates ? "These are the nodes' own estimates" : "Findings need a few seconds of measurements";
  box.className = items.length ? "" : findingsSpan ? "clean" : "idle";
  box.firstChild.textContent = items.length ? "What looks wrong" : findingsSpan ? `Nothing looks wrong in ${span}` : idle;
  ifChanged("findings", items, () => {
    const mark = (ids) => () => [(page.marked = ids), drawMap()];
    page.marked = [];
    box.lastChild.hidden = !items.length;
    box.lastChild.replaceChildren(...items.map(({ text, ids }) =>
      Object.assign(make("li", text), { onpointerenter: mark(ids), onpointerleave: mark([]) })));
  });
}

function drawText({ clock, counts, links = {} }) {
  const tally = {};
  for (const { status } of page.vehicles) tally[status] = (tally[status] ?? 0) + 1;
  const figures = (table) => Object.entries(table).map(([name, count]) => `${count.toLocaleString("en")} ${name}`.replaceAll(" ", "\u00a0")).join(", ");
  const stations = `${site.stations.length}\u00a0station${site.stations.length === 1 ? "" : "s"}`;
  element("overview").textContent = [clock, `vehicles: ${figures(tally) || "none"}`, stations].filter(Boolean).join(" · ");
  element("counts").replaceChildren(...Object.entries(counts).flatMap(([kind, fates]) =>
    [make("h2", kind[0].toUpperCase() + kind.slice(1)), make("p", figures(fates))]));
  const marker = (fill) => [{ fill, stroke: SOFT, "stroke-width": 1.5 }, SYMBOLS.course];
  const statuses = Object.keys(tally).filter((status) => status !== "ok" && status !== "unknown").sort();
  ifChanged("symbols", statuses, () => legend(element("symbols"), [
    ["vehicle", ...marker(FLEET_COLOUR)], ...statuses.map((status) => [status, ...marker(STATUS_COLOURS[status])]),
    ["station", { fill: INK }, SYMBOLS.station], ["95% region", { stroke: SOFT }, SYMBOLS.ellipse],
  ]));
  // A fate stays in the legend once it was seen, so that the map does not jump.
  page.fates = [...new Set([...(page.fates ?? []), ...Object.keys(links)])];
  ifChanged("fates", page.fates, () => {
    legend(element("fates"), page.fates.map((fate) => [fate, { stroke: fateColour(fate), "stroke-width": 2.5 }]));
    if (page.fates.length) element("fates").prepend("Ranges:");
  });
}

function showState(text) {
  Object.assign(element("state"), { textContent: text, className: text === "live" ? "live" : "" });
}

function draw(state) {
  page.state = state;
  takeVehicles(state);
  const { axes, stations } = state;
  ifChanged("site", [axes, stations], () => [Object.assign(site, { axes, stations }), fitMap(true)]);
  fitMap(false);
  drawMap();
  drawRows();
  drawFindings(state);
  drawText(state);
  showState(state.age === undefined ? "waiting" : state.age > STALE ? `no epoch for ${Math.round(state.age)} s` : "live");
}

async function follow() {
  for (;;) {
    const began = performance.now();
    const state = await fetch("state").then((answer) => answer.json()).catch(() => null);
    if (state) draw(state);
    else showState("mvcp live does not answer");
    const pause = state ? Math.max(100 - (performance.now() - began), 0.2 * page.vehicles.length) : 1000;
    await new Promise((resolve) => setTimeout(resolve, pause));
    await new Promise(requestAnimationFrame); // which a hidden tab does not get
  }
}

map.onpick = (vehicle) => choose(vehicle?.id);
element("layers").onchange = drawMap;
follow();
