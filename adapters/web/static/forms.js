// The dialog for every change. A refresh never touches it.

import { Refusal, change, keepToken, token } from "./api.js";
import { $, el, fill } from "./dom.js";
import { hoursAfter } from "./format.js";

const RECEIPT_MS = 12_000;

const field = (title, hint, control) => el("label", `${title} `, hint && el("span.quiet", hint), control);
const input = (name, type, more = {}) => el("input", { name, type, ...more });
const select = (name, options) =>
  el("select", { name, required: "" }, options.map((value) => el("option", { value }, value || "Choose…")));

const period = ({ standing, status }) => [
  field("Machine", "", select("machine", ["", ...standing.machines])),
  field("From", `${status.timezone}; empty for now`, input("start", "datetime-local")),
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

const FORMS = {
  out_of_service: ["Take out of service", "The plan does without the machine for this period.", period],
  forced_on: ["Force on", "The machine runs at its minimum load or more for this period.", period],
  event: ["Enter the event", "Use this when the utility's call did not arrive by itself.", event],
  peak: ["Correct the peak", "The utility meter's figure replaces the month's peak up to then.", peak],
  release: ["Release the machine"],
  cancel_event: ["Cancel the event"],
  clear_peak: ["Withdraw the correction"],
  auto: ["Switch to auto mode", "The plant's controls may then follow the setpoints by themselves."],
  advisory: ["Switch to advisory mode", "The setpoints are then only recommendations."],
};

function typed(form) {
  const { token: secret, day, ...fields } = Object.fromEntries(new FormData(form));
  if (secret) keepToken(secret);
  if (day) [fields.start, fields.end] = [`${day}T${fields.start}`, `${day}T${fields.end}`];
  if (fields.peak_kw) fields.peak_kw = Number(fields.peak_kw);
  return fields;
}

/** One with warnings stays until it is dismissed. */
export function showReceipt(title, text, warnings = []) {
  const dismiss = el("button", "Dismiss");
  const notices = warnings.map((warning) => el("p.notice", `▲ ${warning}`));
  const receipt = el("div.card", el("p", el("b", title), " ", text), notices, dismiss);
  dismiss.onclick = () => receipt.remove();
  $("#receipt").replaceChildren(receipt);
  if (!warnings.length) setTimeout(() => receipt.remove(), RECEIPT_MS);
}

/** `known()` gives the latest `status` and `standing`. */
export function startForms(known, onChanged) {
  const dialog = $("#change");
  const form = dialog.querySelector("form");
  const [submit, error] = [form.querySelector(".primary"), form.querySelector(".error")];
  let opener = "";

  function askForToken() {
    $("#change-token").hidden = form.token.disabled = Boolean(token());
    form.token.value = "";
  }

  document.addEventListener("click", ({ target }) => {
    if (target.closest("[data-close]")) dialog.close();
    const button = target.closest("[data-change]");
    if (!button) return;
    opener = button.dataset.change;
    const { mode, action } = JSON.parse(opener);
    const [title, help = button.dataset.about, fields] = FORMS[mode ?? action];
    $("#change-title").textContent = submit.textContent = title;
    $("#change-help").textContent = help;
    $("#change-fields").replaceChildren();
    fill($("#change-fields"), fields?.(known()));
    form.why.value = error.textContent = "";
    askForToken();
    dialog.showModal();
  });

  // The button that opened it may have been drawn again meanwhile.
  dialog.addEventListener("close", () => {
    const buttons = [...document.querySelectorAll("[data-change]")];
    (buttons.find((button) => button.dataset.change === opener) ?? buttons[0])?.focus();
  });

  form.addEventListener("submit", async (submitted) => {
    submitted.preventDefault();
    submit.disabled = true;
    try {
      const made = await change({ ...JSON.parse(opener), ...typed(form) });
      dialog.close();
      showReceipt("Recorded:", `${made.what}. A new plan follows.`, made.warnings);
      onChanged();
    } catch (failure) {
      const unsure = "The daemon did not answer. Check the record before you try again.";
      error.textContent = failure instanceof Refusal ? failure.message : unsure;
      askForToken();
    } finally {
      submit.disabled = false;
    }
  });
}
