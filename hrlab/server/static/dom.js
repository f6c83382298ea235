// Building elements, taking turns and showing values. Text only ever becomes a text node, never markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child || child === 0));
  return node;
}

export const waiting = []; // what the keys and clicks during a request are to do, in order
export const isBusy = () => byId("workout").ariaBusy === "true";

export function setBusy(isOn) {
  byId("workout").ariaBusy = String(isOn);
  while (waiting.length && !isBusy()) waiting.shift()();
}

/** Do `action` now, or once the server has answered and those before it have had their turn. */
export function inTurn(action) {
  if (isBusy()) waiting.push(action);
  else action();
}

export function button(label, key, onclick, properties = {}) {
  const press = (event) => {
    event.stopPropagation();
    inTurn(onclick);
  };
  return element("button", { onclick: press, ...properties }, label, key && " ", key && element("kbd", {}, key));
}

const twoDigits = (number) => String(number).padStart(2, "0");

export function clock(seconds) {
  return `${Math.floor(seconds / 3600)}:${twoDigits(Math.floor(seconds / 60) % 60)}:${twoDigits(seconds % 60)}`;
}

/** Seconds from h:mm:ss, m:ss or s. NaN from anything else. */
export function parseClock(text) {
  if (!/^\d+(:\d+){0,2}$/.test(text.trim())) return NaN;
  return text.split(":").reduce((total, part) => 60 * total + Number(part), 0);
}

export const duration = (seconds) => (seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`);

export const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

const SHOWN_MS = { done: 3000, error: 12000 };
let hiding;

/** `kind` is done, error, or busy, which stays until the next message. */
export function say(text, kind = "done") {
  Object.assign(byId("message"), { textContent: text, className: kind });
  clearTimeout(hiding);
  if (kind in SHOWN_MS) hiding = setTimeout(() => say("", ""), SHOWN_MS[kind]);
}
