// What the plant and the campus could shed.

import { el, flag, quiet, table } from "./dom.js";
import { UNKNOWN, amount, kw, moment, money, number } from "./format.js";

const HOURS = [1, 2, 4];

function plant(figures) {
  const rows = HOURS.map((hours) => [
    `${hours} h`,
    ...["shed", "raise"].flatMap((way) => [
      kw(figures[`plant_${way}_kw`][`${hours}h`]),
      money(figures[`plant_${way}_cost_usd`][`${hours}h`]),
    ]),
  ]);
  const titles = ["Lower by", "Cost", "Raise by", "Cost"];
  return el(
    "div.card",
    el("h3", "The plant's grid load"),
    table(["For", ...titles.map((title) => [title, "number"])], rows),
    quiet(`Against the plan, from ${moment(figures.time)}, with every load still served.`),
    figures.plant_error && el("p", flag("Missing"), ` ${figures.plant_error}`),
  );
}

function campus({ buildings, setpoint, devices, errors }, { cooling }) {
  const row = (name, ends, unit) => [
    name,
    amount(ends.value, unit),
    ends.value == null ? UNKNOWN : `${number(ends.low)} to ${number(ends.high)}`,
  ];
  const rows = [
    buildings && row("Cooling saved by a thermostat day", buildings[`shed_${cooling.suffix}`], cooling.label),
    setpoint && row("Thermostatic loads, lowered", setpoint.down_kw, "kW"),
    setpoint && row("Thermostatic loads, raised", setpoint.up_kw, "kW"),
    ...(devices ? HOURS.map((h) => row(`Devices, shed for ${h} h`, devices.shed_kw[`${h}h`], "kW")) : []),
  ].filter(Boolean);
  if (!rows.length && !errors) return null;
  return el(
    "div.card",
    el("h3", "The campus"),
    rows.length > 0 && table(["What", ["Likely", "number"], ["95% interval", "number"]], rows),
    Object.entries(errors ?? {}).map(([name, why]) => el("p", flag("Missing"), ` ${name}: ${why}`)),
  );
}

export function flexibilityView(figures, status) {
  if (!figures) return quiet("The estimates follow the first plan.");
  return el("div.pair", plant(figures), campus(figures, status.units));
}
