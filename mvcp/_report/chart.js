// Axes, lines and zoom in SVG. Text goes in by textContent only, so ids stay text.

function add(parent, tag, attributes = {}, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

const clipped = (id, most) => (id.length > most ? `${id.slice(0, most - 1)}…` : id);

// The span of the finite values, without the share `trim` at each end.
function extent(values, trim = 0) {
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  const skip = Math.floor(trim * sorted.length);
  return sorted.length ? [sorted[skip], sorted[sorted.length - 1 - skip]] : [];
}

function padded([low = 0, high = 1], least, share = 0.06) {
  const margin = Math.max(share * (high - low), (least - (high - low)) / 2);
  return [low - margin, high + margin];
}

// Pairs of a round value and its label.
function ticks([low, high], count) {
  const rough = (high - low) / Math.max(count, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.999 * rough);
  const decimals = Math.min(12, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
  const first = Math.ceil(low / step);
  const values = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => first + i);
  return values.map((value) => [value * step, (value * step + 0).toFixed(decimals)]);
}

// The same for an axis that holds logarithms.
function logTicks([low, high]) {
  const factors = high - low < 2.5 ? [1, 2, 5] : [1];
  const values = [];
  for (let power = Math.floor(low); power <= high; power += Math.ceil((high - low) / 7)) {
    values.push(...factors.map((factor) => Number(`${factor}e${power}`)));
  }
  const marks = values.map((value) => [Math.log10(value), String(value)]);
  return marks.filter(([at]) => at >= low && at <= high);
}

// A chart in `box`. The view gives the spans x and y, their labels, `onpick` for a click at an x,
// `cursor` for the x to mark, and optionally `yTicks` and `left`. `paint` draws the content, again
// after each zoom. The box gains `moveCursor`, to be called when that x has changed.
function chart(box, view, paint, zoom = view) {
  box.replaceChildren();
  const [left, top, bottom] = [view.left ?? 58, 6, 34];
  const width = Math.max(box.clientWidth - left - 10, 50);
  const height = Math.max(box.clientHeight - top - bottom, 10);
  const { x, y } = zoom;
  const px = (value) => ((value - x[0]) / (x[1] - x[0])) * width;
  const py = (value) => ((y[1] - value) / (y[1] - y[0])) * height;

  const size = { width: box.clientWidth, height: box.clientHeight };
  const svg = add(box, "svg", { ...size, role: "img", "aria-label": view.title });
  const frame = add(svg, "g", { transform: `translate(${left} ${top})` });
  const label = (text, attributes) => add(frame, "text", { "text-anchor": "middle", ...attributes }, text);
  for (const [at, text] of ticks(x, width / 75)) {
    add(frame, "path", { class: "grid", d: `M${px(at)} 0v${height}` });
    label(text, { x: px(at), y: height + 14 });
  }
  for (const [at, text] of view.yTicks?.(y) ?? ticks(y, height / 36)) {
    add(frame, "path", { class: "grid", d: `M0 ${py(at)}h${width}` });
    label(text, { x: -6, y: py(at) + 4, "text-anchor": "end" });
  }
  label(view.xLabel, { x: width / 2, y: height + 29 });
  label(view.yLabel, { transform: `translate(${11 - left} ${height / 2}) rotate(-90)` });

  const area = add(frame, "svg", { width, height });
  const near = (pixel) => Math.max(-1e6, Math.min(1e6, pixel)).toFixed(1);
  // Path data through the points, lifted wherever one is not a number.
  const trace = (xs, ys) => {
    let down = false;
    const step = (at, i) => {
      const [was, point] = [down, `${near(px(at))} ${near(py(ys[i]))}`];
      down = !Number.isNaN(at + ys[i]);
      return !down ? "" : was ? `L${point}` : `M${point}h0`;
    };
    return xs.map(step).join("");
  };
  const line = (xs, ys, attributes) => add(area, "path", { d: trace(xs, ys), ...attributes });
  paint({ area, px, py, line });

  const cursor = Object.assign(box.appendChild(document.createElement("div")), { className: "cursor" });
  Object.assign(cursor.style, { left: `${left}px`, top: `${top}px`, height: `${height}px` });
  box.moveCursor = () => {
    const at = px(view.cursor());
    cursor.hidden = at < 0 || at > width;
    cursor.style.transform = `translateX(${at}px)`;
  };
  box.moveCursor();

  const place = (event) => {
    const corner = svg.getBoundingClientRect();
    return [event.clientX - corner.left - left, event.clientY - corner.top - top];
  };
  svg.ondblclick = () => chart(box, view, paint);
  svg.onmousedown = (press) => {
    const from = place(press);
    const mark = add(area, "path", { stroke: "#1d2733", "stroke-dasharray": "3 3" });
    window.onmousemove = (move) => {
      const to = place(move);
      mark.setAttribute("d", `M${from}H${to[0]}V${to[1]}H${from[0]}z`);
    };
    window.onmouseup = (release) => {
      window.onmousemove = window.onmouseup = null;
      mark.remove();
      const [across, down] = place(release).map((to, axis) => extent([from[axis], to]));
      if (across[1] - across[0] < 8) return view.onpick(x[0] + (from[0] / width) * (x[1] - x[0]));
      if (x[1] - x[0] < 0.01) return;
      const tall = down[1] - down[0] >= 8 && y[1] - y[0] > 0.01;
      chart(box, view, paint, {
        x: across.map((pixel) => x[0] + (pixel / width) * (x[1] - x[0])),
        y: tall ? down.map((pixel) => y[1] - (pixel / height) * (y[1] - y[0])).reverse() : y,
      });
    };
  };
}

// Each entry is a label, the attributes of its stroke, and optionally the path of its symbol.
function legend(box, entries) {
  box.replaceChildren();
  for (const [text, attributes, d = "M1 6h18"] of entries) {
    const item = box.appendChild(document.createElement("span"));
    add(add(item, "svg", { width: 20, height: 12 }), "path", { d, fill: "none", ...attributes });
    item.append(text);
  }
}
