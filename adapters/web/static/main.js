// Polls the status every two seconds, and fetches each view again when its data has changed.

import { alarmTable } from "./alarms.js";
import { download, forgetToken, keepToken, read, token } from "./api.js";
import { changesView, operatorView } from "./changes.js";
import { showCharts } from "./charts.js";
import { $, el, fill } from "./dom.js";
import { earnedView } from "./earned.js";
import { flexibilityView } from "./flexibility.js";
import { clock, setCurrency } from "./format.js";
import { showReceipt, startForms } from "./forms.js";
import { nowView } from "./glance.js";
import { monthView } from "./month.js";
import { sensorsView, trackingView } from "./plant.js";
import { drawSchematic } from "./schematic.js";
import { shiftView } from "./shift.js";
import { showGone, showStatus } from "./status.js";

const POLL_MS = 2000;
const REPLANNING_POLL_MS = 400;
const SLOW_VIEW_MS = 6000;

const eachStep = (status) => String(status.revision);
const often = (status) => `${status.revision} ${status.last_change} ${Math.floor(Date.now() / SLOW_VIEW_MS)}`;
const VIEWS = {
  now: [nowView, eachStep],
  operator: [operatorView, often],
  month: [monthView, eachStep],
  tracking: [trackingView, eachStep],
  flexibility: [flexibilityView, (status) => status.flexibility_revision],
  sensors: [sensorsView, often],
  changes: [changesView, (status) => status.last_change],
  alarms: [({ alarms }) => alarmTable(alarms), (status) => status.alarms_revision],
  shift: [shiftView, (status) => `${status.revision} ${status.last_change} ${status.alarms_revision}`],
  earned: [earnedView, eachStep],
};
const [shown, data] = [new Map(), {}];
let status, heardAt, timer;
let [failures, isPolling, wantsSignIn, user] = [0, false, false, {}];

/** Returns false on failure, and the view is then fetched again at the next poll. */
async function whenChanged(name, key, update) {
  if (shown.has(name) && shown.get(name) === key) return true;
  try {
    await update();
    shown.set(name, key);
    return true;
  } catch {
    shown.delete(name);
    return false;
  }
}

async function refresh(name) {
  const [view, keyOf] = VIEWS[name];
  const place = $(`[data-view="${name}"]`);
  const isFresh = await whenChanged(name, keyOf(status), async () => {
    data[name] = await read(name);
    fill(place, view(data[name], status));
  });
  if (!isFresh && name !== "now") fill(place, el("p.notice", "▲ This part could not be loaded."));
  return isFresh;
}

async function refreshCharts() {
  const [series, machines] = await Promise.all([read("series"), read("machines")]);
  if (series && machines) showCharts(series, machines.machines, status.units);
}

async function refreshSchematic() {
  const plant = await read("schematic");
  $("#flows").hidden = !plant;
  if (!plant) return;
  drawSchematic($("#schematic"), plant);
  fill($("#schematic-note"), `Flows as advised for ${clock(plant.time)} to ${clock(plant.valid_until)}, and storage levels as last read. Lines join only at a dot.`);
}

function showSignIn(isNeeded, message = "") {
  $("#sign-in").hidden = !isNeeded;
  $("main").hidden = $("nav").hidden = isNeeded;
  $("#sign-in .error").textContent = message;
  // The charts had no width while they were hidden.
  if (isNeeded) shown.delete("charts");
  if (isNeeded) ["#banner", "#badges"].forEach((part) => fill($(part)));
}

async function pollOnce() {
  const hadToken = Boolean(token());
  try {
    // Asked each time, so that a user who was removed is signed out.
    [status, user] = await Promise.all([read("status"), hadToken ? read("user") : {}]);
  } catch (failure) {
    if (failure.status === 401) return showSignIn((wantsSignIn = true), hadToken ? failure.message : "");
    // One failed request is tolerated, unless it timed out and so has already taken long.
    failures += failure.name === "TimeoutError" || !status ? 2 : 1;
    if (failures > 1) showGone(status, (Date.now() - heardAt) / 1000);
    return POLL_MS;
  }
  [heardAt, failures] = [Date.now(), 0];
  if (!wantsSignIn) showSignIn(false);
  setCurrency(status.currency);
  const [first, charts] = [refresh("now"), whenChanged("charts", eachStep(status), refreshCharts)];
  const isFresh = await first;
  showStatus(status, !isFresh, user);
  await Promise.all([refresh("operator"), charts, whenChanged("schematic", eachStep(status), refreshSchematic)]);
  await Promise.all(Object.keys(VIEWS).slice(2).map(refresh));
  const isReplanning = status.revision !== null && status.planned_change < status.last_change;
  return isReplanning ? REPLANNING_POLL_MS : POLL_MS;
}

async function poll() {
  if (isPolling) return;
  isPolling = true;
  clearTimeout(timer);
  let wait = POLL_MS;
  try {
    wait = await pollOnce();
  } finally {
    isPolling = false;
    if (wait) timer = setTimeout(poll, wait);
  }
}

$("#sign-in").addEventListener("submit", (submitted) => {
  submitted.preventDefault();
  keepToken(submitted.target.token.value, submitted.target.remember.checked);
  [submitted.target.token.value, wantsSignIn] = ["", false];
  poll();
});
document.addEventListener("click", ({ target }) => {
  const failed = () => showReceipt("The download failed.", "The daemon did not give the file.");
  if (target.dataset.download) download(target.dataset.download).catch(failed);
  if (!("account" in target.dataset)) return;
  wantsSignIn = !token() && !wantsSignIn;
  forgetToken();
  if (wantsSignIn) showSignIn(true);
  poll();
});
// A browser slows a hidden tab's timers, and a sleeping phone stops them.
document.addEventListener("visibilitychange", poll);
startForms(() => ({ status, standing: data.operator, user }), poll);
poll();
