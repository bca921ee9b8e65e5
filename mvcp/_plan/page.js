// The site plan's maps, as laid out and with the suggested station.

const data = JSON.parse(document.getElementById("data").textContent);
const [rows, columns] = data.shape;
const [west, east, south, north] = data.extent;
const added = document.getElementById("added");
const variants = [data.cells, data.suggestion?.cells].map((cells) => cells && unpackAll(cells));
const current = () => variants[Number(added.checked)];
const statusOf = (cell) => data.statuses[current().status[cell]];
const length = (metres) => String(Number(metres.toPrecision(2)));

// Each cell in the colour of its class, and hatched where there is a mirror image.
function raster(name) {
  const size = Math.ceil(1000 / Math.max(rows, columns)); // pixels
  const canvas = (width, height) => Object.assign(document.createElement("canvas"), { width, height });
  const [image, hatch] = [canvas(columns * size, rows * size), canvas(14, 14)];
  const [context, pen] = [image.getContext("2d"), hatch.getContext("2d")];
  pen.fillStyle = `${INK}60`;
  for (let i = 0; i < 14; i++) for (const thick of [0, 1]) pen.fillRect((i + thick) % 14, 13 - i, 1, 1);
  const pattern = context.createPattern(hatch, "repeat");
  current()[name].forEach((sigma, cell) => {
    const box = [(cell % columns) * size, (rows - 1 - Math.floor(cell / columns)) * size, size, size];
    context.fillStyle = Number.isNaN(sigma) ? data.noPositionColour : data.colours[data.edges.filter((edge) => sigma > edge).length];
    context.fillRect(...box);
    context.fillStyle = pattern;
    if (statusOf(cell) === "mirror") context.fillRect(...box);
  });
  return { image, extent: data.extent };
}

function describe(x, y) {
  const [column, row] = [Math.floor((columns * (x - west)) / (east - west)), Math.floor((rows * (y - south)) / (north - south))];
  if (column < 0 || column >= columns || row < 0 || row >= rows) return "";
  const [cell, cells] = [row * columns + column, current()];
  const errors = data.maps.filter((name) => !Number.isNaN(cells[name][cell])).map((name) => `${name} ${length(cells[name][cell])} m`);
  return `${x.toFixed(1)}, ${y.toFixed(1)}: ${[...errors, statusOf(cell), `${cells.heard[cell]} in range`].join(", ")}`;
}

const maps = data.maps.map((name) => {
  const section = document.getElementById(name);
  const box = section.querySelector("div");
  section.hidden = false;
  if (data.maps.length === 1 || columns > 2 * rows) section.style.gridColumn = "1 / -1";
  Object.assign(box.style, { width: "100%", aspectRatio: columns / rows, minHeight: "240px", maxHeight: "70vh" });
  const map = Object.assign(new SiteMap(box, `The ${name} error`, data.site), { describe });
  map.fit(padded([west, east], 0, 0.01), padded([south, north], 0, 0.01));
  return map;
});

function draw() {
  const [x, y] = data.suggestion?.place ?? [];
  const marks = data.suggestion ? [{ x, y, label: data.suggestion.label }] : [];
  maps.forEach((map, i) => map.setBackground({ raster: raster(data.maps[i]), marks }));
}

const swatch = (fill) => [{ fill }, "M0 0h20v12h-20z"];
legend(document.getElementById("scale"), [
  ...data.colours.map((colour, i) =>
    [i < data.edges.length ? `≤ ${length(data.edges[i])} m` : "more", ...swatch(colour)]),
  ["no position", ...swatch(data.noPositionColour)],
  ["a mirror image can fit", { stroke: SOFT }, "M1 12l8-12M6 12l8-12M11 12l8-12"],
]);
added.checked = false;
added.parentElement.hidden = !data.suggestion;
added.onchange = draw;
draw();
