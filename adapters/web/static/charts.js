// Drawing the charts. plotly is large, so it is fetched only after the first screen is shown.

import { $, el } from "./dom.js";
import { INK, figures } from "./figures.js";
import { hoursAfter, wall } from "./format.js";

const LINE = "#e1e6eb";
const NARROW_PIXELS = 520;
const SETTLING_MS = 250;
const OPTIONS = { displayModeBar: false };
let latest, plotly;
let [days, isDrawing, isDue] = [innerWidth < 700 ? 2 : 7, false, false];

const loadPlotly = () =>
  (plotly ??= new Promise((resolve, reject) => {
    const script = el("script", { src: "static/plotly.min.js" });
    script.onload = resolve;
    script.onerror = () => reject((plotly = undefined));
    document.head.append(script);
  }));

function marks({ time, times, events }, isNamed) {
  const tall = { xref: "x", yref: "paper", y0: 0, y1: 1 };
  const event = ({ start, end }, at) => ({
    ...tall,
    type: "rect",
    x0: wall(start),
    x1: wall(end),
    layer: "below",
    fillcolor: "#ffe19a",
    line: { width: 0 },
    name: "Event",
    showlegend: isNamed && at === 0,
  });
  const now = { ...tall, type: "line", x0: wall(time), x1: wall(time), line: { color: INK, width: 1 } };
  const past = { ...now, type: "rect", x0: wall(times[0]), layer: "below", fillcolor: "#5d6b7818", line: { width: 0 } };
  return [past, ...events.map(event), { ...now, name: "Now", showlegend: isNamed }];
}

function layout(figure, view, node) {
  const size = 0.8 * parseFloat(getComputedStyle(node).fontSize);
  const end = days < 7 ? [hoursAfter(view.time, 24 * days), wall(view.end)].sort()[0] : wall(view.end);
  const isNarrow = node.clientWidth < NARROW_PIXELS;
  const hours = (days < 7 ? 12 : 24) * (isNarrow && days >= 7 ? 2 : 1);
  const axis = { gridcolor: LINE, fixedrange: true, automargin: true };
  const hoverformat = `,.${figure.digits ?? 1}~f`;
  return {
    width: node.clientWidth,
    height: node.clientHeight,
    font: { family: getComputedStyle(node).fontFamily, size, color: INK },
    margin: { l: 4.8 * size, r: size, t: 2.2 * size, b: 2 * size },
    showlegend: true,
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    hovermode: figure.rows ? "closest" : "x unified",
    dragmode: false,
    shapes: marks(view, figure.namesMarks === true),
    xaxis: {
      ...axis,
      type: "date",
      range: [wall(view.times[0]), end],
      dtick: hours * 3600e3,
      tickangle: 0,
      tickformat: days < 7 ? "%H:%M\n%a" : "%a %-d",
      ticklabelmode: hours === 24 ? "period" : "instant",
      hoverformat: "%a %-d %b %H:%M",
    },
    yaxis: { ...axis, tickformat: ",~r", hoverformat, ...figure.yaxis },
  };
}

async function drawAll() {
  const [view, machines, units] = latest;
  const shown = figures(view, machines, units);
  const holder = $("#charts");
  for (const spare of [...holder.children].slice(shown.length)) {
    window.Plotly?.purge(spare.lastChild);
    spare.remove();
  }
  while (holder.children.length < shown.length) holder.append(el("figure.card", el("figcaption"), el("div.plot")));
  shown.forEach((figure, at) => {
    const [caption, node] = holder.children[at].children;
    caption.textContent = figure.title;
    node.style.minHeight = `${5 + 1.1 * (figure.rows ?? 0)}rem`;
  });
  await loadPlotly();
  for (const [at, figure] of shown.entries()) {
    const node = holder.children[at].lastChild;
    await window.Plotly.react(node, figure.traces.filter(Boolean), layout(figure, view, node), OPTIONS);
    await new Promise((resolve) => setTimeout(resolve)); // so that typing is never held up for long
  }
}

async function draw() {
  for (const button of document.querySelectorAll("[data-days]")) {
    button.setAttribute("aria-pressed", Number(button.dataset.days) === days);
  }
  isDue = true;
  if (isDrawing || !latest) return;
  isDrawing = true;
  try {
    while (isDue) {
      isDue = false;
      await drawAll();
    }
    $("#chart-note").hidden = true;
  } catch {
    Object.assign($("#chart-note"), { hidden: false, textContent: "The charts could not be drawn." });
  } finally {
    isDrawing = false;
  }
}

export function showCharts(view, machines, units) {
  if (!latest) $("#chart-note").textContent = "Drawing the charts…";
  latest = [view, machines, units];
  draw();
}

let [width, settling] = [innerWidth];
addEventListener("resize", () => {
  clearTimeout(settling);
  settling = setTimeout(() => {
    if (width !== innerWidth) draw();
    width = innerWidth;
  }, SETTLING_MS);
});
document.addEventListener("click", ({ target }) => {
  if (!target.dataset.days) return;
  days = Number(target.dataset.days);
  draw();
});
