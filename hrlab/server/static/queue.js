// The list of workouts and its filters. Its order stays put while decisions are made.

import { button, byId, element, plural } from "./dom.js";

const PAGE_ROWS = 150;
const STATUS = { decided: "decided", clear: "" };
const filters = byId("filters");
let rows = [];
let listed = [];
let limit = PAGE_ROWS;
let currentId = null;

export const addressOf = (id) => `#${encodeURIComponent(id)}`;

export function describe(row) {
  const recordings = row.other_recordings?.length && `${row.other_recordings.length + 1} recordings`;
  return [recordings, row.athlete, row.sport !== "unknown" && row.sport, row.start?.slice(0, 10)].filter(Boolean).join(" · ");
}

function fill(select, values) {
  const chosen = select.value;
  const options = [...new Set(values)].sort().map((value) => element("option", { value }, value));
  select.replaceChildren(element("option", { value: "" }, "All"), ...options);
  select.value = values.includes(chosen) ? chosen : "";
}

function matches(row) {
  const { status, kind, athlete, sport, search } = filters.elements;
  return (
    (!status.value || row.status === status.value) &&
    (!kind.value || row.kinds.includes(kind.value)) &&
    (!athlete.value || row.athlete === athlete.value) &&
    (!sport.value || row.sport === sport.value) &&
    [row.file, ...row.other_recordings].some((file) => file.toLowerCase().includes(search.value.trim().toLowerCase()))
  );
}

function rowElement(row) {
  const link = element(
    "a",
    { href: addressOf(row.workout_id), className: row.status, title: row.file },
    element("b", {}, row.file.split("/").pop()),
    element("span", { className: "status" }, STATUS[row.status] ?? `${row.n_open} open`),
    element("span", { className: "muted" }, describe(row)),
    element("span", { className: "kinds" }, row.kinds.join(", ").replaceAll("_", " ")),
  );
  if (row.workout_id === currentId) link.ariaCurrent = "true";
  return element("li", {}, link);
}

const placeOf = (id) => listed.findIndex((row) => row.workout_id === id);

function drawCounts() {
  const waiting = rows.filter((row) => row.status === "open").length.toLocaleString("en");
  const hidden = listed.length < rows.length ? `; ${listed.length.toLocaleString("en")} listed` : "";
  byId("count").textContent = rows.length ? `${plural(rows.length, "workout")}, ${waiting} open${hidden}` : "";
}

function draw() {
  const more = listed.length > limit ? [element("li", {}, button("Show more", "", showMore))] : [];
  byId("rows").replaceChildren(...listed.slice(0, limit).map(rowElement), ...more);
  drawCounts();
}

function showMore() {
  limit += PAGE_ROWS;
  draw();
}

function filter() {
  listed = rows.filter(matches);
  limit = PAGE_ROWS;
  draw();
}

/** With `all`, or when nothing needs a look, workouts of every status are listed. */
export function show(newRows, all) {
  rows = newRows;
  filters.hidden = byId("labels").hidden = !rows.length;
  fill(filters.elements.kind, rows.flatMap((row) => row.kinds));
  for (const name of ["athlete", "sport"]) fill(filters.elements[name], rows.map((row) => row[name]));
  if (all || !rows.some((row) => row.status === "open")) filters.elements.status.value = "";
  filter();
}

/** Make `row` the current one, with its latest counts. */
export function update(row) {
  const places = [currentId, row.workout_id].map(placeOf);
  currentId = row.workout_id;
  Object.assign(rows.find((each) => each.workout_id === currentId) ?? {}, row);
  if (places[1] === limit) showMore();
  for (const place of places.filter((each) => each >= 0 && each < limit)) {
    byId("rows").children[place].replaceWith(rowElement(listed[place]));
  }
  drawCounts();
  byId("rows").querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
}

/** The id of the listed workout `step` places from the current one, or of the first. */
export function neighbour(step) {
  const place = placeOf(currentId);
  return listed[place < 0 ? 0 : place + step]?.workout_id;
}

filters.oninput = filter;
filters.onsubmit = (event) => event.preventDefault();
