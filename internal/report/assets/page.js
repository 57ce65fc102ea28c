
// Unpacks the pictures, and gives each a place on the page.

const GAP = 16; // between panels

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (letter) => letter.charCodeAt(0));
  return (await new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).json()) ?? [];
}

// Adds an element. Users' words only ever reach the page as textContent.
const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));

function addPanel(parent, panel) {
  const holder = add(parent, "div", { className: "panel" }), heading = add(holder, "div", { className: "heading" });
  add(heading, "h3", { textContent: panel.title });
  if (panel.note) add(heading, "span", { textContent: panel.note });
  for (const layer of panel.layers.filter((l) => l.name).reverse()) {
    const entry = add(heading, "span");
    add(entry, "i", { className: `key ${layer.kind}` }).style.background = layer.colour;
    entry.append(layer.name);
  }
  const plot = new Plot(add(holder, "canvas", { role: "img", ariaLabel: panel.title }), panel);
  followPointer(plot);
  return plot;
}

// Draws plots in rows, so that they line up. Maps of one place share their labels and colour bars.
function arrange(grid, plots, across) {
  const same = (a, b, key) => JSON.stringify(a.panel[key]) === JSON.stringify(b?.panel[key]);
  const maps = plots.every((p) => p.panel.scale && same(p, plots[0], "x") && same(p, plots[0], "y"));
  for (const [k, plot] of maps ? plots.entries() : []) {
    plot.bare = k % across > 0;
    plot.barless = (k + 1) % across > 0 && plots.length <= across && same(plot, plots[k + 1], "scale");
  }
  const margins = plots.map((plot, k) => {
    const peers = plots.filter((p, j) => (maps ? (j - k) % across === 0 : !p.panel.scale === !plot.panel.scale));
    return [0, 1].map((side) => Math.max(...peers.map((p) => p.margins()[side])));
  });
  const extra = Array.from({ length: across }, (_, k) => (maps ? (margins[k] ?? margins[0]).reduce((a, b) => a + b) : 0));
  const inner = (grid.clientWidth - GAP * (across - 1) - extra.reduce((a, b) => a + b)) / across;
  grid.style.gridTemplateColumns = extra.map((e) => `minmax(0, ${inner + e}fr)`).join(" ");
  plots.forEach((plot, k) => plot.fit(Math.floor(inner + extra[k % across]), ...margins[k]));

  const heights = plots.map((p) => p.height), height = Math.max(Math.min(...heights), 0.75 * Math.max(...heights));
  for (const plot of plots) {
    if (across > 1) plot.height = Math.round(plot.panel.rigid ? Math.min(height, plot.height) : height);
    plot.draw();
    plot.canvas.previousSibling.style.padding = `0 12px 0 ${plot.left}px`;
  }
}

// Fills a figure. It returns a function that draws it, if its width has changed.
function addPicture(figure, { columns, frames }) {
  let slider, label, drawnAt;
  if (frames[0].label) {
    const row = add(figure, "label", { className: "slider" });
    slider = add(row, "input", { type: "range", max: frames.length - 1, value: 0, hidden: frames.length < 2, oninput: draw });
    label = add(row, "output");
  }
  const grid = add(figure, "div", { className: "panels" });
  grid.style.gap = `${GAP}px`;

  function draw() {
    drawnAt = grid.clientWidth;
    const frame = frames[slider?.value ?? 0];
    if (label) label.textContent = frame.label;
    const fit = Math.max(1, Math.floor(drawnAt / 260)), across = fit >= columns ? columns : Math.min(2, fit);
    const old = [...grid.children];
    arrange(grid, frame.panels.map((panel) => addPanel(grid, panel)), across);
    for (const element of old) element.remove(); // only now, so that the page does not jump
  }
  return () => figure.hidden || grid.clientWidth === 0 || grid.clientWidth === drawnAt || draw();
}

const pictures = await unpack(document.getElementById("pictures").textContent);
const figures = [...document.querySelectorAll("figure")].map((f) => addPicture(f, pictures[f.dataset.picture]));
const refresh = () => figures.forEach((draw) => draw());

function showTask(task) {
  for (const element of document.querySelectorAll("[data-task]")) element.hidden = !["0", task].includes(element.dataset.task);
  for (const button of document.querySelectorAll("nav button")) {
    button.ariaPressed = button.value === task;
    button.onclick = () => showTask(button.value);
  }
  refresh();
}

showTask("1");
new ResizeObserver(() => requestAnimationFrame(refresh)).observe(document.body);
document.body.dataset.ready = true;
