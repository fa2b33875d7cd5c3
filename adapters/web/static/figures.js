// What each chart draws. Lines differ in dash and weight as well as in colour.

import { storageName, wall, words } from "./format.js";

const [INK, COLD, HOT, GREY, GREEN] = ["ink", "cold", "hot", "quiet", "green"].map((name) => `var(--${name})`);
const SPELLS = {
  on: ["Running", { color: "var(--running)", width: 9 }],
  ice: ["Making ice", { color: "var(--ice)", width: 5 }],
  forced_on: ["Forced on", { color: GREEN, width: 15 }],
  out_of_service: ["Out of service", { color: HOT, width: 4, dash: "dot" }],
};

/** Flows hold for an interval, so each run of values is carried on to its end. */
const held = (values) => [...values, null].map((value, at) => value ?? values[at - 1] ?? null);

function machineTraces(machines) {
  return Object.entries(SPELLS).flatMap(([state, [name, line]]) => {
    const points = machines.flatMap((machine, row) =>
      machine.spells
        .filter((spell) => (spell.mode ?? spell.state) === state)
        .flatMap((spell) => [[wall(spell.start), row], [wall(spell.end), row], [null, null]]),
    );
    const [x, y] = [0, 1].map((axis) => points.map((point) => point[axis]));
    return points.length ? [{ name, x, y, line, isMute: true }] : [];
  });
}

export function figures(view, machines, units) {
  const edges = [...view.times, view.end].map(wall);
  const column = (name, point) => {
    const values = view.series[`${name}_${units[point].suffix}`];
    return values?.some((value) => value !== null) ? values : null;
  };
  const flow = (label, name, point, line) => {
    const y = column(name, point);
    return y && { name: label, x: edges, y: held(y), line, isHeld: true };
  };
  const level = (label, name, point, line) => {
    const y = column(name, point);
    return y && { name: label, x: edges.slice(1), y, line };
  };
  const rule = (label, y, end, line) => ({ name: label, x: [edges[0], end], y: [y, y], line, isMute: true });
  const measured = { color: INK, width: 2.5 };

  function band(point, color) {
    const [low, high] = [column(`${point}_low`, point), column(`${point}_high`, point)];
    if (!low || !high) return [];
    const first = low.findIndex((value) => value !== null);
    const edge = (y) => ({ x: edges.slice(first), y: held(y).slice(first), isHeld: true });
    return [
      { ...edge(low), name: "80% range from" },
      { ...edge(high), name: "80% range", reading: "to", fill: `color-mix(in srgb, ${color} 22%, transparent)` },
    ];
  }

  const load = (title, point, color, ...others) => ({
    title: `${title}, ${units[point].label}`,
    traces: [
      ...band(point, color),
      flow("Measured", `${point}_measured`, point, measured),
      flow("Forecast", `${point}_forecast`, point, { color, width: 1.5 }),
      ...others,
    ],
  });

  const tank = (title, point, color) => ({
    title: `${title}, ${units[point].label}`,
    range: [0, 1.03 * view.capacities[point]],
    traces: [
      level("Measured", `${point}_measured`, point, measured),
      level("Planned", `${point}_planned`, point, { color, width: 1.5 }),
      level("Reserve", `${point}_reserve`, point, { color: GREY, width: 1.5, dash: "dot" }),
    ],
  });

  const peak = view.peak_to_date_kw;
  const grid = [
    flow("Measured", "grid_measured", "grid", measured),
    flow("Planned", "grid_planned", "grid", { color: COLD, width: 1.5 }),
    flow("CBP baseline", "baseline", "grid", { color: GREEN, width: 2.5, dash: "dot" }),
    peak > 0 && rule("Month's peak", peak, wall(view.peak_until), { color: HOT, width: 1.5, dash: "dash" }),
  ];
  const price = [
    flow("Past", "price_measured", "price", measured),
    flow("Ahead", "price_forecast", "price", { color: GREEN, width: 1.5 }),
    flow("For exports", "export_price_forecast", "price", { color: HOT, width: 1.5, dash: "dot" }),
  ];
  const output = (title, name, point, color) => ({
    title: `${title}, ${units[point].label}`,
    showsZero: true,
    traces: [
      flow("Measured", `${name}_measured`, point, measured) ?? flow("Commanded", `${name}_commanded`, point, measured),
      flow("Planned", `${name}_planned`, point, { color, width: 1.5 }),
    ],
  });
  const stored = (network, color) =>
    view.storage
      .filter((own) => own.network === network)
      .flatMap((own) => [
        tank(storageName(own), own.name, color),
        own.kind === "battery" && output(`${own.name} discharge`, `${own.name}_discharge`, "grid", color),
        own.kind === "ice" && output("Ice making", "ice_making", network, color),
      ]);
  const isCurtailed = column("solar_used_planned", "solar")?.some((kw, at) => kw < 0.98 * view.series.solar_forecast_kw[at] - 0.1);
  const used = isCurtailed && flow("After curtailing", "solar_used_planned", "solar", { color: GREEN, width: 1.5, dash: "dot" });
  const hasCampus = ["measured", "forecast"].some((name) => column(`electric_${name}`, "electric")?.some((kw) => kw > 0));
  const thermal = view.networks.flatMap(({ name }) => {
    const color = name === "cooling" ? COLD : HOT;
    return [load(`${words(name)} load`, name, color), ...stored(name, color)];
  });
  return [
    { title: `Grid load, kW${grid.some((trace) => trace?.y?.some((kw) => kw < 0)) ? " (below zero is export)" : ""}`, traces: grid, namesMarks: true },
    { title: "Machines", traces: machineTraces(machines), rows: machines.map(({ name }) => name), namesMarks: true },
    output("Generation", "generation", "grid", GREEN),
    ...stored("electricity", GREEN),
    view.series.solar_measured_kw && load("Solar", "solar", HOT, used),
    ...thermal,
    hasCampus && load(machines.length ? "Campus electric load without the plant" : "Electric load", "electric", GREY),
    { title: `Electricity price, ${units.price.label}`, traces: price, digits: 3 },
  ]
    .map((figure) => figure && { ...figure, traces: figure.traces.filter(Boolean) })
    .filter((figure) => figure?.traces?.length);
}
