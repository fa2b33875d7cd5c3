// Elements are built from text nodes alone, so nothing that people type can become markup.

export const $ = (selector) => document.querySelector(selector);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `el("p.quiet", "text")`, or `el("a", {href}, "text")`. Null and false are left out. */
export function el(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes.filter(Boolean));
  if (children[0]?.constructor === Object) {
    for (const [key, value] of Object.entries(children.shift())) {
      if (value != null) node.setAttribute(key, value);
    }
  }
  node.append(...present(children));
  return node;
}

const FOCUSABLE = "a, button, [tabindex]";

/** Leaves the page alone if nothing differs, and keeps the keyboard focus if something does. */
export function fill(parent, ...children) {
  const fresh = el("div", children);
  if (fresh.innerHTML === parent.innerHTML) return;
  const focused = document.activeElement;
  const had = focused !== parent && parent.contains(focused);
  const place = [...parent.querySelectorAll(FOCUSABLE)].indexOf(focused);
  parent.replaceChildren(...fresh.childNodes);
  if (!had) return;
  const found = [...parent.querySelectorAll(FOCUSABLE)];
  const same = found.find((node) => node.isEqualNode(focused));
  (same ?? found[Math.min(place, found.length - 1)])?.focus({ preventScroll: true });
}

/** A column is its title, or `[title, classes]`. Each row's first cell heads it. */
export function table(columns, rows, kind = "") {
  const parts = columns.map((column) => (Array.isArray(column) ? column : [column, ""]));
  const cell = (content, at) =>
    at ? el(`td.${parts[at][1]}`, content) : el("th", { scope: "row" }, content);
  const head = parts.map(([title, classes]) => el(`th.${classes}`, { scope: "col" }, title));
  const body = rows.map((row) => el("tr", row.map(cell)));
  return el("div.scroll", el(`table.${kind}`, el("thead", el("tr", head)), el("tbody", body)));
}

export const flag = (text) => el("span.flag", `▲ ${text}`);
export const quiet = (...text) => el("p.quiet", text);
