// Requests to the server, each with the token from the page's address.

import { element } from "./dom.js";

const token = new URLSearchParams(location.search).get("token");
export const CONFLICT = 409;

async function request(path, options = {}) {
  let response;
  try {
    response = await fetch(`/api/${path}`, { ...options, headers: { Authorization: `Bearer ${token}` } });
  } catch {
    throw new Error("The server does not answer. Start hrlab serve again, and open the address that it prints.");
  }
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({}));
  const message = typeof detail === "string" ? detail : "The server failed; its terminal says why.";
  throw Object.assign(new Error(message), { status: response.status });
}

const json = async (path, options) => (await request(path, options)).json();
const workoutPath = (id) => `workouts/${encodeURIComponent(id)}`;

async function save(path) {
  const response = await request(path);
  const download = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
  const href = URL.createObjectURL(await response.blob());
  element("a", { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

export const queue = () => json("queue");
export const workout = (id) => json(workoutPath(id));
export const decide = (id, order) => json(`${workoutPath(id)}/decisions`, { method: "POST", body: JSON.stringify(order) });
export const download = (id, format) => save(`${workoutPath(id)}/file?format=${format}`);
export const downloadLabels = () => save("labels");
export const clean = () => json("uploads/clean", { method: "POST" });

export function upload(athlete, file) {
  return json(`uploads?${new URLSearchParams({ athlete, name: file.name })}`, { method: "PUT", body: file });
}
