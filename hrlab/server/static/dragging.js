// Dragging on the chart: the ends of the selected item, and the span of a missed fault.

import { MARGIN, range } from "./chart.js";
import { byId, clock } from "./dom.js";

const MIN_DRAG_PX = 4; // less is a click
const overlay = byId("overlay");
const dragged = byId("dragged");
const handles = { start_s: byId("start-handle"), end_s: byId("end-handle") };
let item = null;
let duration_s = 0;

overlay.style.inset = `${MARGIN.t}px ${MARGIN.r}px ${MARGIN.b}px ${MARGIN.l}px`;

function secondAt(event) {
  const [first, last] = range();
  const box = overlay.getBoundingClientRect();
  const share = Math.min(Math.max((event.clientX - box.left) / box.width, 0), 1);
  return Math.min(Math.max(Math.round(first + share * (last - first)), 0), duration_s);
}

function percentAt(second) {
  const [first, last] = range();
  return (100 * (second - first)) / (last - first);
}

/** Shows the span from `anchor_s` to the pointer, then calls `done` with the second where it was let go. */
function follow(down, anchor_s, done) {
  const target = down.currentTarget;
  const stop = () => {
    target.onpointermove = target.onpointerup = target.onpointercancel = null;
    dragged.hidden = true;
  };
  down.stopPropagation();
  down.preventDefault();
  target.setPointerCapture(down.pointerId);
  target.onpointercancel = stop;
  target.onpointermove = (event) => {
    const ends = [anchor_s, secondAt(event)].map(percentAt);
    Object.assign(dragged, { hidden: false, textContent: clock(secondAt(event)) });
    dragged.style.left = `${Math.max(Math.min(...ends), 0)}%`;
    dragged.style.right = `${Math.max(100 - Math.max(...ends), 0)}%`;
  };
  target.onpointerup = (event) => {
    stop();
    if (Math.abs(event.clientX - down.clientX) >= MIN_DRAG_PX) done(secondAt(event));
  };
}

export function listen({ onMark, onMoveEnd }) {
  overlay.onpointerdown = (down) => {
    const from = secondAt(down);
    follow(down, from, (to) => from !== to && onMark(Math.min(from, to), Math.max(from, to)));
  };
  for (const [end, handle] of Object.entries(handles)) {
    const other = end === "start_s" ? "end_s" : "start_s";
    handle.onpointerdown = (down) => follow(down, item[other], (second) => onMoveEnd({ [end]: second }));
  }
}

/** While marking, the overlay takes the drags that would zoom the chart. */
export const setMarking = (isOn) => overlay.classList.toggle("marking", isOn);

/** A recovery has one handle, since its end is measured. */
export function placeHandles(selected, workoutDuration_s) {
  [item, duration_s] = [selected, workoutDuration_s];
  for (const [end, handle] of Object.entries(handles)) {
    const percent = item?.movable && (end === "start_s" || item.type === "finding") ? percentAt(item[end]) : NaN;
    handle.hidden = !(percent >= -0.01 && percent <= 100.01);
    handle.style.left = `${percent}%`;
  }
}
