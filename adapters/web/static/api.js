// The daemon's API. The token is kept for this tab only, unless its owner asks for longer.

const PATIENCE_MS = 10_000;
// A preview can be slow, because it solves several plans and waits for any control step.
const SENDING_PATIENCE_MS = 120_000;

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const token = () => sessionStorage.getItem("token") ?? localStorage.getItem("token");

export function keepToken(text, forGood = false) {
  (forGood ? localStorage : sessionStorage).setItem("token", text.trim());
}

export const forgetToken = () => [sessionStorage, localStorage].forEach((kept) => kept.removeItem("token"));

async function ask(name, options = {}) {
  const headers = { "Content-Type": "application/json" };
  // A header cannot hold every character, and a valid token has only those that it can hold.
  if (token()) headers.Authorization = `Bearer ${token().replace(/[^!-~]/g, "?")}`;
  const signal = AbortSignal.timeout(options.body ? SENDING_PATIENCE_MS : PATIENCE_MS);
  const response = await fetch(`api/${name}`, { ...options, headers, signal });
  if (response.ok) return response;
  if (response.status === 401) forgetToken();
  const answer = await response.json().catch(() => ({}));
  throw new Refusal(response.status, answer.error ?? `The daemon answered ${response.status}.`);
}

export const read = async (name) => (await ask(name)).json();

export const send = async (name, fields) =>
  (await ask(name, { method: "POST", body: JSON.stringify(fields) })).json();

/** Downloads by fetch, because a plain link cannot carry the token. */
export async function download(name) {
  const href = URL.createObjectURL(await (await ask(name)).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), PATIENCE_MS);
}
