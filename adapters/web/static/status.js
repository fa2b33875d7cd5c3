// The header, the alarms, and the banner that warns when the page is out of date.

import { activeAlarms } from "./alarms.js";
import { $, el, fill, flag } from "./dom.js";
import { age, moment } from "./format.js";

const MODES = { advisory: "Advisory mode", auto: "Auto mode: the plant may follow" };
const HEADLINES = {
  fallback: "Fallback",
  broker: "No connection to the plant",
  shortage: "Not enough capacity",
  store: "Nothing is being saved",
  restart_needed: "The daemon needs a restart",
};
const DO_NOT_FOLLOW = "Do not follow this page. Run the plant on its own controls.";

const BRIDGE_STATES = { waiting: "not heard yet", working: "working", troubled: "has trouble", down: "not running" };

const headlineOf = ({ name }) => (name.startsWith("bridge_") ? "Setpoints do not reach the plant" : HEADLINES[name]);

function showBanner(site, headline, text, isStale) {
  fill($("#banner"), headline && el("p", el("strong", `▲ ${headline}`), " ", el("span", text)));
  document.body.classList.toggle("stale", isStale);
  document.title = `${headline ? `▲ ${headline} · ` : ""}${site ?? "cefctl"} · console`;
}

/** `last` is the last status that was received, `seconds` ago. */
export function showGone(last, seconds) {
  const since = last ? `It was last heard ${seconds < 60 ? "under a minute" : age(seconds)} ago. ` : "";
  showBanner(last?.site, "No contact with the daemon", since + DO_NOT_FOLLOW, true);
  fill($("#badges"), el("span.badge.caution", "▲ Offline"), last?.now && `as of ${moment(last.now)}`);
}

export function showStatus(status, isBehind, user) {
  const { site, mode, alarms, problems, bridges } = status;
  const stale = status.stale || (isBehind && "The latest recommendation could not be loaded.");
  const critical = alarms.filter((alarm) => alarm.critical).map(headlineOf);
  const headline = problems.length ? [...new Set(critical)].filter(Boolean).join(". ") || "Alarm" : "";
  if (stale) showBanner(site, "Out of date", `${stale} ${DO_NOT_FOLLOW}`, true);
  else showBanner(site, headline, problems.join(" "), false);
  fill($("#site"), site);
  const count = `▲ ${alarms.length} alarm${alarms.length > 1 ? "s" : ""}`;
  fill(
    $("#badges"),
    el(mode === "auto" ? "span.badge.strong" : "span.badge", MODES[mode]),
    el(`a.badge.${alarms.length ? "caution" : ""}`, { href: "#alarms" }, alarms.length ? count : "No alarms"),
    status.clock === "mqtt" && el("span.badge", "Simulated clock"),
    el("button.badge", { "data-account": "" }, user.right ? `${user.name ?? "Token"}${user.right === "view" ? " (viewer)" : ""}: sign out` : "Sign in"),
    status.now && el("b", { title: status.timezone }, moment(status.now)),
  );
  fill(
    $("#alarms"),
    el("h3", "Alarms"),
    activeAlarms(alarms),
    bridges.length > 0 && [el("h3", "Bridges"), bridges.map(bridge)],
  );
}

function bridge({ name, state, doing }) {
  const words = BRIDGE_STATES[state];
  const isAmiss = state === "troubled" || state === "down";
  return el("p", el("b", `${name}: `), isAmiss ? flag(words) : words, el("span.quiet", `. ${doing}`));
}
