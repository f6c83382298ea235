// Start the page, and go from workout to workout. The address names the one that is open.

import * as api from "./api.js";
import * as chart from "./chart.js";
import { byId, inTurn, isBusy, say } from "./dom.js";
import * as queue from "./queue.js";
import * as uploads from "./uploads.js";
import * as workout from "./workout.js";

const hasTwoPanes = () => matchMedia("(min-width: 900px)").matches; // as in page.css
const complain = (error) => say(error.message, "error");
let known = new Set();

function route() {
  const id = decodeURIComponent(location.hash.slice(1));
  document.body.classList.toggle("viewing", Boolean(id));
  if (id) workout.open(id);
}

function go(id, otherwise = "") {
  if (!id) return say(otherwise);
  if (location.hash !== queue.addressOf(id)) history.pushState(null, "", queue.addressOf(id));
  route();
}

async function loadQueue() {
  const { title, store, simulated, max_upload_mb, rows } = await api.queue();
  byId("title").textContent = title;
  byId("store").textContent = store;
  byId("simulated").hidden = !simulated;
  byId("blank").textContent = rows.length ? "Choose a workout." : "Dropped files are cleaned on this machine, and shown here.";
  queue.show(rows, Boolean(max_upload_mb));
  if (max_upload_mb) uploads.enable(max_upload_mb, showDropped);
  else uploads.refuse();
  const added = rows.filter((row) => !known.has(row.workout_id));
  known = new Set(rows.map((row) => row.workout_id));
  return added;
}

async function showDropped() {
  const [added] = await loadQueue();
  if (added && (hasTwoPanes() || !byId("failures").children.length)) go(added.workout_id);
  else route();
}

const KEYS = {
  n: () => go(queue.neighbour(1), "This is the last workout in the list."),
  p: () => go(queue.neighbour(-1), "This is the first workout in the list."),
  "?": () => byId("help").showModal(),
};

document.onkeydown = (event) => {
  const isTyping = event.target.matches("input:not([type=checkbox]), select");
  if (isTyping && ["Enter", "Escape"].includes(event.key)) event.target.blur();
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey || byId("help").open) return;
  if (event.key === "Shift" || (event.repeat && isBusy())) return;
  inTurn(() => {
    if (event.key in KEYS) KEYS[event.key]();
    else if (byId("workout").offsetParent) workout.press(event);
  });
};
byId("next-workout").onclick = () => inTurn(KEYS.n);
byId("show-help").onclick = KEYS["?"];
byId("close-help").onclick = () => byId("help").close();
byId("back").onclick = () => (location.hash = "");
byId("labels").onclick = () => api.downloadLabels().catch(complain);
onhashchange = route;

try {
  await loadQueue();
  chart.load().catch(complain);
  const first = queue.neighbour(0);
  if (!location.hash && first && hasTwoPanes()) history.replaceState(null, "", queue.addressOf(first));
  route();
} catch (error) {
  byId("blank").textContent = error.message;
  complain(error);
}
