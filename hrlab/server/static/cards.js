// A finding, a recovery or a past decision, as an entry of a list.

import { labelOf } from "./chart.js";
import { button, clock, duration, element, inTurn, parseClock, say } from "./dom.js";

const STATES = {
  repair: "Repaired", report: "Reported only", empty: "Emptied", reject: "Not a fault",
  pass: "Passed", flagged: "Flagged", rejected: "Rejected", differ: "Two readings",
};
const ACCEPT = { repair: "Accept repair", report: "A fault, leave it", empty: "Accept" };

/** The decisions that make sense for an item, as [key, action, label]. */
export function choices(item) {
  const { state } = item;
  const other = item.has_other && item.kind !== "other_sensor" && ["o", "other", "Take the other sensor"];
  if (item.type === "span") return [other];
  if (item.type === "interval") {
    const isForced = (forced) => item.decision && state === forced;
    return [!isForced("pass") && ["a", "pass", "Pass"], !isForced("rejected") && ["r", "reject", "Reject"]].filter(Boolean);
  }
  const hasReadings = !(item.kind === "dropout" && item.channel === "hr");
  return [
    !item.decision && ["a", "accept", ACCEPT[state]],
    state !== "reject" && ["r", "reject", state === "repair" ? "Reject repair" : "Not a fault"],
    state !== "repair" && ["f", "repair", "Repair it"],
    state !== "report" && hasReadings && ["l", "report", "A fault, but leave it"],
    state !== "empty" && hasReadings && item.channel === "hr" && ["e", "empty", "Empty it"],
    other,
  ].filter(Boolean);
}

/** The typed ends are sent together, once the focus has left them all. */
function timeInputs(item, moveEnd) {
  const labels = item.type === "finding" ? { start_s: "Start", end_s: "End" } : { start_s: "Start" };
  const inputs = Object.keys(labels).map((name) => element("input", { className: "time", name, value: clock(item[name]) }));
  const group = element("span", { className: "buttons times" }, ...inputs.map((input) => element("label", {}, `${labels[input.name]} `, input)));
  group.addEventListener("focusout", ({ relatedTarget }) => {
    if (group.contains(relatedTarget)) return;
    const typed = inputs.map(({ name, value }) => [name, parseClock(value)]).filter(([name, second]) => second !== item[name]);
    group.ariaInvalid = String(typed.some(([, second]) => Number.isNaN(second)));
    if (group.ariaInvalid === "true") say("Give a time as h:mm:ss, such as 0:12:30.", "error");
    else if (typed.length) moveEnd(Object.fromEntries(typed));
  });
  return group;
}

// Sending a time draws the buttons anew, which would lose a click that had begun on one. So the time keeps the focus
// until the click is complete, and is then sent first. A time that cannot be read stops the click.
const typedBefore = ({ target }) => target.closest("button") && document.activeElement.closest(".times");
addEventListener("mousedown", (event) => typedBefore(event) && event.preventDefault());
addEventListener("click", (event) => {
  const group = typedBefore(event);
  if (group) document.activeElement.blur();
  if (group?.ariaInvalid === "true") event.stopPropagation();
}, { capture: true });

function controls(item, on) {
  return element(
    "div",
    { className: "buttons" },
    ...choices(item).map(([key, action, label]) => button(label, key, () => on.choose(action))),
    item.decision && button("Undo", "", () => on.undo(item.decision)),
    item.movable && timeInputs(item, on.moveEnd),
  );
}

function facts(item) {
  const measures = (item.measures ?? []).map(({ name, value, valid }) => `${name} ${Math.round(value)}${valid ? "" : " (void)"}`);
  const sure = !item.decision && item.confidence < 0.995 && `${Math.round(100 * item.confidence)}% sure`;
  return [`at ${clock(item.start_s)} for ${duration(item.end_s - item.start_s)}`, sure, ...measures].filter(Boolean).join(" · ");
}

function heading(item) {
  const standing = item.decision ? "✓ decided" : item.open && "open";
  return [
    element("span", { className: "label" }, labelOf(item)),
    element("b", {}, item.title),
    element("span", { className: "muted" }, facts(item)),
    element("span", { className: "state" }, STATES[item.state]),
    standing && element("span", { className: `status ${item.decision ? "decided" : "open"}` }, standing),
  ];
}

/** The selected item, with its evidence and its buttons. It always stands in the same place, under the chart. */
export function card(item, on) {
  const forecast = item.expected_bpm && ` The chart's expected line, which does not use this workout's readings, averages ${Math.round(item.expected_bpm)} bpm here.`;
  const header = element("header", { className: "heading" }, ...heading(item));
  return element("div", { className: `card ${item.state}` }, header, element("p", {}, item.evidence, forecast), controls(item, on));
}

export function line(item, isSelected, select) {
  const properties = { className: `heading ${item.type} ${item.state}`, title: item.evidence, onclick: () => inTurn(select) };
  return element("li", {}, element("button", { ...properties, ariaCurrent: isSelected ? "true" : null }, ...heading(item)));
}

export function describeDecision({ title, start_s, end_s }) {
  if (start_s == null) return title;
  return end_s == null ? `${title}, at ${clock(start_s)}` : `${title}, ${clock(start_s)} to ${clock(end_s)}`;
}

export function pastDecision(decision, undo) {
  const text = element(
    "span",
    {},
    describeDecision(decision),
    decision.reason && element("q", { className: "muted" }, decision.reason),
    decision.unmatched && element("em", {}, `Not applied: ${decision.unmatched}.`),
  );
  return element("li", {}, text, button("Undo", "", () => undo(decision.name)));
}
