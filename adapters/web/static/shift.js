// The shift handover: the changes in force, what happened, and each interval's advice.

import { alarmTable } from "./alarms.js";
import { changesTable, inForce } from "./changes.js";
import { $, el, fill, flag, quiet, table } from "./dom.js";
import { UNKNOWN, capital, clock, kw, moment, number, percent, span } from "./format.js";

let latest;
let hours = 8;

const part = (title, ...content) => el("div.card", el("h3", title), content);
const list = (texts, none) => (texts.length ? el("ul", texts.map((text) => el("li", text))) : quiet(none));

function log(rows, { units, networks }) {
  const sides = networks.filter((side) => `${side}_asked_${units[side].suffix}` in rows[0]);
  const pair = (row, side) => ["asked", "made"].map((name) => number(row[`${side}_${name}_${units[side].suffix}`])).join(" / ");
  const cells = rows.map((row) => [
    clock(row.time),
    [row.quality === "fallback" && [flag("Fallback"), " "], capital(row.advice), row.why && `, because ${row.why}`, "."],
    ...sides.map((side) => pair(row, side)),
    number(row.grid_kw, 0),
    row.followed === false ? flag("No") : row.followed ? "Yes" : UNKNOWN,
  ]);
  const made = sides.map((side) => [`${capital(side)} asked / made, ${units[side].label}`, "number.wide-only"]);
  return table(["Time", ["Advice", "typed"], ...made, ["Grid, kW", "number.wide-only"], "Followed"], cells);
}

export function shiftView(shift, status) {
  latest = [shift, status];
  if (!shift) return quiet("This comes with the first plan.");
  const isRecent = (time) => Date.parse(time) >= Date.parse(shift.time) - hours * 3600e3;
  const rows = shift.log.filter(({ time }) => isRecent(time));
  const judged = rows.filter(({ followed }) => followed != null);
  const highest = Math.max(...rows.map(({ grid_kw }) => grid_kw ?? -Infinity));
  const ahead = shift.calls.filter(({ end }) => !shift.standing.events.some((event) => event.end === end)).map(({ label, start, end }) => `${capital(label)}, ${span(start, end)}`);
  return [
    el(
      "div.pair",
      part(
        `${status.site}: the ${hours} hours to ${moment(shift.time)}`,
        el("p", shift.explanation),
        quiet(
          `${capital(status.mode)} mode. The month's peak is ${kw(shift.peak_to_date_kw)}. `,
          highest > -Infinity && (highest < 0 ? "The site exported in all of these hours. " : `The highest load in these hours was ${kw(highest)}. `),
          judged.length > 0 && `The advice was followed in ${percent(judged.filter((row) => row.followed).length / judged.length)} of them.`,
        ),
      ),
      part("In force, and ahead", list([...inForce(shift.standing).map(({ text }) => text), ...ahead], "Nothing.")),
    ),
    part("Alarms", alarmTable(shift.alarms.filter(({ time, ended }) => !ended || isRecent(time)))),
    part("Changes", changesTable(shift.changes.filter(({ time }) => isRecent(time)))),
    part("Advice, and what the plant did", rows.length ? log(rows, status) : quiet("No interval is over yet.")),
  ];
}

document.addEventListener("click", ({ target }) => {
  if ("print" in target.dataset) print();
  if (!target.dataset.hours) return;
  hours = Number(target.dataset.hours);
  for (const button of document.querySelectorAll("[data-hours]")) button.setAttribute("aria-pressed", button === target);
  if (latest) fill($('[data-view="shift"]'), shiftView(...latest));
});
