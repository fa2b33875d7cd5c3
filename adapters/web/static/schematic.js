// The plant as a schematic: a bus for each network, with the equipment between the buses.
// Reports embed this file, so it imports nothing and needs no style sheet. It takes its ink from the
// text around it, and the buses' colours suit a light or a dark page.

const COLOURS = { gas: "#a98307", electricity: "#1a9872", ice: "#2aa3b8", steam: "#b065c4", heating: "#dd5f1d", cooling: "#3585dd" };
const CIRCLE = "M1 9a8 8 0 1 0 16 0a8 8 0 1 0-16 0";
const FLAME = "M9 1c1 5 6 6 6 11a6 5 0 0 1-12 0c0-3 2-4 3-6l2 3z";
const SNOW = "M9 1v16M2 5l14 8M2 13l14-8M7 2l2 2 2-2M7 16l2-2 2 2";
const SYMBOLS = {
  gas: FLAME,
  boiler: FLAME,
  chiller: SNOW,
  hrc: SNOW,
  absorption_chiller: SNOW,
  grid: "M4 17L9 1l5 16M2 5h14M3 9h12M6 11l8 6M12 11l-8 6",
  solar: "M5 9a4 4 0 1 0 8 0a4 4 0 1 0-8 0M9 0v3M9 15v3M0 9h3M15 9h3M3 3l2 2M13 13l2 2M3 15l2-2M13 5l2-2",
  battery: "M1 5h14v9H1zM17 8v3M5 8v3M8 8v3",
  tank: "M3 4a6 2.5 0 1 0 12 0a6 2.5 0 1 0-12 0v10a6 2.5 0 0 0 12 0V4",
  load: "M2 17V7l7-5 7 5v10zM7 17v-6h4v6",
  rejection: "M3 17q3-5 2-10h8q-1 5 2 10zM7 4V1M11 4V1",
  generator: `${CIRCLE}M4 9q2.5-6 5 0t5 0`,
  heat_exchanger: `${CIRCLE}M1 9h3l3-4 4 8 3-4h3`,
  heat_pump: `${CIRCLE}M5 2l11 4M5 16l11-4`,
  electric_boiler: "M11 1L4 10h5l-2 7 7-9H9z",
};
const [FONT, LINE, BUS_GAP] = [12, 15, 20];
const LEAST_SCALE = 0.85;

function node(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) if (value != null) made.setAttribute(key, value);
  made.append(...children.flat(Infinity).filter(Boolean));
  return made;
}

const ruler = document.createElement("canvas").getContext("2d");
function widthOf(text, weight = 400) {
  ruler.font = `${weight} ${FONT}px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

function shortened(text, room, weight) {
  const letters = [...text];
  if (widthOf(text, weight) <= room) return text;
  while (letters.length && widthOf(`${letters.join("")}…`, weight) > room) letters.pop();
  return `${letters.join("")}…`;
}

const label = (x, y, text, more = {}) => node("text", { x, y, fill: "currentColor", ...more }, text);
const heightOf = (item) => 26 + LINE * item.lines.length;
const longest = (texts, weight) => Math.max(0, ...texts.map((text) => widthOf(text, weight)));
const figureWidth = (items) => longest(items.flatMap(({ links }) => links.map(({ figure }) => figure)));
const boxWidth = (items) =>
  Math.max(Math.min(longest(items.map(({ name }) => name), 700) + 40, 160), longest(items.flatMap(({ lines }) => lines)) + 16, 116);

function box(item, x, y, width, height) {
  const isIdle = !item.links.some(({ gives, takes }) => gives || takes);
  const ink = { fill: "none", stroke: "currentColor", "stroke-linejoin": "round" };
  return node(
    "g",
    { class: "item", transform: `translate(${x} ${y})`, opacity: isIdle ? 0.7 : null },
    node("title", {}, `${item.name} (${item.kind.replace("hrc", "heat-recovery chiller").replaceAll("_", " ")})`),
    node("rect", { ...ink, width, height, rx: 5, fill: "currentColor", "fill-opacity": isIdle ? 0 : 0.06, "stroke-dasharray": isIdle ? "4 3" : null }),
    node("path", { ...ink, d: SYMBOLS[item.kind] ?? CIRCLE, transform: "translate(7 5) scale(.9)", "stroke-width": 1.4 }),
    label(30, 17, shortened(item.name, width - 36, 700), { "font-weight": 700 }),
    item.lines.map((line, at) => label(8, 34 + LINE * at, line)),
  );
}

/** A line from a box to a bus. A dot marks the joint, so other buses are only crossed. */
function pipe({ bus, gives, takes }, [x, y], [busX, busY]) {
  const [length, angle] = [Math.hypot(busX - x, busY - y), (Math.atan2(busY - y, busX - x) * 180) / Math.PI];
  const width = gives || takes ? { "stroke-width": 2 } : { "stroke-dasharray": "3 3" };
  return node(
    "g",
    { transform: `translate(${x} ${y}) rotate(${angle})`, fill: COLOURS[bus] },
    node("path", { d: `M0 0H${length}`, stroke: COLOURS[bus], ...width }),
    node("circle", { cx: length, r: 4.5 }),
    takes && node("path", { d: "M0 0l9-4.5v9z" }),
    gives && node("path", { d: "M21 0l-9-4.5v9z" }),
  );
}

const busBar = ({ name }, d) => node("path", { d, stroke: COLOURS[name], "stroke-width": 4, "stroke-linecap": "round" });
const sides = (buses) => [buses.filter((bus) => !bus.is_thermal), buses.filter((bus) => bus.is_thermal)];
const linksTo = (item, buses) => item.links.filter((link) => buses.some(({ name }) => name === link.bus));

/** Level buses, with the supplies above them, the machines between, and the thermal loads below. */
function wide({ buses, items }) {
  const [upper, lower] = sides(buses);
  const rows = ["supply", "plant", "demand"].map((place) => items.filter((item) => item.place === place));
  const heights = rows.map((row) => Math.max(0, ...row.map(heightOf)));
  const size = Math.max(boxWidth(items), 2 * figureWidth(items) + 52);
  const left = longest(buses.map((bus) => bus.label), 700) + 14;
  const span = Math.max(...rows.map((row) => row.length)) * (size + 14);
  const [tops, level] = [[1], {}];
  let y = heights[0] + 1;
  [upper, lower].forEach((side, at) => {
    if (!side.length) return;
    y += (at ? 40 : 34) - BUS_GAP;
    for (const { name } of side) level[name] = y += BUS_GAP;
    tops.push((y += at ? 34 : 40));
    y += heights[at + 1];
  });
  // The machines' lines are placed first, and the others keep clear of them.
  const taken = new Map([[upper, []], [lower, []]]);
  const clearance = (side, port) => Math.min(22, ...taken.get(side).map((other) => Math.abs(other - port)));
  const clearest = (side, middle) =>
    [0, 12, -12, 24, -24, 36, -36].map((shift) => middle + shift).reduce((a, b) => (clearance(side, b) > clearance(side, a) ? b : a));
  const drawn = [1, 0, 2].map((at) =>
    rows[at].map((item, column) => {
      const x = left + (span * (column + 0.5)) / rows[at].length - size / 2;
      const pipes = [upper, lower].map((side) =>
        linksTo(item, side).map((link, n, own) => {
          const isBelow = level[link.bus] > tops[at];
          const port = own.length > 1 ? x + 14 + (n * (size - 14)) / own.length : clearest(side, x + size / 2);
          const edge = tops[at] + (isBelow ? heights[at] : 0);
          taken.get(side).push(port);
          return [pipe(link, [port, edge], [port, level[link.bus]]), label(port + 7, edge + (isBelow ? 21 : -12), link.figure)];
        }),
      );
      return [pipes, box(item, x, tops[at], size, heights[at])];
    }),
  );
  const bars = buses.map((bus) => [
    busBar(bus, `M${left} ${level[bus.name]}h${span}`),
    label(left - 10, level[bus.name] + 4, bus.label, { "text-anchor": "end", "font-weight": 700 }),
  ]);
  return [left + span + 3, y + 2, [bars, drawn]];
}

/** Upright buses on both sides of one column, for a phone or a plant of many groups. */
function tall({ buses, items }) {
  const [lefts, rights] = sides(buses);
  const [size, gap, step] = [boxWidth(items), Math.max(figureWidth(items) + 22, 36), 15];
  const x = 5 + step * (lefts.length - 1) + gap;
  const width = x + size + (rights.length ? gap + step * (rights.length - 1) + 5 : 2);
  const across = Object.fromEntries([...lefts.map(({ name }, n) => [name, 5 + step * n]), ...rights.map(({ name }, n) => [name, x + size + gap + step * n])]);
  const ends = {};
  let y = 8 + (LINE + 2) * Math.max(lefts.length, rights.length);
  const drawn = items.map((item) => {
    const [top, height] = [y, Math.max(heightOf(item), ...[lefts, rights].map((side) => 24 * linksTo(item, side).length + 4))];
    y += height + 8;
    const pipes = [lefts, rights].map((side, isRight) =>
      linksTo(item, side).map((link, n, own) => {
        const [edge, port] = [x + isRight * size, top + (height * (n + 0.5)) / own.length + 3];
        ends[link.bus] = port;
        const figure = label(edge + (isRight ? 10 : -10), port - 7, link.figure, { "text-anchor": isRight ? "start" : "end" });
        return [pipe(link, [edge, port], [across[link.bus], port]), figure];
      }),
    );
    return [pipes, box(item, x, top, size, height)];
  });
  const bars = [lefts, rights.toReversed()].map((side, isRight) =>
    side.map((bus, n) => {
      const [at, top] = [across[bus.name], 3 + (LINE + 2) * n];
      const name = label(at + (isRight ? -8 : 8), top + 9, bus.label, { "text-anchor": isRight ? "end" : "start", "font-weight": 700 });
      return [busBar(bus, `M${at} ${top}V${ends[bus.name]}`), name];
    }),
  );
  return [width, y, [bars, drawn]];
}

function description({ items }) {
  const flow = ({ bus, gives, figure }) => figure && `${gives ? "gives" : "takes"} ${figure} ${bus}`;
  return items.map(({ name, lines, links }) => `${name}: ${[...lines, ...links.map(flow)].filter(Boolean).join(", ")}.`).join(" ");
}

/** Fills `holder`, and draws again whenever its width changes. */
export function drawSchematic(holder, plant) {
  function draw() {
    const zoom = parseFloat(getComputedStyle(holder).fontSize) / 14;
    const level = wide(plant);
    const [width, height, parts] = LEAST_SCALE * level[0] <= holder.clientWidth ? level : tall(plant);
    const attributes = { viewBox: `0 0 ${width} ${height}`, "font-size": FONT, role: "img", "aria-label": description(plant) };
    const picture = node("svg", attributes, parts);
    Object.assign(picture.style, { display: "block", margin: "auto", width: "100%", maxWidth: `${zoom * width}px` });
    holder.replaceChildren(picture);
  }
  holder.watcher?.disconnect();
  holder.watcher = new ResizeObserver(() => requestAnimationFrame(draw));
  holder.watcher.observe(holder);
  draw();
}
