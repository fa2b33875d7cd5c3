// The month's peak, bill and programmes.

import { el, flag, quiet, table } from "./dom.js";
import { amount, capital, kw, moment, money, number, percent } from "./format.js";

export const figure = (title, value, ...notes) =>
  el("div.card", el("h3", title), el("p.figure", value), notes.map((note) => note && quiet(note)));

function delivery({ hours, hours_beyond_plan }) {
  const rows = hours.map((hour) => [
    `${moment(hour.start)}${hour.planned ? " (plan)" : ""}${hour.estimated ? " *" : ""}`,
    number(hour.baseline_kw, 0),
    number(hour.load_kw, 0),
    number(hour.delivered_kw, 0),
    percent(hour.ratio),
    hour.share < 0.75 ? flag(percent(hour.share)) : percent(hour.share),
  ]);
  const columns = [
    "Hour",
    ["Baseline, kW", "number"],
    ["Load, kW", "number.wide-only"],
    ["Shed, kW", "number"],
    ["Of the bid", "number"],
    ["Earns", "number"],
  ];
  return el(
    "div.card",
    el("h3", "CBP delivery, hour by hour"),
    rows.length ? table(columns, rows) : quiet("No event hour so far this month."),
    hours.some((hour) => hour.estimated) && quiet("* Rests on a load that was not measured."),
    hours_beyond_plan > 0 && quiet(`${hours_beyond_plan} more event hours lie beyond the plan.`),
  );
}

function program({ title, payment_usd, lines, final }) {
  const parts = lines.map(({ label, quantity, rate }) => `${label}: ${quantity} at ${rate}`);
  const kind = payment_usd < 0 ? "charge" : "payment";
  return figure(`${capital(title)} ${kind}`, money(Math.abs(payment_usd)), ...parts, !final && "It may yet change");
}

function remarks({ notes, tariff_caveats }) {
  return [
    notes.map((note) => el("p.notice", note)),
    tariff_caveats.length > 0 &&
      el("details", el("summary", "What this bill leaves out"), tariff_caveats.map((text) => quiet(text))),
  ];
}

export function monthView(month) {
  if (!month) return quiet("The month's figures come with a plan.");
  const { cbp } = month;
  const lacking = (hours, what) => hours > 0 && [flag(amount(hours, "h")), ` without ${what} left out`];
  return [
    el(
      "div.figures",
      figure(
        "Peak to date",
        month.peak_to_date_kw || month.peak_complete ? kw(month.peak_to_date_kw) : "Unknown",
        month.planned_peak_kw != null && (month.planned_peak_kw >= 0.05 ? `The plan's highest ahead is ${kw(month.planned_peak_kw)}` : "The plan imports nothing"),
        month.demand_charges.slice(1).map((charge) => `${charge.name}: ${kw(charge.peak_kw)}`).join(", "),
        !month.peak_complete && [flag("Incomplete"), " The true peak may be higher"],
      ),
      figure(
        "Electricity bill so far",
        month.bill_usd || !month.missing_hours ? money(month.bill_usd) : "Unknown",
        `Energy ${money(month.energy_usd)}, demand ${money(month.bill_usd - month.energy_usd - month.fixed_usd)}` +
          (month.fixed_usd ? `, fixed ${money(month.fixed_usd)}` : ""),
        month.exported_kwh >= 0.5 && `Energy is net of ${money(month.export_usd)} for ${amount(month.exported_kwh, "kWh", 0)} exported`,
        !month.start.endsWith("-01") && `Since the meter was read on ${month.start}`,
        lacking(month.missing_hours, "a grid reading"),
        lacking(month.unpriced_hours, "a price"),
      ),
      cbp
        ? figure(
            "Expected CBP payment",
            money(cbp.expected_payment_usd),
            `If no more events are called. The bid of ${kw(cbp.nomination_kw)} is worth ${money(cbp.full_payment_usd)}`,
          )
        : month.in_cbp && figure("CBP", "No bid", "Nothing is nominated this month"),
      month.programs.map(program),
    ),
    remarks(month),
    cbp && delivery(cbp),
  ];
}
