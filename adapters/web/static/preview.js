// What a change would do, and the cheapest times for maintenance.

import { changeButton } from "./changes.js";
import { el, flag, quiet, table } from "./dom.js";
import { UNKNOWN, amount, capital, kw, moment, money, percent, span, wall } from "./format.js";

const signed = (show, change) => (show(Math.abs(change)) === show(0) ? "Same" : `${change > 0 ? "+" : "−"}${show(Math.abs(change))}`);

function row(label, show, before, after, isWorse = () => false) {
  const change = before == null || after == null ? UNKNOWN : signed(show, after - before);
  return [label, show(before), show(after), change !== "Same" && isWorse(after - before) ? flag(change) : change];
}

const unmetRows = (before, after) =>
  Object.entries(after.unmet).map(([side, { amount: size, unit }]) =>
    row(`Unmet ${side}`, (value) => amount(value, unit, 0), before.unmet[side].amount, size, (more) => more > 0),
  );

function figures({ before, after, until }) {
  const pair = (key) => [before[key], after[key]];
  const rows = [
    row("Cost", money, ...pair("cost_usd")),
    pair("payments_usd").some(Boolean) && row("Programmes pay", money, ...pair("payments_usd")),
    row("Month's peak", kw, ...pair("peak_kw"), (more) => more > 0),
    pair("worst_delivery").some((ratio) => ratio != null) &&
      row("Worst event hour", percent, ...pair("worst_delivery"), (more) => more < 0 && after.worst_delivery < 1),
    ...unmetRows(before, after),
  ];
  return [
    table(["", ["As it is", "number.wide-only"], ["With this", "number"], ["Change", "number"]], rows.filter(Boolean)),
    quiet(
      after.switches ? `The new plan would ${after.switches} at once. ` : "No machine would start or stop at once. ",
      `Cost is energy and any upkeep until ${moment(until)} and the demand charges, less what programmes pay.`,
    ),
  ];
}

export function previewView(preview) {
  const checked = el("input", { name: "checked", type: "checkbox", required: "" });
  return [
    el("p", el("b", `${capital(preview.what)}.`)),
    preview.after ? figures(preview) : el("p.notice", preview.problem),
    preview.warnings.map((text) => el("p.notice", `▲ ${text}`)),
    preview.confirm.map((text) => el("p.notice.critical", `▲ ${text}`)),
    preview.confirm.length > 0 && el("label.check", checked, "I have checked this"),
  ];
}

export function windowsView({ machine, before, windows }) {
  const item = (window) => {
    const short = unmetRows(before, window).filter((cells) => cells[3] instanceof Node);
    const cost = signed(money, window.cost_usd - before.cost_usd);
    const given = { machine, start: wall(window.start), end: wall(window.end) };
    return el(
      "li",
      el("span", el("b", span(window.start, window.end)), cost === "Same" ? ": no cost" : `: ${cost}`, short.map((cells) => [` ${cells[0]} `, cells[3]])),
      changeButton("Use this", "out_of_service", given),
    );
  };
  return el("ul.standing", windows.map(item));
}
