// The week's charts: which span they show, and when they are drawn again.

import { $, el } from "./dom.js";
import { figures } from "./figures.js";
import { hoursAfter, wall } from "./format.js";
import { plot } from "./plot.js";

const NARROW_PIXELS = 520;
let latest;
let days = innerWidth < 700 ? 2 : 7;

function draw() {
  for (const button of document.querySelectorAll("[data-days]")) {
    button.setAttribute("aria-pressed", Number(button.dataset.days) === days);
  }
  if (!latest) return;
  const [view, holder] = [latest[0], $("#charts")];
  const shown = figures(...latest);
  const card = ({ title, rows }) => {
    const node = el("div.plot");
    node.style.minHeight = `${3 + 1.1 * (rows?.length ?? 0)}rem`;
    return el("figure.card", el("figcaption", title), el("ul.legend"), node, el("p.reading.quiet"));
  };
  holder.replaceChildren(...shown.map(card));
  const nodes = holder.querySelectorAll(".plot");
  const isNarrow = nodes[0]?.clientWidth < NARROW_PIXELS;
  const frame = {
    start: wall(view.times[0]),
    now: wall(view.time),
    end: days < 7 ? [hoursAfter(view.time, 24 * days), wall(view.end)].sort()[0] : wall(view.end),
    events: view.events.map(({ start, end }) => [wall(start), wall(end)]),
    stepMinutes: view.step_minutes,
    tickHours: days < 7 ? 12 : isNarrow ? 48 : 24,
  };
  shown.forEach((figure, at) => plot(nodes[at], figure, frame));
  $("#chart-note").hidden = true;
}

export function showCharts(view, machines, units) {
  latest = [view, machines, units];
  draw();
}

let width = innerWidth;
addEventListener("resize", () => {
  if (width !== innerWidth) draw();
  width = innerWidth;
});
document.addEventListener("click", ({ target }) => {
  if (!target.dataset.days) return;
  days = Number(target.dataset.days);
  draw();
});
