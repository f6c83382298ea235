// Heart rate over effort and cadence, with findings and recoveries drawn on it.

import { byId, element } from "./dom.js";
import PALETTE from "./palette.js";

export const MARGIN = { l: 46, r: 40, t: 18, b: 24 };
const COLOURS = { ...PALETTE, effort: "#7b8794", ground: "#b9a88a" }; // a line needs a darker grey than an area
const STATE_COLOURS = {
  repair: COLOURS.repaired, report: COLOURS.fault, empty: COLOURS.fault, reject: COLOURS.rejected,
  pass: COLOURS.recovery, flagged: COLOURS.flagged, rejected: COLOURS.rejected, differ: COLOURS.reference,
};
const SHADES = { repair: "Finding, repaired", report: "Finding, not repaired", empty: "Finding, not repaired" };
const ZOOM_MARGIN_S = 120; // at least this much is shown on each side of an item
const [PANEL_SHARE, GAP_SHARE] = [0.155, 0.04]; // of the chart's height, for effort and for cadence
const LABEL_PX = 22; // the room that an item's number takes
const DAY_S = 86400;
const ZERO = "1970-01-01 00:00:00"; // times are dates to Plotly, which then picks round ticks

const chart = byId("chart");
let loading = null;
let shown = null;
let listeners = null;
let isBound = false;

/** Plotly is several megabytes, so the queue is shown before it is asked for. */
export function load() {
  return (loading ??= new Promise((onload, reject) => {
    const onerror = () => reject(new Error("The chart library could not be loaded."));
    document.head.append(element("script", { src: "/static/plotly.min.js", onload, onerror }));
  }));
}

const toDate = (seconds) => new Date(1000 * seconds).toISOString().slice(0, -1).replace("T", " ");

function toSeconds(date) {
  const [day, time = "00:00"] = date.split(" ");
  return Date.parse(`${day}T${time.includes(":") ? time : `${time}:00`}Z`) / 1000;
}

function line(y, name, unit, yaxis, color, style = {}, extra = {}) {
  const hovertemplate = `${name} <b>%{y:.${unit === "km/h" ? 1 : 0}f}</b> ${unit}<extra></extra>`;
  return y && { y, name, yaxis, hovertemplate, mode: "lines", line: { color, width: 1.2, ...style }, ...extra };
}

function traces(series) {
  const time = series.secs ? { x: series.secs.map(toDate) } : { x0: ZERO, dx: 1000 };
  const effort = series.power ? [series.power, "Power", "W"] : [series.speed, "Speed", "km/h"];
  const cadence = series.steps ? [series.steps, "Steps", "/min"] : [series.cadence, "Cadence", "rpm"];
  return [
    line(series.expected, "Expected", "bpm", "y", COLOURS.expected),
    line(series.reference, "Second sensor", "bpm", "y", COLOURS.reference, { width: 1 }, { opacity: 0.7 }),
    line(series.hr, "Recorded", "bpm", "y", COLOURS.measured),
    line(series.hr_repaired, "Repaired", "bpm", "y", COLOURS.repaired, { width: 2.2 }),
    line(...effort, "y2", COLOURS.effort, { width: 1 }),
    line(series.power_repaired, "Repaired power", "W", "y2", COLOURS.repaired, { width: 2 }),
    line(effort[0] && series.altitude, "Altitude", "m", "y4", COLOURS.ground, { width: 1 }),
    line(...cadence, "y3", COLOURS.effort, { width: 1 }),
  ].flatMap((trace) => (trace ? { ...trace, ...time } : []));
}

/** Power gets more room where it has a finding. */
function axes(series, items) {
  const axis = (text, domain) => ({
    title: { text, standoff: 4 }, domain, fixedrange: true, zeroline: false, gridcolor: "#eef1f4", nticks: domain[1] < 1 ? 3 : 7,
  });
  const panels = [
    (series.power || series.speed) && ["yaxis2", series.power ? "W" : "km/h"],
    (series.steps || series.cadence) && ["yaxis3", series.steps ? "steps" : "rpm"],
  ].filter(Boolean);
  const found = {};
  let foot = 0;
  for (const [key, unit] of panels.reverse()) {
    const height = key === "yaxis2" && items.some((item) => item.channel === "power") ? 2 * PANEL_SHARE : PANEL_SHARE;
    found[key] = axis(unit, [foot, foot + height]);
    foot += height + GAP_SHARE;
  }
  found.yaxis = axis("bpm", [foot, 1]);
  const ground = { overlaying: "y2", side: "right", showgrid: false, color: COLOURS.ground, tickformat: "d" };
  if (found.yaxis2) found.yaxis4 = { ...axis("m", found.yaxis2.domain), ...ground };
  return found;
}

export const labelOf = (item) => `${{ finding: "", interval: "R", span: "S" }[item.type]}${item.number}`;

const panelOf = (item) => (item.channel === "hr" ? "y domain" : "y2 domain");

/** A finding is a band over its channel. A recovery is a bar at the foot of heart rate, and a band once selected. */
function bands(items, selected) {
  return items.flatMap((item) => {
    const span = { type: "rect", x0: toDate(item.start_s), x1: toDate(item.end_s), yref: panelOf(item), y0: 0 };
    const band = { ...span, fillcolor: STATE_COLOURS[item.state], layer: "below", line: { width: 0 } };
    return [
      (item.type !== "interval" || item === selected) && { ...band, y1: 1, opacity: item === selected ? 0.22 : 0.11 },
      item.type === "interval" && { ...band, y1: 0.02, opacity: 0.8 },
    ].filter(Boolean);
  });
}

function label(item) {
  const color = STATE_COLOURS[item.state];
  const look = item === shown.selected ? { bgcolor: color, font: { color: "#fff" } } : { font: { color } };
  const place = { x: toDate(item.start_s), xanchor: "left", yref: panelOf(item), y: item.type === "interval" ? 0.02 : 1, yanchor: "bottom" };
  return { ...place, ...look, text: labelOf(item), showarrow: false, captureevents: true, borderpad: 1 };
}

/** What depends on the zoom: the numbers that have room, and a hover that takes its own second and no other. */
function atScale([first, last]) {
  const pxPerSecond = (size().width - MARGIN.l - MARGIN.r) / (last - first);
  const collide = (a, b) => a.type === b.type && a.channel === b.channel && Math.abs(a.start_s - b.start_s) * pxPerSecond < LABEL_PX;
  shown.labelled = [];
  for (const item of [shown.selected, ...shown.items].filter(Boolean)) {
    if (!shown.labelled.some((other) => collide(item, other))) shown.labelled.push(item);
  }
  return { annotations: shown.labelled.map(label), hoverdistance: Math.max(Math.ceil(pxPerSecond / 2), 2) };
}

function legendEntry(name, colour, className = "") {
  const entry = element("li", { className }, name);
  entry.style.setProperty("--own", colour);
  return entry;
}

function legend(data, items) {
  const lines = data.filter(({ yaxis }) => yaxis === "y").map(({ name, line }) => legendEntry(name, line.color));
  const shades = new Map(items.filter(({ state }) => state in SHADES).map(({ state }) => [SHADES[state], STATE_COLOURS[state]]));
  return [...lines, ...[...shades].map(([name, colour]) => legendEntry(name, colour, "shade"))];
}

/** The seconds at the left and right edges. */
export const range = () => chart.layout.xaxis.range.map(toSeconds);

export const isZoomed = () => Boolean(shown) && range()[1] - range()[0] < shown.duration_s - 1;

/** To an item, or without one to the whole workout. */
export function zoom(item) {
  if (!shown) return;
  const margin = item && Math.max(ZOOM_MARGIN_S, (item.end_s - item.start_s) / 3);
  const ends = item ? [Math.max(item.start_s - margin, 0), Math.min(item.end_s + margin, shown.duration_s)] : [0, shown.duration_s];
  Plotly.relayout(chart, { "xaxis.range": ends.map(toDate) });
}

function bind() {
  chart.on("plotly_relayout", (change) => {
    if (!("annotations" in change)) Plotly.relayout(chart, atScale(range()));
    listeners.onMove();
  });
  chart.on("plotly_doubleclick", () => zoom());
  chart.on("plotly_clickannotation", ({ index }) => listeners.onPick(shown.labelled[index]));
  chart.on("plotly_click", ({ points }) => {
    const second = shown.series.secs?.[points[0].pointIndex] ?? points[0].pointIndex;
    const under = shown.items.filter((item) => item.start_s <= second && second <= item.end_s);
    const [shortest] = under.sort((a, b) => a.end_s - a.start_s - (b.end_s - b.start_s));
    if (shortest) listeners.onPick(shortest);
  });
  new ResizeObserver(() => chart.offsetWidth && Plotly.relayout(chart, size())).observe(byId("stage"));
  isBound = true;
}

const size = () => ({ width: byId("stage").clientWidth, height: byId("stage").clientHeight });

export function listen(given) {
  listeners = given;
}

/** The zoom is kept for as long as the workout is the same. */
export async function draw(workout, items, selected) {
  await load();
  const { series, duration_s } = workout;
  const id = workout.recording.workout_id;
  const ends = shown?.id === id ? range() : [0, duration_s];
  const data = shown?.series === series ? chart.data : traces(series);
  shown = { id, series, duration_s, items, selected };
  byId("legend").replaceChildren(...legend(data, items));
  const format = duration_s > DAY_S ? "day %-d, %-H:%M:%S" : "%-H:%M:%S";
  const layout = {
    ...size(), ...axes(series, items), shapes: bands(items, selected), ...atScale(ends),
    margin: { ...MARGIN, autoexpand: false },
    font: { family: "system-ui, sans-serif", size: 11, color: "#52606d" },
    showlegend: false,
    hovermode: "x unified",
    hoversubplots: "axis",
    xaxis: {
      type: "date", range: ends.map(toDate), anchor: "free", position: 0, tickformat: format, hoverformat: format,
      gridcolor: "#eef1f4", tickangle: 0, spikethickness: 1, spikecolor: COLOURS.effort, spikemode: "across",
    },
  };
  await Plotly.react(chart, data, layout, { displayModeBar: false, doubleClick: false, showTips: false });
  if (!isBound) bind();
  listeners.onMove();
}
