// The operator changes in force, the buttons that make them, and the change log.

import { el, quiet, table } from "./dom.js";
import { kw, moment, span } from "./format.js";

/** forms.js opens its dialog for any button with `data-change`. */
export const changeButton = (text, action, given = {}, about = null) =>
  el(
    "button",
    {
      type: "button",
      "data-change": JSON.stringify({ action, ...given }),
      "data-about": about,
      "aria-label": about && `${text}: ${about}`,
    },
    text,
  );

/** Describes each operator change in force, with the request that ends it. */
export function inForce({ overrides, events, peaks }) {
  const override = ({ id, machine, state, start, end }) => ({
    text: `${machine} ${state.replaceAll("_", " ")}, ${span(start, end)}`,
    end: ["Release", "release", { machine, override: id }],
  });
  const event = ({ id, name, start, end, over }) => ({
    text: `${name}, ${span(start, end)}${over ? " (over)" : ""}`,
    end: ["Cancel", "cancel_event", { event: id }],
  });
  const peak = ({ charge, peak_kw, until }) => ({
    text: `Peak${charge === "all_hours" ? "" : ` (${charge})`} corrected to ${kw(peak_kw)} as of ${moment(until)}`,
    end: ["Withdraw", "clear_peak", { charge }],
  });
  return [...overrides.map(override), ...events.map(event), ...peaks.map(peak)];
}

const items = (entries) =>
  el("ul.standing", entries.map(({ text, end }) => el("li", el("span", text), changeButton(...end, text))));

export function machineActions(machine, { overrides }) {
  const own = inForce({ overrides: overrides.filter((held) => held.machine === machine), events: [], peaks: [] });
  return [
    own.length > 0 && items(own),
    changeButton("Take out of service", "out_of_service", { machine }),
    changeButton("Force on", "forced_on", { machine }),
    changeButton("Find a time for maintenance", "maintenance", { machine }),
  ];
}

export function operatorView(standing) {
  const other = standing.mode === "auto" ? "advisory" : "auto";
  const { undoable, programs } = standing;
  const last = undoable && {
    text: `Last change: ${undoable.what}`,
    end: ["Undo", "undo", { change: undoable.id, why: "Entered by mistake" }],
  };
  const entries = [...inForce(standing), last].filter(Boolean);
  return [
    el(
      "div.buttons",
      standing.machines.length > 0 && [
        changeButton("Take a machine out of service", "out_of_service"),
        changeButton("Force a machine on", "forced_on"),
        changeButton("Find a time for maintenance", "maintenance"),
      ],
      programs.length > 0 && changeButton(programs.join() === "cbp" ? "Enter a CBP event" : "Enter an event", "event"),
      changeButton("Correct the peak", "peak"),
      changeButton(`Switch to ${other} mode`, "mode", { mode: other }),
    ),
    entries.length > 0 && el("div.card", el("h3", "In force"), items(entries)),
  ];
}

export function changesTable(changes) {
  if (!changes.length) return quiet("Nothing was changed by hand.");
  const who = (change) => `${change.who}${change.signed_in ? " (signed in)" : ""}`;
  const rows = changes.map((change) => [moment(change.time), change.what, who(change), change.why]);
  return table(["When", "What", ["Who", "typed"], ["Why", "typed"]], rows, "stacked");
}

export const changesView = ({ changes }) => [
  changesTable(changes),
  changes.at(-1)?.id > 1 && quiet(`These are the latest ${changes.length}. The download has them all.`),
];
