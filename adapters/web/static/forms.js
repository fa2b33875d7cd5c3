// The dialog for every change: fill it in, see what it would do, confirm. A refresh never touches it.

import { Refusal, keepToken, send, token } from "./api.js";
import { changeButton, machineActions } from "./changes.js";
import { $, el, fill } from "./dom.js";
import { hoursAfter } from "./format.js";
import { previewView, windowsView } from "./preview.js";

const RECEIPT_MS = 30_000;

const field = (title, hint, control) => el("label", `${title} `, hint && el("span.quiet", hint), control);
const input = (name, type, more = {}) => el("input", { name, type, ...more });
const select = (name, options) =>
  el("select", { name, required: "" }, options.map((value) => el("option", { value }, value || "Choose…")));
const machine = ({ standing }) => field("Machine", "", select("machine", ["", ...standing.machines]));

const period = (known) => [
  machine(known),
  field("From", `${known.status.timezone}; empty for now`, input("start", "datetime-local")),
  field("Until", "empty for until released", input("end", "datetime-local")),
];

function event({ standing, status }) {
  const tomorrow = status.now ? hoursAfter(status.now, 24).slice(0, 10) : null;
  return [
    standing.programs.length > 1 && field("Programme", "", select("program", ["", ...standing.programs])),
    field("Day", "", input("day", "date", { required: "", value: tomorrow })),
    field("Start", status.timezone, input("start", "time", { required: "" })),
    field("End", "", input("end", "time", { required: "" })),
  ];
}

const peak = ({ standing, status }) => [
  field("Peak, kW", "", input("peak_kw", "number", { required: "", min: 0, step: "any" })),
  field("As of", `${status.timezone}; empty for now`, input("until", "datetime-local")),
  standing.charges.length > 1 && field("Demand charge", "", select("charge", standing.charges)),
];

const maintenance = (known) => [
  machine(known),
  field("For how many hours", "", input("hours", "number", { required: "", min: 0.25, step: "any", value: 8 })),
  field("Starting no earlier than", "empty for any time", input("earliest", "time")),
  field("And no later than", "", input("latest", "time")),
];

const FORMS = {
  out_of_service: ["Take out of service", "The plan does without the machine for this period.", period],
  forced_on: ["Force on", "The machine runs at its minimum load or more for this period.", period],
  event: ["Enter the event", "Use this when the utility's call did not arrive by itself.", event],
  peak: ["Correct the peak", "The utility meter's figure replaces the month's peak up to then.", peak],
  release: ["Release the machine"],
  cancel_event: ["Cancel the event"],
  clear_peak: ["Withdraw the correction"],
  undo: ["Undo the change"],
  auto: ["Switch to auto mode", "The plant's controls may then follow the setpoints by themselves."],
  advisory: ["Switch to advisory mode", "The setpoints are then only recommendations."],
  maintenance: ["Find a time for maintenance", "The times at which the plan can best spare it.", maintenance],
  acknowledge: ["Acknowledge the alarm"],
};

function typed(form) {
  const { token: secret, checked, day, ...fields } = Object.fromEntries(new FormData(form));
  if (secret) keepToken(secret);
  if (day) [fields.start, fields.end] = [`${day}T${fields.start}`, `${day}T${fields.end}`];
  for (const name of ["peak_kw", "hours"]) if (fields[name]) fields[name] = Number(fields[name]);
  return fields;
}

/** A message with warnings stays until it is dismissed. */
export function showReceipt(title, text, warnings = [], action = null) {
  const notices = warnings.map((warning) => el("p.notice", `▲ ${warning}`));
  const buttons = el("div.buttons", action, el("button", "Dismiss"));
  const receipt = el("div.card", el("p", el("b", title), " ", text), notices, buttons);
  buttons.addEventListener("click", () => setTimeout(() => receipt.remove()));
  $("#receipt").replaceChildren(receipt);
  if (!warnings.length) setTimeout(() => receipt.remove(), RECEIPT_MS);
}

/** `known()` gives the latest `status`, `standing` and `user`. */
export function startForms(known, onChanged) {
  const [dialog, menu] = [$("#change"), $("#machine")];
  const form = dialog.querySelector("form");
  const [submit, error] = [form.querySelector(".primary"), form.querySelector(".error")];
  let opener, asked, preview;

  /** The name and reason are asked for only once there is something to confirm. */
  function show(shown) {
    preview = shown;
    const isLast = Boolean(preview) || asked.action === "acknowledge";
    const parts = { why: Boolean(preview), who: isLast && !known().user?.name, token: isLast && !token() };
    for (const [name, isNeeded] of Object.entries(parts)) form[name].disabled = form[name].parentNode.hidden = !isNeeded;
    form.token.value = "";
    const first = asked.action === "maintenance" ? "Find the times" : "Preview";
    submit.textContent = preview ? "Confirm" : isLast ? "Acknowledge" : first;
  }

  function open(button) {
    opener = button.dataset.change;
    const { why = "", ...given } = JSON.parse(opener);
    const [title, help = button.dataset.about, fields] = FORMS[given.mode ?? given.action];
    $("#change-title").textContent = title;
    $("#change-help").textContent = help;
    $("#change-fields").replaceChildren(el("div", fields?.(known())));
    $("#change-preview").replaceChildren();
    for (const control of $("#change-fields").querySelectorAll("[name]")) control.value = given[control.name] ?? control.value;
    [asked, form.why.value, error.textContent] = [given, why, ""];
    show(null);
    menu.close();
    if (!dialog.open) dialog.showModal();
    if (!fields && given.action !== "acknowledge") form.requestSubmit();
  }

  async function proceed() {
    const [{ action, ...fields }, mine] = [{ ...asked, ...typed(form) }, asked];
    if (action === "maintenance") return fill($("#change-preview"), windowsView(await send("maintenance", fields)));
    if (action === "acknowledge") await send("acknowledgements", fields);
    else if (preview) {
      const made = await send("changes", { action, ...fields, confirmed: preview.confirm.length > 0 });
      const undo = action !== "undo" && changeButton("Undo", "undo", { change: made.id, why: "Entered by mistake" }, made.what);
      showReceipt("Recorded:", `${made.what}. A new plan follows.`, made.warnings, undo);
    } else {
      const before = JSON.stringify(typed(form));
      const found = await send("previews", { action, ...fields });
      if (mine !== asked || before !== JSON.stringify(typed(form))) return;
      $("#change-preview").replaceChildren(el("div", previewView(found)));
      show(found);
      return form.why.focus();
    }
    dialog.close();
    onChanged();
  }

  document.addEventListener("click", ({ target }) => {
    target.closest("[data-close]")?.closest("dialog").close();
    const [button, tile] = [target.closest("[data-change]"), target.closest("[data-machine]")];
    if (button) open(button);
    if (!tile || !known().standing) return;
    $("#machine-title").textContent = tile.dataset.machine;
    fill($("#machine-actions"), machineActions(tile.dataset.machine, known().standing));
    menu.showModal();
  });

  // Only the change that was previewed may be confirmed.
  $("#change-fields").addEventListener("input", () => {
    $("#change-preview").replaceChildren();
    show(null);
  });

  // The button that opened it may have been drawn again meanwhile.
  dialog.addEventListener("close", () => {
    const buttons = [...document.querySelectorAll("main [data-change], main [data-machine]")];
    const isOpener = ({ dataset }) => dataset.change === opener || (dataset.machine && dataset.machine === asked.machine);
    (buttons.find(isOpener) ?? buttons[0])?.focus({ preventScroll: true });
  });

  form.addEventListener("submit", async (submitted) => {
    submitted.preventDefault();
    [submit.disabled, error.textContent] = [true, ""];
    try {
      await proceed();
    } catch (failure) {
      const unsure = `The daemon did not answer.${preview ? " Check the record before you try again." : ""}`;
      error.textContent = failure instanceof Refusal ? failure.message : unsure;
      // A warning that arose after the preview needs a new preview.
      show(failure.status === 409 ? null : preview);
    } finally {
      submit.disabled = false;
    }
  });
}
