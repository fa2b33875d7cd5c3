// Times come with the site's offset and are read as text, so the browser's zone changes nothing.

const DAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
export const UNKNOWN = "–";

export const wall = (time) => time.slice(0, 16);
export const clock = (time) => time.slice(11, 16);
const asUtc = (time) => new Date(`${wall(time)}Z`);
export const weekday = (time) => DAYS[asUtc(time).getUTCDay()];
export const day = (time) =>
  `${weekday(time)} ${asUtc(time).getUTCDate()} ${MONTHS[asUtc(time).getUTCMonth()]}`;
export const moment = (time) => `${day(time)} ${clock(time)}`;
export const hoursAfter = (time, hours) =>
  wall(new Date(asUtc(time).getTime() + hours * 3600e3).toISOString());

const isSameDay = (a, b) => a.slice(0, 10) === b.slice(0, 10);
export const near = (time, now) => (isSameDay(time, now) ? "" : `${weekday(time)} `) + clock(time);
export const span = (start, end) =>
  `${moment(start)} ${end ? `to ${(isSameDay(start, end) ? clock : moment)(end)}` : "until released"}`;

export function number(value, digits = Math.abs(value) < 100 && value % 1 ? 1 : 0) {
  if (value == null) return UNKNOWN;
  const places = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return (Number(value.toFixed(digits)) + 0).toLocaleString("en-US", places).replace("-", "−");
}

export const amount = (value, unit, digits) =>
  value == null ? UNKNOWN : `${number(value, digits)}\u00a0${unit}`;
export const kw = (value) => amount(value, "kW", Math.abs(value) >= 0.05 && Math.abs(value) < 100 ? 1 : 0);
export const percent = (share) => (share == null ? UNKNOWN : `${number(100 * share, 0)}%`);

let currency = "USD";
export const setCurrency = (code) => (currency = code);
export function money(value) {
  if (value == null) return UNKNOWN;
  const style = { style: "currency", currency, maximumFractionDigits: 0 };
  return (Number(value.toFixed(0)) + 0).toLocaleString("en-US", style).replace("-", "−");
}

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const words = (name) => capital(name.replaceAll("_", " "));

/** A battery has the name that its site gave it. */
export const storageName = ({ name, kind }) => (kind === "battery" ? name : words(name));

/** Rounds to three significant figures, as the explanation does. */
export const roughly = (value, unit) => amount(value && Number(value.toPrecision(3)), unit);

export function age(seconds) {
  if (seconds < 60) return "<1\u00a0min";
  if (seconds < 7200) return `${Math.floor(seconds / 60)}\u00a0min`;
  return seconds < 172800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86400)} days`;
}
