// A plan view on canvases, with pan and zoom. It knows nothing of where its content comes from, so
// a replay, a live stream and a site plan can all feed it. It needs chart.js and map.css.

const INK = "#1d2733";
const SOFT = "#5c6875";
const FONT = "11px system-ui, sans-serif";
const ELLIPSE_95 = 2.448; // sigmas
const STATUS_COLOURS = {
  ok: "#8cc7a5", coasting: "#f0c24b", ambiguous: "#9b6fd1", degenerate: "#8a6a4f", inconsistent: "#d6453d", unknown: "#7d8791",
};
const FATE_COLOURS = {
  used: "#6fae8f", downweighted: "#e8a317", "too long": "#d6453d", "too short": "#8e44c9", outlier: "#e0569b", stuck: "#8a6a4f",
};
const fateColour = (fate) => FATE_COLOURS[fate] ?? "#9aa3ad";
const ARROWHEAD = [[0, 2.2], [2.4, 1.7], [Math.PI, 0.5], [-2.4, 1.7]]; // angles and radii
const SYMBOLS = {
  station: "M10 1l6 10h-12z",
  course: "M5 6a4 4 0 1 0 8 0a4 4 0 1 0-8 0M13 6h6",
  heading: "M17 6l-13 5l3-5l-3-5z",
  ellipse: "M3 6a7 4 0 1 0 14 0a7 4 0 1 0-14 0",
};

class SiteMap {
  // `site` has axes (two names), stations ([id, x, y, z] each) and floorExtent, which places the
  // page's <img id="floor-plan"> if it is not null.
  constructor(box, title, site) {
    Object.assign(this, { box, site, background: {}, scene: {}, labels: [] });
    this.onpick = () => {}; // is given the clicked vehicle, or undefined
    this.describe = () => ""; // the tooltip of a place with nothing on it
    box.classList.add("map");
    const layer = () => box.appendChild(document.createElement("canvas")).getContext("2d");
    [this.below, this.moving, this.above] = [layer(), layer(), layer()];
    this.above.canvas.setAttribute("role", "img");
    this.above.canvas.setAttribute("aria-label", title);
    this.tooltip = Object.assign(box.appendChild(document.createElement("output")), { hidden: true });
    this.floorPlan = site.floorExtent && document.getElementById("floor-plan");
    this.floorPlan?.addEventListener("load", () => this.redraw());
    this.#listen();
    new ResizeObserver(() => this.redraw()).observe(box);
  }

  // Shows these spans of x and y. A double click comes back to the last that were `home`.
  fit(x, y, home = true) {
    this.view = { x, y };
    if (home) this.home = this.view;
    this.redraw();
  }

  // What changes seldom:
  //   raster  {image, extent}
  //   paths   [{x: [], y: [], colour, width, opacity, dashed}], lifted at each NaN
  //   marks   [{x, y, label}], drawn as stars
  setBackground(background) {
    this.background = background;
    this.redraw();
  }

  // One moment. Lengths are in metres, and angles in radians from +x toward +y.
  //   vehicles  [{id, x, y, z, status, colour, trail: [x, y, ...], ellipse: [major, minor, angle],
  //             heading, course, truth: [x, y], named}]; all after colour are optional. The
  //             ellipse is in sigmas, and the course is the direction of travel.
  //   links     [{fate, ends: [x, y, x, y, ...]}], the later on top
  //   highlight [[x, y, ...]], places and lines to point out
  show(scene) {
    this.scene = scene;
    if (this.view) this.#drawScene();
  }

  px(x) { return this.left + this.width / 2 + (x - this.centre[0]) * this.scale; }
  py(y) { return this.height / 2 - (y - this.centre[1]) * this.scale; }

  place(px, py) {
    const [x, y] = this.centre;
    return [x + (px - this.left - this.width / 2) / this.scale, y - (py - this.height / 2) / this.scale];
  }

  zoom(factor, about = this.centre) {
    if (factor > 1 ? this.scale > 1e4 : this.scale < 1e-5) return;
    const [x, y] = [this.view.x, this.view.y].map((span, axis) =>
      span.map((edge) => about[axis] + (edge - about[axis]) / factor));
    this.fit(x, y, false);
  }

  redraw() {
    if (!this.view) return;
    const { x, y } = this.view;
    const { clientWidth, clientHeight } = this.box;
    this.left = 28 + 7 * Math.max(3, ...this.home.y.map((value) => value.toFixed(0).length + 1));
    this.width = Math.max(clientWidth - this.left - 1, 50);
    this.height = Math.max(clientHeight - 38, 50);
    this.centre = [x, y].map(([low, high]) => (low + high) / 2);
    this.scale = Math.min(this.width / (x[1] - x[0]), this.height / (y[1] - y[0]));
    for (const context of [this.below, this.moving, this.above]) {
      context.canvas.width = clientWidth * devicePixelRatio;
      context.canvas.height = clientHeight * devicePixelRatio;
      context.scale(devicePixelRatio, devicePixelRatio);
      Object.assign(context, { font: FONT, textBaseline: "middle", lineJoin: "round" });
      if (context === this.below) this.#drawAxes(context);
      context.beginPath();
      context.rect(this.left, 0, this.width, this.height);
      context.clip();
    }
    this.#drawBackground(this.below);
    this.#drawStations(this.above);
    this.#drawScene();
  }

  #inside(x, y, margin) {
    return x > this.left - margin && x < this.left + this.width + margin && y > -margin && y < this.height + margin;
  }

  #drawAxes(context) {
    const { left, width, height } = this;
    const [[west, north], [east, south]] = [this.place(left, 0), this.place(left + width, height)];
    Object.assign(context, { fillStyle: SOFT, strokeStyle: "#dfe4ea", textAlign: "center" });
    context.beginPath();
    context.rect(left + 0.5, 0.5, width, height);
    for (const [at, text] of ticks([west, east], width / 75)) {
      const x = Math.round(this.px(at)) + 0.5;
      context.moveTo(x, 0);
      context.lineTo(x, height);
      if (x + context.measureText(text).width / 2 < left + width) context.fillText(text, x, height + 11);
    }
    context.fillText(`${this.site.axes[0]} (m)`, left + width / 2, height + 29);
    context.save();
    context.rotate(-Math.PI / 2);
    context.fillText(`${this.site.axes[1]} (m)`, -height / 2, 7);
    context.restore();
    context.textAlign = "right";
    for (const [at, text] of ticks([south, north], height / 75)) {
      const y = Math.round(this.py(at)) + 0.5;
      context.moveTo(left, y);
      context.lineTo(left + width, y);
      context.fillText(text, left - 5, Math.max(y, 6));
    }
    context.stroke();
  }

  #drawBackground(context) {
    const picture = (image, [west, east, south, north]) =>
      context.drawImage(image, this.px(west), this.py(north), (east - west) * this.scale, (north - south) * this.scale);
    const { raster, paths = [] } = this.background;
    context.save();
    context.imageSmoothingEnabled = false;
    if (raster) picture(raster.image, raster.extent);
    // Multiplying lets walls show on a raster, and leaves the plan's white paper clear.
    Object.assign(context, { imageSmoothingEnabled: true, imageSmoothingQuality: "high", globalAlpha: 0.55, globalCompositeOperation: "multiply" });
    if (this.floorPlan?.naturalWidth) picture(this.floorPlan, this.site.floorExtent);
    context.restore();
    for (const { x, y, colour, width = 1, opacity = 1, dashed } of paths) {
      Object.assign(context, { strokeStyle: colour, lineWidth: width, globalAlpha: opacity });
      context.setLineDash(dashed ? [2, 3] : []);
      context.beginPath();
      for (let i = 0, down = false; i < x.length; i++) {
        const known = !Number.isNaN(x[i] + y[i]);
        if (known) context[down ? "lineTo" : "moveTo"](this.px(x[i]), this.py(y[i]));
        down = known;
      }
      context.stroke();
    }
  }

  #write(context, text, x, y, colour = INK) {
    Object.assign(context, { strokeStyle: "#fff", lineWidth: 3, fillStyle: colour });
    context.strokeText(text, x, y);
    context.fillText(text, x, y);
  }

  #drawStations(context) {
    const at = (x, y) => ({ x: this.px(x), y: this.py(y) });
    const stations = this.site.stations.map(([id, x, y]) => ({ ids: [id], ...at(x, y) }));
    const marks = (this.background.marks ?? []).map(({ x, y, label }) => ({ ids: [label], star: true, ...at(x, y) }));
    const visible = [...stations, ...marks].filter(({ x, y }) => this.#inside(x, y, 0));
    const size = visible.length > 60 ? 0.7 : 1;
    for (const { x, y, star } of visible) {
      const corners = star ? 10 : 3;
      context.beginPath();
      for (let i = 0; i < corners; i++) {
        const [radius, angle] = [star ? (i % 2 ? 4.5 : 11) : 7.5 * size, (2 * Math.PI * i) / corners];
        context.lineTo(x + radius * Math.sin(angle), y - radius * Math.cos(angle));
      }
      context.closePath();
      Object.assign(context, { fillStyle: star ? "#d6453d" : INK, strokeStyle: "#fff", lineWidth: 1 });
      context.fill();
      context.stroke();
    }
    this.labels = visible.length > 40 ? [] : this.#placeLabels(context, visible);
    for (const { text, box } of this.labels) this.#write(context, text, box[0], box[1] + 6);
  }

  // A label touches its marker, on a side that is free. Markers that overlap share a label.
  #placeLabels(context, markers) {
    const groups = [];
    for (const marker of markers) {
      const near = groups.find(({ x, y }) => Math.hypot(x - marker.x, y - marker.y) < 10);
      if (near) near.ids.push(...marker.ids);
      else groups.push({ ...marker, ids: [...marker.ids] });
    }
    const taken = groups.map(({ x, y }) => [x - 5, y - 5, 10, 10]);
    const overlap = (a, b) => a[0] < b[0] + b[2] && b[0] < a[0] + a[2] && a[1] < b[1] + b[3] && b[1] < a[1] + a[3];
    const free = (box) =>
      this.#inside(box[0], box[1], 0) && this.#inside(box[0] + box[2], box[1] + box[3], 0) && !taken.some((other) => overlap(box, other));
    return groups.flatMap(({ ids, x, y }) => {
      const names = ids.map((id) => clipped(id, 16));
      const text = names.length > 4 ? `${names[0]} and ${names.length - 1} more` : names.join(", ");
      const { width } = context.measureText(text);
      const sides = [[10, -6], [-10 - width, -6], [-width / 2, -22], [-width / 2, 8], [6, -18], [6, 6], [-6 - width, -18], [-6 - width, 6]];
      const box = sides.map(([right, down]) => [x + right, y + down, width, 12]).find(free);
      if (box) taken.push(box);
      return box ? [{ text, box, x, y }] : [];
    });
  }

  #drawScene() {
    const context = this.moving;
    const { vehicles = [], links = [], highlight = [] } = this.scene;
    context.clearRect(this.left, 0, this.width, this.height);
    this.#drawHighlight(context, highlight);
    this.#drawLinks(context, links);
    const visible = vehicles.filter(({ x, y }) => this.#inside(this.px(x), this.py(y), 20));
    const crowded = visible.length > 300;
    const radius = crowded ? 2.2 : visible.length > 30 ? 3.5 : 5;
    // Setting a style costs more than drawing, so vehicles that look alike are drawn together.
    const alike = new Map();
    for (const vehicle of vehicles) {
      const key = `${Boolean(vehicle.named)} ${vehicle.status} ${vehicle.colour}`;
      if (!alike.get(key)?.push(vehicle)) alike.set(key, [vehicle]);
    }
    const groups = [...alike.keys()].sort().map((key) => alike.get(key));
    for (const group of groups) this.#drawTrails(context, group, crowded);
    for (const group of groups) this.#drawEllipses(context, group, crowded);
    for (const group of groups) this.#drawVehicles(context, group, group[0].named ? 5 : radius);
    for (const { id, x, y, colour, named, truth } of visible) {
      if (named) this.#write(context, clipped(id, 16), this.px(x) + 8, this.py(y) - 10, colour);
      if (!truth) continue;
      context.fillStyle = INK;
      context.fillRect(this.px(truth[0]) - 4, this.py(truth[1]) - 0.6, 8, 1.2);
      context.fillRect(this.px(truth[0]) - 0.6, this.py(truth[1]) - 4, 1.2, 8);
    }
  }

  #drawHighlight(context, lines) {
    context.save();
    Object.assign(context, { strokeStyle: "#ffd95e", fillStyle: "#ffd95e", lineWidth: 9, globalAlpha: 1 });
    for (const line of lines) {
      context.beginPath();
      if (line.length === 2) context.arc(this.px(line[0]), this.py(line[1]), 17, 0, 2 * Math.PI);
      else for (let i = 0; i < line.length; i += 2) context.lineTo(this.px(line[i]), this.py(line[i + 1]));
      context[line.length === 2 ? "fill" : "stroke"]();
    }
    context.restore();
  }

  #drawLinks(context, links) {
    const [[west, north], [east, south]] = [this.place(this.left, 0), this.place(this.left + this.width, this.height)];
    const total = links.reduce((sum, { ends }) => sum + ends.length / 4, 0);
    for (const { fate, ends } of links) {
      // Lines of at most one device pixel are drawn many times faster than wider ones.
      context.lineWidth = total > 300 ? 1 / devicePixelRatio : fate === "used" ? 1.2 : 2;
      context.globalAlpha = (total > 300 ? 0.5 : 0.9) * (fate === "used" ? 0.7 : 1);
      context.strokeStyle = fateColour(fate);
      context.beginPath();
      for (let i = 0; i < ends.length; i += 4) {
        const x0 = ends[i], y0 = ends[i + 1], x1 = ends[i + 2], y1 = ends[i + 3];
        if (Math.max(x0, x1) < west || Math.min(x0, x1) > east || Math.max(y0, y1) < south || Math.min(y0, y1) > north) continue;
        context.moveTo(this.px(x0), this.py(y0));
        context.lineTo(this.px(x1), this.py(y1));
      }
      context.stroke();
    }
  }

  #drawTrails(context, group, crowded) {
    const lineWidth = group[0].named ? 2.5 : crowded ? 1 / devicePixelRatio : 1.5;
    Object.assign(context, { strokeStyle: group[0].colour, globalAlpha: 0.7, lineWidth });
    for (const { trail = [] } of group) {
      context.beginPath();
      for (let i = 0, lastX = Infinity, lastY = 0; i < trail.length; i += 2) {
        const x = this.px(trail[i]), y = this.py(trail[i + 1]);
        if (Math.abs(x - lastX) + Math.abs(y - lastY) < (crowded ? 8 : 1) && i + 2 < trail.length) continue;
        context.lineTo((lastX = x), (lastY = y));
      }
      context.stroke();
    }
  }

  #drawEllipses(context, group, crowded) {
    const [{ colour }] = group;
    Object.assign(context, { strokeStyle: colour, fillStyle: colour, lineWidth: 1 / devicePixelRatio });
    const pixels = (sigma) => Math.min(ELLIPSE_95 * this.scale * sigma, 1e4);
    for (const { x, y, ellipse } of group) {
      if (!(ellipse && pixels(ellipse[0]) > 3 && this.#inside(this.px(x), this.py(y), pixels(ellipse[0])))) continue;
      context.beginPath();
      context.ellipse(this.px(x), this.py(y), pixels(ellipse[0]), pixels(ellipse[1]), -ellipse[2], 0, 2 * Math.PI);
      context.globalAlpha = 0.9;
      context.stroke();
      context.globalAlpha = 0.12;
      if (!crowded) context.fill();
    }
  }

  // An arrowhead shows a heading. Without one, a disc has a line in the direction of travel.
  #drawVehicles(context, group, radius) {
    const [{ status, colour }] = group;
    const fillStyle = status === "ok" ? colour : STATUS_COLOURS[status];
    Object.assign(context, { fillStyle, strokeStyle: colour, lineWidth: radius / 2.5, globalAlpha: 1 });
    const small = radius < 3;
    for (const vehicle of group) {
      const x = this.px(vehicle.x), y = this.py(vehicle.y);
      if (!this.#inside(x, y, 20)) continue;
      const lineToward = (angle, radii) => context.lineTo(x + radii * radius * Math.cos(angle), y - radii * radius * Math.sin(angle));
      const course = vehicle.course || 0;
      context.beginPath();
      if (Number.isFinite(vehicle.heading)) {
        for (const [turn, radii] of ARROWHEAD) lineToward(vehicle.heading + turn, radii);
        context.closePath();
      } else {
        context.arc(x, y, radius, -course, 2 * Math.PI - course);
        if (Number.isFinite(vehicle.course) && !small) lineToward(course, 2.8);
      }
      context.fill();
      if (!small) context.stroke();
    }
  }

  // The vehicle or station within a few pixels of the pointer, if any.
  #nearest({ offsetX, offsetY }) {
    const stations = this.site.stations.map(([id, x, y, z]) => ({ id, x, y, z }));
    let [best, least] = [undefined, 12];
    for (const item of [...(this.scene.vehicles ?? []), ...stations]) {
      const distance = Math.hypot(this.px(item.x) - offsetX, this.py(item.y) - offsetY);
      if (distance < least) [best, least] = [item, distance];
    }
    return best;
  }

  #hover(event) {
    const item = this.#nearest(event);
    const where = item && [item.x, item.y, item.z].map((value) => value.toFixed(2)).join(", ");
    const elsewhere = this.#inside(event.offsetX, event.offsetY, 0) && this.describe(...this.place(event.offsetX, event.offsetY));
    const text = item ? `${clipped(item.id, 40)}: ${where}${item.status ? `, ${item.status}` : ""}` : elsewhere;
    Object.assign(this.tooltip, { textContent: text || "", hidden: !text });
    this.tooltip.style.left = `${this.left + 6}px`;
  }

  #listen() {
    const { canvas } = this.above;
    const buttons = this.box.appendChild(document.createElement("div"));
    const reset = () => this.fit(this.home.x, this.home.y);
    for (const [textContent, title, onclick] of [
      ["+", "Zoom in", () => this.zoom(1.6)], ["−", "Zoom out", () => this.zoom(1 / 1.6)], ["↺", "Show all", reset],
    ]) buttons.append(Object.assign(document.createElement("button"), { textContent, title, ariaLabel: title, onclick }));

    let drag = null;
    canvas.ondblclick = reset;
    canvas.onpointerdown = (event) => {
      drag = { x: event.offsetX, y: event.offsetY, view: this.view, moved: false };
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      if (!drag) return this.#hover(event);
      const [right, down] = [event.offsetX - drag.x, event.offsetY - drag.y];
      if (!(drag.moved ||= Math.hypot(right, down) > 4)) return;
      this.fit(drag.view.x.map((x) => x - right / this.scale), drag.view.y.map((y) => y + down / this.scale), false);
    };
    canvas.onpointerup = (event) => {
      const clicked = drag && !drag.moved;
      drag = null;
      if (!clicked) return;
      const item = this.#nearest(event);
      this.#hover(event);
      this.onpick(item?.status ? item : undefined);
    };
    canvas.onpointercancel = () => (drag = null);
    canvas.onpointerleave = (event) => (this.tooltip.hidden ||= event.pointerType === "mouse");
    // A plain wheel scrolls the page. A pinch on a trackpad arrives with Ctrl.
    canvas.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      const turn = Math.max(-40, Math.min(40, event.deltaY));
      this.zoom(Math.exp(-turn / 120), this.place(event.offsetX, event.offsetY));
    };
  }
}
