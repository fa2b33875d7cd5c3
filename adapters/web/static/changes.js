// What operators have in force, the buttons that change it, and the record.

import { el, quiet, table } from "./dom.js";
import { kw, moment, span } from "./format.js";

/** forms.js opens its dialog for any button with `data-change`. */
const button = (text, action, given = {}, about = null) =>
  el(
    "button",
    {
      "data-change": JSON.stringify({ action, ...given }),
      "data-about": about,
      "aria-label": about && `${text}: ${about}`,
    },
    text,
  );

const item = (text, verb, action, given) =>
  el("li", el("span", text), button(verb, action, given, text));

function inForce({ overrides, events, peaks }) {
  const override = ({ id, machine, state, start, end }) =>
    item(`${machine} ${state.replaceAll("_", " ")}, ${span(start, end)}`, "Release", "release", {
      machine,
      override: id,
    });
  const event = ({ id, name, start, end, over }) =>
    item(`${name}, ${span(start, end)}${over ? " (over)" : ""}`, "Cancel", "cancel_event", { event: id });
  const peak = ({ charge, peak_kw, until }) => {
    const which = charge === "all_hours" ? "" : ` (${charge})`;
    const text = `Peak${which} corrected to ${kw(peak_kw)} as of ${moment(until)}`;
    return item(text, "Withdraw", "clear_peak", { charge });
  };
  return [...overrides.map(override), ...events.map(event), ...peaks.map(peak)];
}

export function operatorView(standing) {
  const other = standing.mode === "auto" ? "advisory" : "auto";
  const items = inForce(standing);
  return [
    el(
      "div.buttons",
      button("Take a machine out of service", "out_of_service"),
      button("Force a machine on", "forced_on"),
      standing.programs.length > 0 &&
        button(standing.programs.join() === "cbp" ? "Enter a CBP event" : "Enter an event", "event"),
      button("Correct the peak", "peak"),
      button(`Switch to ${other} mode`, "mode", { mode: other }),
    ),
    el(
      "div.card",
      el("h3", "In force"),
      items.length ? el("ul.standing", items) : quiet("No overrides, events or corrections."),
    ),
  ];
}

export function changesView({ changes }) {
  if (!changes.length) return quiet("Nothing has been changed by hand.");
  const rows = changes.map((change) => [moment(change.time), change.what, change.who, change.why]);
  return [
    table(["When", "What", ["Who", "typed"], ["Why", "typed"]], rows, "stacked"),
    changes.at(-1).id > 1 && quiet(`These are the latest ${changes.length}. The download has them all.`),
  ];
}
