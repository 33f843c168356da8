// Building the page. Strings only ever become text nodes, so no file name or label is markup.

export const byId = (id) => document.getElementById(id);

/** An element. Properties with a hyphen, and `list`, are attributes. Empty children are skipped. */
export function el(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  node.classList.add(...classes);
  for (const [key, value] of Object.entries(properties)) {
    if (key === "style") Object.assign(node.style, value);
    else if (key.includes("-") || key === "list") node.setAttribute(key, value);
    else node[key] = value;
  }
  return fill(node, ...children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(2).filter((child) => child || child === 0));
  return node;
}

export const option = (value, text = value) => el("option", { value }, String(text));

export function notice(kind, title, text) {
  const role = kind === "error" ? "alert" : "status";
  return el(`div.notice.${kind}`, { role }, title && el("b", {}, title), text);
}

export function bar(share, background = "") {
  return el("span.bar", {}, el("i", { style: { width: `${100 * share}%`, background } }));
}

export function download(blob, name) {
  const link = el("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Whether a key press belongs to the browser or to a field, and so is no shortcut. */
export function isTyping(event) {
  const field = event.target.matches?.("select, input:not([type=checkbox], [type=range])");
  return field || event.ctrlKey || event.metaKey || event.altKey;
}

/** Whether Space would press the control that has the focus. */
export const takesSpace = (event) =>
  event.target.matches?.("button, summary, input[type=checkbox]");

/** A setting that outlasts a reload, where the browser allows that. */
export function remembered(key, value) {
  try {
    if (value !== undefined) localStorage.setItem(`vagus-${key}`, value);
    return localStorage.getItem(`vagus-${key}`);
  } catch {
    return null;
  }
}

const two = (number) => String(number).padStart(2, "0");

export function duration(seconds) {
  if (seconds < 100) return `${+seconds.toFixed(1)} s`;
  const [whole, minutes] = [Math.round(seconds), Math.round(seconds / 60)];
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${two(whole % 60)} s`;
  return `${Math.floor(minutes / 60)} h ${two(minutes % 60)} min`;
}

/** Seconds as m:ss, or with `hours` as h:mm:ss. */
export function stamp(seconds, decimals = 0, hours = Math.abs(seconds) >= 3600) {
  const [whole, fraction] = Math.abs(seconds).toFixed(decimals).split(".");
  const minutes = Math.floor(whole / 60);
  const head = hours ? `${Math.floor(minutes / 60)}:${two(minutes % 60)}` : minutes;
  return `${seconds < -1e-6 ? "−" : ""}${head}:${two(whole % 60)}${fraction ? `.${fraction}` : ""}`;
}

export const named = (label) => (label === "W" ? "Wake" : label);
export const percent = (share) => `${Math.round(100 * share)}%`;

/** A value of a table, for reading. */
export function shown(value) {
  if (typeof value !== "number") return value === null || value === undefined ? "" : String(value);
  return String(Number.isInteger(value) ? value : +value.toFixed(Math.abs(value) < 1 ? 3 : 2));
}

export function timeStamped(prefix) {
  const local = new Date(Date.now() - new Date().getTimezoneOffset() * 60_000);
  return `${prefix}-${local.toISOString().slice(0, 19).replace("T", "-").replaceAll(":", "")}.wav`;
}

export const QUALITY_WORDS = ["Unusable", "Poor", "Fair", "Good", "Clear"];
export const toneOf = (level) => (level < 3 ? "bad" : level < 4 ? "fair" : "good");
