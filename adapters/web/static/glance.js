// The first screen: what to run now, why, and what changes next.

import { el, quiet } from "./dom.js";
import { amount, capital, clock, kw, moment, near, percent, roughly, span, storageName } from "./format.js";

const NOTES = {
  forced_on: "forced on",
  minimum_run: "minimum run",
  resting: "resting",
  rest_cut_short: "rest cut short",
};
const VERBS = { water: ["draw", "fill"], ice: ["melt", "make ice"], battery: ["discharge", "charge"] };
const LATER_CHANGES = 3;
const SHOWN_CALLS = 3;

function bar(share) {
  const filled = el("span");
  filled.style.width = `${Math.round(100 * Math.min(Math.max(share ?? 0, 0), 1))}%`;
  return el("div.bar", { "aria-hidden": "true" }, filled);
}

function machine({ name, on, load, output, unit, note, mode }) {
  const tile = (kind, ...parts) =>
    el("li", el(`button.tile.${kind}`, { "data-machine": name, "aria-haspopup": "dialog" }, name, parts));
  if (note === "out_of_service") return tile("out", el("b", "Out of service"));
  const remark = NOTES[note] && el("small", NOTES[note]);
  if (!on) return tile("off", el("b", "Off"), remark);
  const shown = percent(Math.max(load, 0.01));
  const made = el("small", roughly(output, unit).replace("\u00a0", " "));
  return tile(mode ? "on.second-mode" : "on", el("b", shown), bar(load), mode && el("small", el("strong", `making ${mode}`)), made, remark);
}

function machineTiles(machines) {
  const tiles = el("ul.tiles", machines.map(machine));
  tiles.style.setProperty("--letters", Math.min(Math.max(...machines.map(({ name }) => name.length)), 14));
  return tiles;
}

function gridLimits({ battery_import_kw: most, battery_export_kw: least }) {
  const limits = [most != null && `import to ${kw(most)}`, least != null && `export to ${kw(least)}`].filter(Boolean);
  return limits.length > 0 && el("small", `Limits ${limits.join(" and ")}`);
}

function tank({ name, kind, network, discharge, discharge_unit, level, level_unit, share, estimated }, inverters) {
  const flow = roughly(Math.abs(discharge), discharge_unit);
  const held = `${percent(share)} full, ${roughly(level, level_unit)}${estimated ? " (estimated)" : ""}`;
  return el(
    `li.tile.${network}`,
    el("span", storageName({ name, kind }), discharge !== 0 && [": ", el("strong", VERBS[kind][discharge > 0 ? 0 : 1])]),
    el("b", discharge ? flow : "Hold"),
    bar(share),
    el("small", share == null ? "Level unknown" : held),
    kind === "battery" && gridLimits(inverters),
  );
}

function solar({ used_kw, forecast_kw, capacity_kw }) {
  const curtailed = forecast_kw - used_kw;
  return el(
    "li.tile.electricity",
    "Solar, forecast",
    el("b", kw(used_kw)),
    bar(used_kw / capacity_kw),
    el("small", curtailed > 0.005 * capacity_kw ? `After curtailing ${kw(curtailed)}` : `Of ${kw(capacity_kw)} installed`),
  );
}

function grid({ grid_kw, peak_to_date_kw }) {
  const isExport = kw(grid_kw) !== kw(0) && grid_kw < 0;
  return el(
    "li.tile",
    el("span", "Grid, planned", isExport && [": ", el("strong", "export")]),
    el("b", kw(isExport ? -grid_kw : grid_kw)),
    bar(grid_kw / Math.max(peak_to_date_kw, grid_kw) || 0),
    el("small", peak_to_date_kw ? `Month's peak ${kw(peak_to_date_kw)}` : "No import measured this month"),
  );
}

function switches({ start, stop }) {
  const parts = Object.entries({ start, stop }).filter(([, names]) => names.length);
  return capital(parts.map(([verb, names]) => `${verb} ${names.join(", ")}`).join("; "));
}

function next({ explanation, coming, time }) {
  const soonest = explanation.next.replace(/^next, /, "") || "unknown until there is a new plan";
  const later = coming.slice(1, 1 + LATER_CHANGES);
  return el(
    "div.card",
    el("h2.kicker", "Next"),
    el("p.soonest", capital(soonest)),
    el("ul.later", later.map((item) => el("li", el("b", near(item.time, time)), switches(item)))),
  );
}

function notices(now) {
  const { explanation, quality, reason } = now;
  const notice = (title, text, kind = "") => el(`p.notice.${kind}`, el("b", title), " ", text);
  const shortage = ({ side, start, amount: size, unit }) =>
    `From ${moment(start)} the plan is ${amount(size, unit)} short of the ${side} load.`;
  function call({ label, start, end, chance }) {
    const when = Date.parse(start) < Date.parse(now.valid_until) ? "now" : "ahead";
    const odds = chance < 1 ? `, with a chance of ${percent(chance)}` : "";
    return notice(`${capital(label)} ${when}:`, `${when === "now" ? `until ${near(end, now.time)}` : span(start, end)}${odds}`);
  }
  // An event has no call if the plan ignores it, because there is no bid or it is beyond the
  // horizon.
  const isPlanned = now.calls.some(({ chance }) => chance === 1);
  return [
    now.shortages.map((item) => notice("▲ Not enough capacity.", shortage(item), "critical")),
    quality === "degraded" && notice("▲ This plan is degraded.", reason),
    now.calls.slice(0, SHOWN_CALLS).map(call),
    now.event && !isPlanned && call({ ...now.event, chance: 1 }),
    explanation.thermostats && notice("Thermostat day:", `${explanation.thermostats}.`),
  ];
}

export function nowView(now, status) {
  if (!now) {
    const awaited = status.clock === "mqtt" ? "tick of the simulated clock" : "plan";
    const advice = "Until then, run the plant on its own controls.";
    return el("div.card", el("p.waiting", `Waiting for the first ${awaited}.`), quiet(advice));
  }
  const corrected = now.correction ? `, corrected at ${clock(now.issued_at)}` : "";
  const period = ` ${clock(now.time)} to ${clock(now.valid_until)}${corrected}`;
  const stores = [now.tanks.length > 0 && "storage", now.solar && "solar"].filter(Boolean);
  const title = now.quality === "fallback" ? "Fallback: run now," : "Run now,";
  return [
    el(
      "div.advice",
      el(
        "div.card",
        el("h2.kicker", el("span.if-fresh", title), el("span.if-stale", "Out of date: was for"), period),
        el("p.action", `${capital(now.explanation.now)},`),
        el("p.because", `because ${now.explanation.why}.`),
      ),
      now.machines.length > 0 && next(now),
    ),
    notices(now),
    el(
      "div.equipment",
      now.machines.length > 0 &&
        el("div.card.machines", el("h2.kicker", "Machines", el("span.hint", " Press one for its actions")), machineTiles(now.machines)),
      el(
        "div.card.stores",
        el("h2.kicker", capital(`${stores.join(", ")}${stores.length ? " and " : ""}grid`)),
        el("ul.tiles", now.tanks.map((own) => tank(own, now.local_limits)), now.solar && solar(now.solar), grid(now)),
      ),
    ),
    now.disclosures.map((text) => quiet(text)),
  ];
}
