// Active and past alarms.

import { changeButton } from "./changes.js";
import { el, quiet, table } from "./dom.js";
import { capital, moment } from "./format.js";

function alarm({ name, message, since, severity, acknowledged_by }) {
  const seen = acknowledged_by ? ` Acknowledged by ${acknowledged_by}.` : "";
  return el(
    `div.notice.alarm.${severity}`,
    el("p", el("b", `${capital(severity)}: `), message, el("span.quiet", ` Since ${moment(since)}.${seen}`)),
    !acknowledged_by && changeButton("Acknowledge", "acknowledge", { alarm: name }, message),
  );
}

export const activeAlarms = (alarms) => (alarms.length ? alarms.map(alarm) : quiet("None is active."));

export function alarmTable(alarms) {
  if (!alarms.length) return quiet("There were none.");
  const rows = alarms.map(({ began, ended, severity, message, acknowledged_by }) => [
    `${moment(began)}${ended ? ` to ${moment(ended)}` : ", still active"}`,
    capital(severity),
    message,
    acknowledged_by ? `Acknowledged by ${acknowledged_by}` : "Not acknowledged",
  ]);
  return table(["When", "Severity", ["Alarm", "typed"], ["Seen", "typed"]], rows, "stacked");
}
