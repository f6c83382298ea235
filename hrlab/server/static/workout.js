// One workout: what is selected, and what each click or key does to it.

import * as api from "./api.js";
import { card, choices, describeDecision, line, pastDecision } from "./cards.js";
import * as chart from "./chart.js";
import { button, byId, clock, element, inTurn, isBusy, say, setBusy, waiting } from "./dom.js";
import * as dragging from "./dragging.js";
import * as queue from "./queue.js";

const NUDGE_S = 5;
const HINTS = {
  marking: "Drag over the fault",
  usual: "Drag to zoom",
};
let workout = null;
let selected = null;
let justMoved = null; // the selected item, as it was before its ends moved
let wantedId = null;
let isMarking = false;

const complain = (error) => say(error.message, "error");
const listed = () => workout.items.filter((item) => !item.minor || byId("minor").checked || item === selected);

/** After a failure the page is not as the waiting keys and clicks expected it, so they are dropped. */
function fail(message) {
  const dropped = waiting.splice(0).length;
  say(dropped ? `${message} What you pressed since did nothing.` : message, "error");
}

function figure({ name, unit, value, recorded }) {
  const was = recorded != null && Math.round(recorded) !== Math.round(value) && ` was ${Math.round(recorded)}`;
  const amount = element("b", {}, `${Math.round(value).toLocaleString("en")} ${unit}`);
  return element("div", {}, element("p", {}, amount, was), element("p", { className: "muted" }, name));
}

/** One recording stands for a session. Its copies and second recordings are a link away. */
function drawSession() {
  const { row, recording, others } = workout;
  const links = Object.entries(others).flatMap(([id, file]) => [", ", element("a", { href: queue.addressOf(id) }, file)]);
  const counts = row.workout_id === recording.workout_id;
  const which = counts ? "This recording" : `Only ${row.file}`;
  const rest = `. ${which} counts for the session, and Keep and Exclude apply to all.`;
  byId("session").replaceChildren("Also recorded as ", ...links.slice(1), rest);
  Object.assign(byId("session"), { hidden: !links.length, className: counts ? "muted" : "notice" });
}

function drawAbout() {
  const { recording, check, verdict, history } = workout;
  document.title = `${recording.file} · hrlab`;
  Object.assign(byId("file"), { textContent: recording.file.split("/").pop(), title: recording.file });
  byId("about").textContent = `${queue.describe(recording)} · ${clock(workout.duration_s)}`;
  drawSession();
  byId("figures").replaceChildren(...workout.figures.map(figure));
  const download = (format) => () => api.download(recording.workout_id, format).catch(complain);
  const title = "The repaired file, with your decisions";
  byId("downloads").replaceChildren(...workout.formats.map((f) => button(`Download ${f.toUpperCase()}`, "", download(f), { title })));
  byId("upload-advice").textContent = workout.formats.length > 1 ? workout.upload_advice : "";
  byId("check").textContent = check ? `Quality control: ${[check.words, check.reason].filter(Boolean).join(". ")}.` : "";
  byId("check").className = check?.decision === "REVIEW" && !verdict ? "notice" : "";
  for (const action of ["keep", "exclude"]) byId(action).ariaPressed = String(verdict === action);
  byId("notes").textContent = workout.notes.map((note) => `${note[0].toUpperCase()}${note.slice(1)}.`).join(" ");
  const minor = workout.items.filter((item) => item.minor).length;
  byId("minor-label").hidden = !minor;
  byId("minor-text").textContent = `Show short gaps and rejected recoveries (${minor})`;
  byId("history").replaceChildren(...history.map((decision) => pastDecision(decision, undo)).reverse());
  byId("undo").disabled = !history.length;
}

async function drawItems() {
  const items = listed();
  byId("current").replaceChildren(selected ? card(selected, { choose: chooseOn(selected), undo, moveEnd }) : "");
  const found = workout.items.length ? "Only short gaps or rejected recoveries were found." : "Nothing was found in this recording.";
  const nothing = element("li", { className: "muted" }, found);
  byId("items").replaceChildren(...(items.length ? items.map((item) => line(item, item === selected, () => select(nearest(item)(workout.items)))) : [nothing]));
  await chart.draw(workout, items, selected);
}

async function select(item) {
  selected = item ?? null;
  await drawItems();
  if (!selected) return;
  const list = byId("items");
  const own = list.querySelector("[aria-current]");
  if (own) list.scrollTop = Math.min(Math.max(list.scrollTop, own.offsetTop + own.offsetHeight - list.clientHeight), own.offsetTop);
  if (byId("picture").getBoundingClientRect().top < 0) byId("picture").scrollIntoView();
  const [first, last] = chart.range();
  if (selected.end_s < first || selected.start_s > last) chart.zoom(selected);
}

/** Show the server's latest word on a workout. `pick` chooses among its items. */
async function show(latest, pick) {
  workout = latest;
  byId("blank").hidden = true;
  byId("workout").hidden = false;
  drawAbout();
  queue.update(workout.row);
  await select(pick(workout.items));
}

const length = (item) => item.end_s - item.start_s;

/** The longest open item, since that is what put the workout in the queue. */
function firstToLookAt(items) {
  const open = items.filter((item) => item.open).sort((a, b) => a.type.localeCompare(b.type) || length(b) - length(a));
  return open[0] ?? items.find((item) => !item.minor);
}

export async function open(id) {
  wantedId = id;
  setMarking(false);
  setBusy(true);
  try {
    const latest = await api.workout(id);
    if (wantedId !== id) return;
    byId("reason").value = "";
    document.querySelector("main").scrollTop = 0;
    await show(latest, firstToLookAt);
  } catch (error) {
    if (wantedId !== id) return;
    workout = null;
    byId("workout").hidden = true;
    Object.assign(byId("blank"), { hidden: false, textContent: error.message });
    fail(error.message);
  } finally {
    if (wantedId === id) setBusy(false);
  }
}

/** A picker of the item that is most like `like`, since numbers change with decisions. */
const nearest = (like) => (items) => {
  const apart = (item) => Math.abs(item.start_s - like.start_s) + Math.abs(item.end_s - like.end_s);
  return like && items.filter((item) => item.type === like.type).sort((a, b) => apart(a) - apart(b))[0];
};

const nextOpen = (after) => (items) =>
  items.find((item) => item.open && item.start_s >= after.start_s) ?? items.find((item) => item.open) ?? nearest(after)(items);

/** A decision counts as made only once the server has stored it. */
async function decide(order, pick = nearest(selected)) {
  const id = workout.recording.workout_id;
  if (isBusy() || id !== wantedId) return say("Not saved: the page was still busy. Try again.", "error");
  setBusy(true);
  const reason = (order.action !== "undo" && byId("reason").value.trim()) || undefined;
  const undone = workout.history.findLast(({ name }) => (order.decision ?? name) === name);
  try {
    const latest = await api.decide(id, { ...order, reason, version: workout.version });
    if (reason) byId("reason").value = "";
    const done = latest.row.n_open || !workout.row.n_open ? "" : " Nothing else is open here.";
    say(order.action === "undo" ? `Undone: ${describeDecision(undone)}.` : `Saved: ${describeDecision(latest.history.at(-1))}.${done}`);
    if (id === wantedId) await show(latest, pick);
  } catch (error) {
    if (error.status !== api.CONFLICT) return fail(error.message);
    fail("Not saved: this workout was changed elsewhere. It is now shown as it stands; decide again if you still want to.");
    const latest = await api.workout(id).catch(complain);
    if (latest && id === wantedId) await show(latest, nearest(selected));
  } finally {
    if (id === wantedId) setBusy(false);
  }
}

/** Accepting or rejecting goes on to the next open item. After any other choice there is a result to look at. */
function choose(action) {
  justMoved = null;
  const { type, start_s, end_s } = selected;
  if (type === "span") return decide({ action, start_s, end_s }, nearest({ type: "finding", start_s, end_s }));
  const goesOn = selected.open && ["accept", "reject", "pass"].includes(action);
  decide({ action, [selected.type]: selected.number }, (goesOn ? nextOpen : nearest)(selected));
}

/** A click that has waited for its turn is about its own card's item, whose ends may since have moved. */
const chooseOn = (item) => (action) =>
  [selected, justMoved].includes(item) ? choose(action) : say("Your last click did nothing, as its item had changed.", "error");

function moveEnd(ends) {
  justMoved = selected;
  decide({ action: "move", [selected.type]: selected.number, ...ends }, nearest({ ...selected, ...ends }));
}

function nudge(end, seconds) {
  if (selected?.movable && (end === "start_s" || selected.type === "finding")) moveEnd({ [end]: selected[end] + seconds });
}

function undo(name) {
  const decision = workout.history.findLast((each) => (name ?? each.name) === each.name);
  const own = workout.items.find((item) => item.decision === decision?.name);
  if (decision) decide({ action: "undo", decision: decision.name }, nearest(own ?? selected));
}

function giveVerdict(action) {
  if (workout.verdict !== action) decide({ action });
}

function mark(start_s, end_s) {
  setMarking(false);
  const channel = workout.series.hr ? "hr" : "power";
  decide({ action: "add", start_s, end_s, channel }, nearest({ type: "finding", start_s, end_s }));
}

function setMarking(isOn) {
  isMarking = isOn;
  byId("mark").ariaPressed = String(isOn);
  byId("hint").textContent = isOn ? HINTS.marking : HINTS.usual;
  dragging.setMarking(isOn);
}

function step(by) {
  const items = listed();
  if (items.length) select(items[(items.indexOf(selected) + by + items.length) % items.length]);
}

const toggleZoom = () => chart.zoom(chart.isZoomed() ? null : selected);

function onChartMove() {
  dragging.placeHandles(selected, workout?.duration_s);
  byId("zoom").firstChild.textContent = chart.isZoomed() ? "Zoom out " : "Zoom in ";
  byId("zoom").disabled = !chart.isZoomed() && !selected;
}

const KEYS = {
  j: () => step(1),
  k: () => step(-1),
  m: () => setMarking(!isMarking),
  escape: () => setMarking(false),
  z: toggleZoom,
  u: () => undo(),
  g: () => giveVerdict("keep"),
  x: () => giveVerdict("exclude"),
};

export function press(event) {
  if (!workout) return;
  const key = event.key.toLowerCase();
  const choice = selected && choices(selected).find(([own]) => own === key);
  const direction = { Comma: -1, Period: 1 }[event.code];
  if (direction) nudge(event.shiftKey ? "end_s" : "start_s", direction * NUDGE_S);
  else if (event.repeat && !"jk".includes(key)) return; // a held key must not decide on what it has not shown
  else if (choice) choose(choice[1]);
  else KEYS[key]?.();
}

addEventListener("keydown", (event) => event.key === "Shift" && workout && dragging.setMarking(true));
for (const type of ["keyup", "blur"]) addEventListener(type, (event) => event.shiftKey || dragging.setMarking(isMarking));
chart.listen({ onPick: select, onMove: onChartMove });
dragging.listen({ onMark: mark, onMoveEnd: moveEnd });
for (const [id, key] of Object.entries({ mark: "m", zoom: "z", undo: "u", keep: "g", exclude: "x" })) byId(id).onclick = () => inTurn(KEYS[key]);
byId("minor").onchange = drawItems;
