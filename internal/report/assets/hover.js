
// Says what lies under the pointer.

// Writes a value with enough digits to tell it from others along its axis.
function format(axis, v) {
  const range = Math.abs(axis.max - axis.min);
  if (axis.notation === "levels") return axis.ticks[Math.round(v)]?.label ?? "";
  if (axis.notation === "date" && Math.abs(v) < 2.9e6) {
    const text = new Date(Math.round(v * 864e5 + (range > 30 ? 6e5 : 0))).toISOString().replace("T", " ");
    return text.slice(0, range > 30 ? 10 : range > 0.2 ? 16 : 19);
  }
  if (axis.notation === "longitude") v -= 360 * Math.round(v / 360);
  const digits = Math.floor(Math.log10(Math.abs(v) || range)) - Math.floor(Math.log10(range / 300)) + 1;
  return String(Number(v.toPrecision(Math.min(15, Math.max(3, digits))))).replaceAll("-", "−");
}

// Returns the index of the least of n distances, or −1 if none is within reach.
function nearest(n, reach, distance) {
  let best = -1;
  for (let i = 0; i < n; i++) {
    const d = distance(i);
    if (d < reach) [best, reach] = [i, d];
  }
  return best;
}

// Returns lines of text about a place on a plot's canvas.
function describe(plot, px, py) {
  const { x, y, scale, layers } = plot.panel;
  const across = (px - plot.left) / plot.width, up = 1 - (py - plot.top) / plot.height;
  if (!(across >= 0 && across < 1 && up >= 0 && up < 1)) return [];
  const say = (name, axis, v) => (name ? `${name}: ` : "") + format(axis, v);
  const at = (axis, along) => axis.min + along * (axis.max - axis.min);

  const image = layers.find((l) => l.kind === "image");
  if (image) {
    const rows = image.values.length / image.cols, col = Math.floor(across * image.cols), row = Math.floor(up * rows);
    const v = image.values[row * image.cols + col];
    return [v === null ? "empty" : format(scale, v), say(x.label, x, at(x, (col + 0.5) / image.cols)), say(y.label, y, at(y, (row + 0.5) / rows))];
  }

  const lines = layers.filter((l) => l.x && !l.aside && l.kind !== "dots");
  for (const l of layers.filter((l) => l.kind === "dots" && l.x && !l.aside)) {
    const i = nearest(l.x.length, lines.length ? 4 : 12, (i) => Math.hypot(plot.x(l.x[i]) - px, plot.y(l.y[i]) - py));
    if (i < 0 || l.values?.[i] === null) continue;
    const place = [say(x.label, x, l.x[i]), say(y.label || l.name, y, l.y[i])];
    return l.values ? [format(scale, l.values[i]), ...place] : place;
  }

  let place;
  const values = lines.flatMap((l) => {
    const i = nearest(l.x.length, 40, (i) => Math.abs(plot.x(l.x[i]) - px));
    if (i < 0 || l.y[i] === null) return [];
    place ??= say(x.label, x, l.x[i]);
    return say(l.name || (l.top ? "range" : y.label), y, l.y[i]) + (l.top ? ` to ${format(y, l.top[i])}` : "");
  });
  return place ? [place, ...values.reverse()] : [];
}

function followPointer(plot) {
  const { canvas } = plot, tip = document.getElementById("tip");
  canvas.onpointerleave = () => (tip.hidden = true);
  canvas.onpointermove = ({ offsetX, offsetY, clientX, clientY }) => {
    tip.textContent = describe(plot, offsetX, offsetY).join("\n");
    tip.hidden = !tip.textContent;
    const beside = (at, size, room) => `${Math.max(0, at + 14 + size < room ? at + 14 : at - 14 - size)}px`;
    tip.style.left = beside(clientX, tip.offsetWidth, document.documentElement.clientWidth);
    tip.style.top = beside(clientY, tip.offsetHeight, innerHeight);
  };
}
