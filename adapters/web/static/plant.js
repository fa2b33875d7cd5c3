// Whether the plant followed its commands, and whether its sensors are reporting.

import { el, flag, quiet, table } from "./dom.js";
import { UNKNOWN, age, amount, clock, kw, number, percent, words } from "./format.js";

const NAMES = {
  electric: "Campus electric",
  cooling: "Cooling load",
  heating: "Heating load",
  steam: "Steam load",
  day_ahead: "Day-ahead price",
  ice_tank_discharge: "Ice melted, less ice made",
  heating_made: "Heat made",
  cold_tank_discharge: "Cold tank draw",
  hot_tank_discharge: "Hot tank draw",
};
const LARGE_GAP = 0.1;

function nameOf(key, { batteries }) {
  if (batteries.includes(key)) return key;
  const battery = batteries.find((name) => key === `${name}_discharge`);
  return battery ? `${battery} discharge` : (NAMES[key] ?? words(key));
}

export function trackingView(tracking, status) {
  if (!tracking) return quiet("This comes once an interval has been commanded and measured.");
  const rows = tracking.rows.map((row) => [
    `${nameOf(row.name, status)}${row.name === "plant_power" && tracking.has_generators ? " less generation" : ""}, ${row.unit}`,
    number(row.commanded),
    number(row.actual),
    row.follows === false ? flag("Differs") : row.follows ? "Follows" : UNKNOWN,
    number(row.mean_gap_24h),
  ]);
  const period = `${clock(tracking.start)} to ${clock(tracking.end)}`;
  const figures = [["Commanded", "number"], ["Actual", "number"]];
  return [
    table([period, ...figures, "State", ["Mean gap, 24 h", "number.wide-only"]], rows),
    quiet(
      "The actual is worked out from the loads, the storage levels and the meters. ",
      status.batteries.length > 0 && "A battery's command includes holding its grid limits.",
    ),
    status.networks.length > 0 && [el("h3", "The plant as learned"), learnedView(tracking.learned, tracking.modes)],
  ];
}

function learnedView(learned, modes) {
  if (!learned?.hours) return quiet("Nothing yet. This needs the grid and campus meters and the storage levels.");
  const rows = learned.groups.map(({ name, power, output, lost }) => [
    Object.hasOwn(modes, name) ? modes[name] : name,
    percent(power),
    percent(output),
    lost ? flag(`${lost} not working`) : Math.max(Math.abs(power - 1), Math.abs(output - 1)) > LARGE_GAP ? flag("Differs") : "OK",
  ]);
  const standing = learned.standing_kw > 0 ? ` It also draws ${kw(learned.standing_kw)} whatever runs.` : "";
  return [
    table(["Machines", ["Power, of rated", "number"], ["Output, of asked", "number"], "State"], rows),
    quiet(`From ${learned.hours} hours of readings, which it fits to about ${kw(learned.error_kw)}.${standing} Plans use these figures.`),
  ];
}

function condition({ point, condition: judged, time }) {
  if (point === "outdoor" && !time) return "Not heard"; // a site needs no thermometer
  if (judged === "stuck") return flag("Stuck");
  if (judged === "wild") return flag("Wild");
  if (judged === "silent") return flag("Silent");
  if (judged === "ok") return "OK";
  return time ? "Heard" : "Not heard";
}

export function sensorsView({ sensors }, status) {
  const rows = sensors.map((sensor) => [
    nameOf(sensor.point, status),
    amount(sensor.value, sensor.unit, ["price", "day_ahead"].includes(sensor.point) ? 3 : undefined),
    sensor.time ? age(sensor.age_seconds) : "never",
    condition(sensor),
  ]);
  return table(["Point", ["Last reading", "number"], ["Age", "number"], "State"], rows);
}
