// Files that are dropped on the page, or chosen.

import * as api from "./api.js";
import { byId, element, plural, say } from "./dom.js";

const BYTES_A_MB = 2 ** 20;

async function send(files, max_mb) {
  const athlete = byId("owner").value.trim();
  const failures = [];
  for (const file of files) {
    say(`Sending ${file.name}…`, "busy");
    try {
      if (file.size > max_mb * BYTES_A_MB) throw new Error(`it is over ${max_mb} MB; raise max_upload_mb`);
      await file.slice(0, 1).arrayBuffer().catch(() => Promise.reject(new Error("it is a folder, or cannot be read")));
      await api.upload(athlete, file);
    } catch (error) {
      failures.push({ file: file.name, error: error.message });
    }
  }
  say(`Cleaning ${plural(files.length, "file")}…`, "busy");
  failures.push(...(await api.clean()).failures);
  byId("failures").replaceChildren(...failures.map(({ file, error }) => element("li", {}, `${file.split("/").pop()}: ${error}`)));
  say(failures.length ? `${plural(failures.length, "file")} could not be read.` : "Cleaned.", failures.length ? "error" : "done");
}

export function enable(max_mb, onCleaned) {
  const take = (files) => files.length && send([...files], max_mb).then(onCleaned).catch((error) => say(error.message, "error"));
  byId("drop").hidden = false;
  byId("files").onchange = ({ target }) => {
    take(target.files);
    target.value = "";
  };
  document.ondragover = (event) => {
    event.preventDefault();
    byId("drop-zone").className = "over";
  };
  document.ondragleave = () => (byId("drop-zone").className = "");
  document.ondrop = (event) => {
    event.preventDefault();
    byId("drop-zone").className = "";
    take(event.dataTransfer.files);
  };
}

/** A run's page takes no files. The browser would otherwise ignore them, or leave the page. */
export function refuse() {
  document.ondragover = (event) => event.preventDefault();
  document.ondrop = (event) => {
    event.preventDefault();
    say("This page shows a finished run, so the file was not added. To drop files, start hrlab serve without a folder.", "error");
  };
}
