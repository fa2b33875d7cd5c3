// One chart as SVG: lines over time, with a legend and a readout under the pointer.

import { el, fill } from "./dom.js";
import { moment, number, weekday } from "./format.js";

const DASHES = { dot: "2 4", dash: "8 5" };
const HOUR = 3600e3;
const instant = (wallTime) => Date.parse(`${wallTime}Z`);
const wallTime = (at) => new Date(at).toISOString().slice(0, 16);

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) if (value != null) node.setAttribute(key, value);
  node.append(...children.flat(Infinity).filter(Boolean));
  return node;
}

const stroke = ({ color, width, dash }) => ({ stroke: color, "stroke-width": width, "stroke-dasharray": DASHES[dash] });

/** About five round values, and the range that holds them. */
function valueAxis(traces, { range, showsZero }) {
  const values = traces.flatMap(({ points }) => points.filter(([, y, isShown]) => y != null && isShown).map(([, y]) => y));
  if (showsZero) values.push(0);
  let [low, high] = range ?? (values.length ? [Math.min(...values), Math.max(...values)] : [0, 1]);
  // A value that is all but constant is drawn flat.
  const isFlat = high - low <= 0.01 * Math.abs(high);
  const margin = range ? 0 : 0.06 * (isFlat ? Math.abs(high) || 1 : high - low);
  [low, high] = [low >= 0 ? Math.max(low - margin, 0) : low - margin, high + margin];
  const unit = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = unit * [1, 2, 5, 10].find((times) => (high - low) / (unit * times) <= 6);
  const digits = Math.max(-Math.floor(Math.log10(step)), 0);
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high; n += 1) ticks.push([n * step, number(n * step, digits)]);
  return { low, high, ticks };
}

const rowAxis = (rows) => ({ low: rows.length - 0.4, high: -0.6, ticks: rows.map((name, row) => [row, name]) });

/** The corners of each unbroken run. A flow holds until its next point. */
function runs({ points, isHeld }, x, y) {
  const found = [[]];
  for (const [at, value] of points) {
    const run = found.at(-1);
    if (value == null) found.push([]);
    else run.push(...(isHeld && run.length ? [[x(at), run.at(-1)[1]]] : []), [x(at), y(value)]);
  }
  return found.filter((run) => run.length);
}

const path = (corners) => `M${corners.map((corner) => corner.map((part) => part.toFixed(1))).join("L")}`;

function drawn(trace, below, x, y) {
  const own = runs(trace, x, y);
  if (trace.fill) return svg("path", { d: `${path([...own.flat(), ...runs(below, x, y).flat().reverse()])}Z`, fill: trace.fill });
  return trace.line && svg("path", { d: own.map(path).join(""), fill: "none", ...stroke(trace.line) });
}

function key({ name, line, fill: shade }) {
  const mark = shade ? svg("rect", { width: 26, height: 12, fill: shade }) : svg("path", { d: "M0 6H26", ...stroke(line) });
  return el("li", svg("svg", { width: 26, height: 12, "aria-hidden": "true" }, mark), name);
}

function readout(figure, traces, at) {
  const values = traces.flatMap(({ name, reading = name, points, isMute }) => {
    const value = points.findLast(([time]) => time <= at)?.[1];
    return isMute || value == null ? [] : [`${reading} ${number(value, figure.digits)}`];
  });
  return [moment(wallTime(at)), ...values].join(" · ");
}

/** `frame` has the wall times `start`, `now` and `end`, `events`, `stepMinutes` and `tickHours`. */
export function plot(holder, figure, frame) {
  const [start, now, end] = [frame.start, frame.now, frame.end].map(instant);
  const traces = figure.traces.map((trace) => ({
    ...trace,
    points: trace.x.map((time, n) => [instant(time), trace.y[n], !(instant(time) > end) || trace.x.length === 2]),
  }));
  const [width, height] = [holder.clientWidth, holder.clientHeight];
  if (!width) return;
  const size = 0.8 * parseFloat(getComputedStyle(holder).fontSize);
  const axis = figure.rows ? rowAxis(figure.rows) : valueAxis(traces, figure);
  const longest = Math.max(6, ...axis.ticks.map(([, text]) => text.length));
  const [left, right] = [Math.min(size * (0.6 * longest + 1), width / 3), width - size];
  const bottom = height - (frame.tickHours < 24 ? 2.8 : 1.7) * size;
  const x = (at) => left + ((at - start) / (end - start)) * (right - left);
  const y = (value) => bottom - ((value - axis.low) / (axis.high - axis.low)) * (bottom - size / 2);
  const band = (from, to, kind) => svg("rect", { class: kind, x: x(from), width: Math.max(x(to) - x(from), 0), height: bottom });
  const upright = (at, kind) => svg("path", { class: kind, d: `M${x(at)} 0V${bottom}` });

  const times = [];
  const isCrowded = frame.tickHours < 24 && x(start + frame.tickHours * HOUR) - left < 3.2 * size;
  for (let at = Math.ceil(start / (frame.tickHours * HOUR)) * frame.tickHours * HOUR; at < end; at += frame.tickHours * HOUR) {
    const time = wallTime(at);
    const lines = frame.tickHours < 24 ? [time.slice(11), weekday(time)] : [`${weekday(time)} ${Number(time.slice(8, 10))}`];
    const middle = x(frame.tickHours === 24 ? at + 12 * HOUR : at);
    const label = (text, n) => svg("text", { x: middle, y: bottom + size * (1.25 + 1.15 * n), "text-anchor": "middle" }, text);
    times.push(upright(at, "rule"), middle < width - 1.6 * size && !(isCrowded && at % (24 * HOUR)) && lines.map(label));
  }
  const values = axis.ticks.map(([value, text]) => [
    svg("path", { class: "rule", d: `M${left} ${y(value)}H${right}` }),
    svg("text", { x: left - size / 2, y: y(value) + size / 3, "text-anchor": "end" }, text),
  ]);
  const cursor = upright(start, "cursor");
  const inside = svg(
    "svg",
    { x: left, width: right - left, height: bottom, viewBox: `${left} 0 ${right - left} ${bottom}` },
    traces.map((trace, n) => drawn(trace, traces[n - 1], x, y)),
    upright(now, "now"),
  );
  const events = frame.events.map(([from, to]) => band(Math.max(instant(from), start), Math.min(instant(to), end), "event"));
  const attributes = { width, height, "font-size": size, role: "img", "aria-label": figure.title };
  const chart = svg("svg", attributes, band(start, now, "past"), events, times, values, inside, cursor);
  holder.replaceChildren(chart);

  const [legend, reading] = [holder.previousSibling, holder.nextSibling];
  chart.onpointermove = chart.onpointerdown = ({ clientX }) => {
    const share = Math.min(Math.max((clientX - chart.getBoundingClientRect().left - left) / (right - left), 0), 0.9999);
    const step = frame.stepMinutes * 60e3;
    const at = start + Math.floor((share * (end - start)) / step) * step;
    cursor.setAttribute("d", `M${x(at + step / 2)} 0V${bottom}`);
    fill(reading, readout(figure, traces, at));
  };
  chart.onpointerleave = ({ pointerType }) => pointerType === "mouse" && fill(reading);
  const marks = figure.namesMarks && frame.events.length ? [{ name: "Event", fill: "var(--event)" }] : [];
  legend.replaceChildren(...[...traces.filter(({ line, fill: shade }) => line || shade), ...marks].map(key));
}
