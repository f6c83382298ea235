// A finding, a recovery or a past decision, as an entry of a list.

import { labelOf } from "./chart.js";
import { button, clock, duration, element, parseClock, say } from "./dom.js";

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

function timeInput(item, end, label, onMoveEnd) {
  const onchange = ({ target }) => {
    const second = parseClock(target.value);
    if (Number.isNaN(second)) say("Give a time as h:mm:ss, such as 0:12:30.", "error");
    else onMoveEnd({ [end]: second });
  };
  return element("label", {}, `${label} `, element("input", { className: "time", value: clock(item[end]), onchange }));
}

function controls(item, on) {
  return element(
    "div",
    { className: "buttons" },
    ...choices(item).map(([key, action, label]) => button(label, key, () => on.choose(action))),
    item.decision && button("Undo", "", () => on.undo(item.decision)),
    item.movable && timeInput(item, "start_s", "Start", on.moveEnd),
    item.movable && item.type === "finding" && timeInput(item, "end_s", "End", on.moveEnd),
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
  const header = element("header", { className: "heading" }, ...heading(item));
  return element("div", { className: `card ${item.state}` }, header, element("p", {}, item.evidence), controls(item, on));
}

export function line(item, isSelected, select) {
  const properties = { className: `heading ${item.type} ${item.state}`, title: item.evidence, onclick: () => select(item) };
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
