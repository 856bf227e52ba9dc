"""The script that hands the page's data to chemiscope, and names the point that was clicked."""

SCRIPT = """
const GREEK = { alpha: "α", beta: "β", gamma: "γ" };
const SHADES = "1f77b4 ff7f0e 2ca02c d62728 9467bd 8c564b e377c2 7f7f7f bcbd22 17becf d3d3d3".split(" ");
const SMALL_CELL = 40, ENOUGH_ATOMS = 80;
const element = (id) => document.getElementById(id);
const [data, atoms] = ["data", "atoms"].map((id) => JSON.parse(element(id).textContent));
const radiusOf = (index) => (atoms[index] ? data.cells[index][0] : 10);  // without atoms, any scale will do

// The shortest translations that make a small cell look like the crystal. All of one length go together.
function repeats(cell, size) {
  if (!size || size > SMALL_CELL) return [[0, 0, 0]];
  const steps = [-6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 6], layers = data.cellColumns.length === 3 ? [0] : steps;
  const moves = steps.flatMap((i) => steps.flatMap((j) => layers.map((k) =>
    [0, 1, 2].map((axis) => i * cell[axis] + j * cell[3 + axis] + k * cell[6 + axis]))));
  const lengths = moves.map((move) => Math.hypot(...move));
  const reach = [...lengths].sort((a, b) => a - b)[Math.ceil(ENOUGH_ATOMS / size) - 1];
  return moves.filter((_, k) => lengths[k] < 1.01 * reach);
}

function loadStructure(index) {
  const [, corners, faceList] = data.cells[index], radius = radiusOf(index);
  const solid = { vertices: [], simplices: [], color: "#8cc4f5e0" };
  const edges = { bases: [], vectors: [], radii: radius / 120, colors: "#0a2f55" };
  for (const face of data.faceLists[faceList]) {
    const start = solid.vertices.length, ring = face.map((k) => corners[k].map((x) => (x * radius) / 1000));
    solid.vertices.push(...ring);
    ring.forEach((point, k) => {
      const vector = ring.at(k - 1).map((x, axis) => x - point[axis]);
      if (vector.some(Boolean)) { edges.bases.push(point); edges.vectors.push(vector); }
      if (k > 1) solid.simplices.push([start, start + k - 1, start + k]);
    });
  }
  const parts = [{ kind: "cylinders", parameters: { global: edges } }];
  if (!atoms[index]) parts.push({ kind: "custom", parameters: { global: solid } });  // faces would hide atoms
  const { cell, elements = [], xyz = [[], [], []] } = atoms[index] ?? {};
  const own = elements.flatMap(([symbol, count]) => Array(count).fill(symbol)), moves = repeats(cell, own.length);
  const names = moves.flatMap(() => own);
  const [x, y, z] = xyz.map((values, axis) => moves.flatMap((move) => values.map((value) => value / 100 + move[axis])));
  const shapes = { "Voronoi cell": { kind: "combined", shapes: parts } };
  return { size: names.length, names, x, y, z, shapes, ...(cell && moves.length === 1 && { cell }) };
}

// The viewer would zoom to the atoms alone. Its camera stands at 150 - zoom, and sees 20 degrees to either side.
function camera(index) {
  const { x, y, z } = loadStructure(index), box = element("structure");
  const reach = x.reduce((most, _, k) => Math.max(most, Math.hypot(x[k], y[k], z[k]) + 0.5), radiusOf(index));
  const halfWidth = 1.06 * reach * Math.max(1, box.clientWidth / box.clientHeight);
  const [eye, up] = data.cellColumns.length === 3  // a plane from above; else nearly along the shortest edge
    ? [{ x: 0, y: 0, z: 1 }, { x: 0, y: 1, z: 0 }] : [{ x: 6, y: 2, z: 3 }, { x: 0, y: 3, z: -2 }];
  return { center: { x: 0, y: 0, z: 0 }, eye, up, zoom: 150 - halfWidth / Math.tan(Math.PI / 9) };
}

// Distances on the map mean something only if both axes have one scale.
function scaleAxesAlike() {
  const axes = [data.settings.map.x, data.settings.map.y], box = element("map");
  const pixels = [box.clientWidth - 170, box.clientHeight - 110];  // less the margins and the colour bar
  const ends = axes.map(({ property }) => data.properties[property].values)
    .map((values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))]);
  const step = 1.1 * Math.max(1e-8, ...ends.map(([low, high], k) => (high - low) / pixels[k]));
  ends.forEach(([low, high], k) => {
    const middle = (low + high) / 2, half = (step * Math.abs(pixels[k])) / 2;
    Object.assign(axes[k], { min: middle - half, max: middle + half });
  });
}

function fill(table, rows) {
  table.replaceChildren();
  return rows.map((texts) => {
    const row = table.insertRow();
    for (const text of texts) row.insertCell().textContent = text;
    return row;
  });
}

function describe(index, select) {
  const value = (name) => data.properties[name].values[index];
  const shown = (x) => (typeof x === "string" ? x : Number.isNaN(x) ? "unknown" : +x.toPrecision(8));
  element("id").textContent = data.ids[index];
  element("source").textContent = data.locators[index] + (atoms[index] ? "" : " (no atoms on this page)");
  element("cell").textContent = data.cellColumns
    .map((name) => `${GREEK[name] ?? name} ${value(name).toFixed(3)}${GREEK[name] ? "°" : " Å"}`)
    .join(", ");
  const values = data.shownColumns.map((name) => [name, shown(value(name))]);
  fill(element("values"), [["cluster", data.clusters[index]], ...values]);
  const others = data.neighbours[index];
  const rows = fill(element("neighbours"), others.map((x, k) => [data.ids[x], data.distances[index][k].toFixed(6)]));
  rows.forEach((row, k) => (row.onclick = () => select(others[k])));
  const head = element("neighbours").createTHead().insertRow();
  for (const text of ["nearest", data.metric]) head.appendChild(document.createElement("th")).textContent = text;
}

// Plotly's own label would obey tags in an ID. Of very many points the viewer draws only those that it lists.
function nameOnHover(map, plot) {
  const label = element("hover");
  plot.on("plotly_hover", ({ points: [{ curveNumber, pointNumber }] }) =>
    (label.textContent = curveNumber ? "" : data.ids[map._lodIndices?.[pointNumber] ?? pointNumber]));
  plot.on("plotly_unhover", (plot.onmouseleave = () => label.replaceChildren()));
  plot.onpointermove = ({ x, y }) => Object.assign(label.style, { left: `${x}px`, top: `${y}px` });
}

// Each name takes the first free line beside its point.
function namePoints(map, plot) {
  const { xaxis, yaxis } = plot._fullLayout, box = plot.getBoundingClientRect(), settings = map.saveSettings();
  const place = (axis, { property }, index) => axis.c2p(data.properties[property].values[index]), taken = [];
  element("names").replaceChildren();
  for (const index of settings.z.property ? [] : data.named) {
    const x = place(xaxis, settings.x, index), y = place(yaxis, settings.y, index);
    if (!(x >= 0 && x <= xaxis._length && y >= 0 && y <= yaxis._length)) continue;
    const name = element("names").appendChild(document.createElement("div"));
    name.textContent = data.ids[index];
    const width = name.offsetWidth, left = x + 10 + width > xaxis._length ? x - 10 - width : x + 10;
    let top = y - 9;
    while (taken.some(([l, t, w]) => left < l + w && l < left + width && Math.abs(top - t) < 15)) top++;
    taken.push([left, top, width]);
    name.style.cssText = `left: ${box.left + xaxis._offset + left}px; top: ${box.top + yaxis._offset + top}px`;
  }
}

// The viewer knows only scales. So "cluster" holds places in a palette, and our legend stands in for its numbers.
function colourClusters(map, plot) {
  const hiding = plot.parentNode.appendChild(document.createElement("style"));
  for (const [shade, textContent] of data.legend) {
    const key = Object.assign(document.createElement("span"), { textContent });
    element("legend").appendChild(key).style.setProperty("--shade", `#${SHADES[shade]}`);
  }
  const update = () => {
    const { property, palette } = map.saveSettings().color, byCluster = property === "cluster";
    hiding.textContent = byCluster ? ".colorbar, .hoverlayer { display: none; }" : "";
    element("legend").style.visibility = byCluster ? "" : "hidden";
    const select = { mode: "range-gray", min: -0.5, max: 9.5 };
    if (byCluster) map.applySettings({ color: { palette: "tab10", mode: "linear", min: -0.5, max: 9.5, select } });
    else if (palette === "tab10") map.applySettings({ color: { palette: "viridis", select: { mode: "all" } } });
  };
  map.onSettingChange((keys) => keys.join() === "color,property" && setTimeout(update));
  update();
}

async function start() {
  for (const property of Object.values(data.properties)) property.values = property.values.map((x) => x ?? NaN);
  scaleAxesAlike();
  const viewer = await Chemiscope.DefaultVisualizer.load(
    { map: "map", structure: "structure", meta: "meta", info: "info", maxStructureViewers: 1, loadStructure },
    { meta: { name: "" }, structures: data.ids.map(() => ({ size: 1, data: 0 })), properties: data.properties,
      settings: data.settings },
  );
  const buttons = element("structure").firstChild.shadowRoot.querySelectorAll("button");
  for (const button of buttons) if (/(Remove|Duplicate) viewer/.test(button.textContent)) button.remove();
  const select = (index) => viewer.select({ structure: index, environment: index });
  const show = viewer.structure.show.bind(viewer.structure);
  let current = data.first;
  const frame = () => viewer.structure.applySettings([{ shape: "Voronoi cell", camera: camera(current) }]);
  viewer.structure.show = async (indexes) => {
    current = indexes.structure;
    await show(indexes);
    frame();
    describe(current, select);
  };
  const plot = element("map").firstChild.shadowRoot.querySelector(".js-plotly-plot");
  nameOnHover(viewer.map, plot);
  colourClusters(viewer.map, plot);
  plot.on("plotly_afterplot", () => namePoints(viewer.map, plot));
  namePoints(viewer.map, plot);
  new ResizeObserver(frame).observe(element("structure"));
  element("structure").ondblclick = frame;
  element("find").onchange = ({ target }) => {
    const exact = data.ids.indexOf(target.value), part = target.value.trim().toLowerCase();
    const index = exact >= 0 ? exact : data.ids.findIndex((id) => id.toLowerCase().includes(part));
    target.style.color = index < 0 ? "#d6001c" : "";
    if (part && index >= 0) select(index);
  };
  select(current);
}

start().catch((error) => (element("id").textContent = `The viewer, which needs WebGL, did not start: ${error}`));
"""
