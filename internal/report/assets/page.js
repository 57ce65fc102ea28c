
// Unpacks the pictures, and gives each a place on the page.

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (letter) => letter.charCodeAt(0));
  return (await new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).json()) ?? [];
}

// Adds an element. Users' words only ever reach the page as textContent.
const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));

function addPanel(parent, panel) {
  const holder = add(parent, "div", { className: "panel" }), heading = add(holder, "div", { className: "heading" });
  add(heading, "h3", { textContent: panel.title });
  for (const layer of panel.layers.filter((l) => l.name).reverse()) {
    const entry = add(heading, "span");
    add(entry, "i", { className: `key ${layer.kind}` }).style.background = layer.colour;
    entry.append(layer.name);
  }
  const plot = new Plot(add(holder, "canvas", { role: "img", ariaLabel: panel.title }), panel);
  followPointer(plot);
  return plot;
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

  function draw() {
    drawnAt = grid.clientWidth;
    const frame = frames[slider?.value ?? 0];
    if (label) label.textContent = frame.label;
    const fit = Math.max(1, Math.floor(drawnAt / 260)), across = fit >= columns ? columns : Math.min(2, fit);
    grid.style.gridTemplateColumns = `repeat(${across}, minmax(0, 1fr))`;
    const old = [...grid.children], plots = frame.panels.map((panel) => addPanel(grid, panel));
    // Panels of one kind get the same margins, and those side by side one height, so that they line up.
    for (const plot of plots) {
      const margins = plots.filter((p) => !p.panel.scale === !plot.panel.scale).map((p) => p.margins());
      plot.fit(plot.canvas.parentNode.clientWidth, ...[0, 1].map((side) => Math.max(...margins.map((m) => m[side]))));
    }
    const heights = plots.map((p) => p.height), height = Math.max(Math.min(...heights), 0.75 * Math.max(...heights));
    for (const plot of plots) {
      if (across > 1) plot.height = Math.round(plot.panel.rigid ? Math.min(height, plot.height) : height);
      plot.draw();
      plot.canvas.previousSibling.style.padding = `0 12px 0 ${plot.left}px`;
    }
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
