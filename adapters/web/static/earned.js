// What the month has earned against a timer and against no storage.

import { el, quiet, table } from "./dom.js";
import { amount, kw, moment, money, percent } from "./format.js";
import { figure } from "./month.js";

const WAYS = ["as_run", "timer", "no_storage"];
const PARTS = [
  ["Energy", "energy_usd", 1],
  ["Demand", "demand_usd", 1],
  ["Gas, estimated", "gas_usd", 1],
  ["Upkeep", "upkeep_usd", 1],
  ["Change in stored energy", "refill_usd", 1],
  ["Programmes", "payments_usd", -1],
  ["In all", "net_usd", 1],
];

const saving = (title, { saving_usd }, ...notes) =>
  figure(`${saving_usd < 0 ? "Lost" : "Saved"} against ${title}`, money(Math.abs(saving_usd)), ...notes);

export function earnedView(earned) {
  if (!earned) return quiet("This comes once an interval has its loads, its grid reading and its price.");
  const rows = PARTS.map(([label, key, sign]) => [label, ...WAYS.map((way) => money(sign * earned[way][key]))]);
  const ofEach = (label, show, key) => [label, ...WAYS.map((way) => show(earned[way][key]))];
  const exports = WAYS.some((way) => earned[way].exported_kwh >= 0.5)
    ? [ofEach("Exported", (kwh) => amount(kwh, "kWh", 0), "exported_kwh"), ofEach("Exports earned, counted in energy", money, "export_usd")]
    : [];
  const unmet = earned.timer_unmet;
  return [
    el(
      "div.figures",
      saving("a timer", earned.timer, unmet >= 0.5 && `The timer would also leave ${amount(unmet, earned.unmet_unit, 0)} unmet`),
      saving("no storage", earned.no_storage),
      figure("Advice followed", percent(earned.followed), `Of the ${amount(earned.judged_hours, "h")} that can be judged`),
    ),
    el(
      "div.card",
      table(
        ["", ["As run", "number"], ["A timer", "number"], ["No storage", "number"]],
        [...rows.filter((cells) => cells.slice(1).some((cell) => cell !== money(0))), ofEach("Peak", kw, "peak_kw"), ...exports],
      ),
      quiet(
        `On the same measured loads, for ${amount(earned.hours, "h")} since ${moment(earned.since)}. `,
        earned.hours_left_out > 0 && `${amount(earned.hours_left_out, "h")} without readings are left out. `,
        "Demand and programmes are the whole month's as they stand, so they may yet change. ",
        earned.has_generators && "The timer and no storage run the generators by a simple price rule, with no minimum run times. ",
        !earned.has_campus_load && "No other electric load is measured, so the grid meter is taken to serve the plant alone.",
      ),
    ),
  ];
}
