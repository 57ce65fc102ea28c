// Draws a panel, as package chart describes it, on a canvas. A gap is null.

const SOFT = "#5d6570", RULE = "#c4c9d0", EMPTY = "#eceef1", BAR = 10;

const share = (axis, v) =>
  axis.notation === "logarithmic"
    ? Math.log(Math.max(v, axis.min) / axis.min) / Math.log(axis.max / axis.min)
    : (v - axis.min) / (axis.max - axis.min);

// Returns the red, green and blue a share of the way along a palette.
function shade(palette, along) {
  const place = Math.min(1, Math.max(0, along)) * (palette.length - 1);
  const k = Math.min(Math.floor(place), palette.length - 2);
  return [16, 8, 0].map((shift) => {
    const from = (palette[k] >> shift) & 255, to = (palette[k + 1] >> shift) & 255;
    return Math.round(from + (to - from) * (place - k));
  });
}

class Plot {
  bare = false; // it leaves the labels of its y axis to the plot on its left
  barless = false; // it leaves its colour bar to the plot on its right

  constructor(canvas, panel) {
    Object.assign(this, { canvas, panel, pen: canvas.getContext("2d") });
    this.font = `12px ${getComputedStyle(canvas).fontFamily}`;
  }

  x = (v) => this.left + share(this.panel.x, v) * this.width;
  y = (v) => this.top + (1 - share(this.panel.y, v)) * this.height;
  colour = (v) => shade(this.panel.scale.palette, share(this.panel.scale, v));
  measure = (text) => this.pen.measureText(text).width;

  // Returns the room that the labels need on either side.
  margins() {
    this.pen.font = this.font;
    const { y, scale } = this.panel;
    const widest = (axis) => Math.min(110, Math.max(0, ...(axis.ticks ?? []).map((t) => this.measure(t.label))));
    return [this.bare ? 6 : widest(y) + (y.label ? 28 : 9), this.barless ? 6 : scale ? widest(scale) + BAR + 16 : 12];
  }

  // Finds the plotting area, in a room of some width.
  fit(room, left, right) {
    const { aspect, rigid } = this.panel;
    Object.assign(this, { room, left: Math.round(left), top: 8, width: Math.max(20, Math.floor(room - left - right)) });
    this.height = Math.round(rigid ? Math.min(this.width * aspect, 560) : Math.min(Math.max(this.width * aspect, 110), 400));
  }

  draw() {
    const { canvas, pen, panel, room } = this;
    if (panel.rigid) this.width = Math.min(this.width, Math.round(this.height / panel.aspect));
    const tall = this.top + this.height + (panel.x.label ? 42 : 24), density = Math.max(2, devicePixelRatio);
    Object.assign(canvas, { width: room * density, height: tall * density });
    Object.assign(canvas.style, { width: `${room}px`, height: `${tall}px` });
    pen.scale(density, density);
    Object.assign(pen, { font: this.font, textBaseline: "middle", lineJoin: "round" });

    pen.fillStyle = EMPTY;
    if (panel.scale) pen.fillRect(this.left, this.top, this.width, this.height);
    else for (const t of panel.y.ticks ?? []) pen.fillRect(this.left, Math.round(this.y(t.at)) - 0.5, this.width, 1);
    for (const layer of panel.layers) {
      pen.save();
      pen.clip(this.frame());
      Object.assign(pen, { fillStyle: layer.colour, strokeStyle: layer.colour, lineWidth: layer.size });
      this[layer.kind](layer);
      pen.restore();
    }
    this.axes();
    if (panel.scale && !this.barless) this.colourBar();
  }

  frame() {
    const path = new Path2D();
    path.rect(this.left, this.top, this.width, this.height);
    return path;
  }

  // Lists the stretches of a layer that have no gap.
  runs({ x = [], y, top }) {
    const runs = [[]];
    x.forEach((v, i) => (v === null || y[i] === null || top?.[i] === null ? runs.push([]) : runs.at(-1).push(i)));
    return runs;
  }

  line(layer) {
    this.pen.setLineDash(layer.dashed ? [4, 3] : []);
    for (const run of this.runs(layer)) {
      this.pen.beginPath();
      for (const i of run) this.pen.lineTo(this.x(layer.x[i]), this.y(layer.y[i]));
      this.pen.stroke();
    }
  }

  band(layer) {
    for (const run of this.runs(layer)) {
      this.pen.beginPath();
      for (const i of run) this.pen.lineTo(this.x(layer.x[i]), this.y(layer.y[i]));
      for (const i of run.reverse()) this.pen.lineTo(this.x(layer.x[i]), this.y(layer.top[i]));
      this.pen.fill();
    }
  }

  bars(layer) {
    for (const i of this.runs(layer).flat()) {
      const top = this.y(layer.top[i]);
      this.pen.fillRect(this.x(layer.x[i]) - layer.size / 2, top, layer.size, this.y(layer.y[i]) - top);
    }
  }

  dots(layer) {
    const { pen } = this, radius = layer.size * (layer.values ? Math.min(1, Math.max(0.6, this.width / 450)) : 1);
    for (const i of this.runs(layer).flat()) {
      if (layer.values?.[i] === null) continue;
      if (layer.values) pen.fillStyle = `rgb(${this.colour(layer.values[i])})`;
      pen.beginPath();
      pen.arc(this.x(layer.x[i]), this.y(layer.y[i]), radius, 0, 2 * Math.PI);
      pen.fill();
    }
  }

  image({ values, cols, smooth, numbered }) {
    const rows = values.length / cols, pixels = new ImageData(cols, rows);
    const shades = Array.from({ length: 512 }, (_, k) => [...shade(this.panel.scale.palette, k / 511), 255]);
    values.forEach((v, i) => {
      if (v === null) return;
      const k = Math.round(511 * Math.min(1, Math.max(0, share(this.panel.scale, v))));
      pixels.data.set(shades[k], 4 * ((rows - 1 - Math.floor(i / cols)) * cols + (i % cols)));
    });
    const picture = Object.assign(document.createElement("canvas"), { width: cols, height: rows });
    picture.getContext("2d").putImageData(pixels, 0, 0);
    this.pen.imageSmoothingEnabled = Boolean(smooth) || cols > 2 * this.width;
    this.pen.drawImage(picture, this.left, this.top, this.width, this.height);
    for (const [i, v] of numbered ? values.entries() : []) {
      const x = this.left + (((i % cols) + 0.5) / cols) * this.width;
      const y = this.top + (1 - (Math.floor(i / cols) + 0.5) / rows) * this.height;
      this.text(v?.toFixed(2).replace("-", "−") ?? "", x, y, "center", Infinity, Math.abs(v) > 0.6 ? "white" : "black");
    }
  }

  text(text, x, y, align, room = Infinity, colour = SOFT) {
    let letters = [...text].slice(0, 300);
    while (letters.length > 1 && this.measure(letters.join("")) > room) letters = [...letters.slice(0, -2), "…"];
    Object.assign(this.pen, { fillStyle: colour, textAlign: align });
    this.pen.fillText(letters.join(""), x, y);
  }

  // Keeps every kth tick, for the least k at which the labels do not touch.
  thin(axis, length, size) {
    for (let stride = 1; ; stride++) {
      const zero = Math.max(0, (axis.ticks ?? []).findIndex((t) => t.label === "0"));
      const kept = (axis.ticks ?? []).filter((_, i) => (i - zero) % stride === 0);
      const apart = (a, b) => Math.abs(share(axis, a.at) - share(axis, b.at)) * length >= (size(a.label) + size(b.label)) / 2;
      if (kept.slice(1).every((t, i) => apart(kept[i], t))) return kept;
    }
  }

  axes() {
    const { pen, panel, room, left, top, width, height } = this, bottom = top + height;
    Object.assign(pen, { strokeStyle: RULE, lineWidth: 1 });
    pen.stroke(this.frame());
    const most = panel.x.notation === "levels" ? Math.max(40, width / panel.x.ticks.length - 8) : Infinity;
    for (const t of this.thin(panel.x, width, (label) => Math.min(most, this.measure(label)) + (most < Infinity ? 6 : 14))) {
      const x = this.x(t.at), half = Math.min(most, this.measure(t.label)) / 2;
      this.tick(x - 0.5, bottom, 1, 4);
      if (x > half && x + half < room + 8) this.text(t.label, Math.min(room - half, x), bottom + 14, "center", most);
    }
    for (const t of this.thin(panel.y, height, () => 24)) {
      this.tick(left - 4, this.y(t.at) - 0.5, 4, 1);
      if (!this.bare) this.text(t.label, left - 7, this.y(t.at), "right", 110);
    }
    this.text(panel.x.label, left + width / 2, bottom + 33, "center", width + 20);
    if (this.bare) return;
    pen.save();
    pen.rotate(-Math.PI / 2);
    this.text(panel.y.label, -(top + height / 2), left - this.margins()[0] + 8, "center", height + 16);
    pen.restore();
  }

  tick(...rectangle) {
    this.pen.fillStyle = RULE;
    this.pen.fillRect(...rectangle);
  }

  // The bar points at each end beyond which there are values.
  colourBar() {
    const { pen } = this, { scale } = this.panel, left = this.left + this.width + 8;
    const top = this.top + (scale.above ? BAR : 0), bottom = this.top + this.height - (scale.below ? BAR : 0);
    const ramp = pen.createLinearGradient(0, bottom, 0, top), last = scale.palette.length - 1;
    scale.palette.forEach((_, k) => ramp.addColorStop(k / last, `rgb(${shade(scale.palette, k / last)})`));
    pen.fillStyle = ramp;
    pen.beginPath();
    for (const [x, y] of [[0, top], [BAR / 2, this.top], [BAR, top], [BAR, bottom], [BAR / 2, this.top + this.height], [0, bottom]]) {
      pen.lineTo(left + x, y);
    }
    pen.fill();
    for (const t of this.thin(scale, bottom - top, () => 24)) {
      const y = bottom - share(scale, t.at) * (bottom - top);
      this.tick(left + BAR, y - 0.5, 3, 1);
      this.text(t.label, left + BAR + 6, y, "left");
    }
  }
}
