// Uploads go one after the other, each with a card that outlasts the view.

import { authorization, call, encodeName, session } from "./api.js";
import { element, fill, messageOf, remark } from "./dom.js";

const POLL_MS = 500;
const DONE_SHOWN_MS = 5000;

let queue = Promise.resolve();

/**
 * The file's own name, with a number if a clip has that.
 * @param {File} file
 */
async function freeName(file) {
  const stem = file.name.replace(/(?<=.)\.[^.]*$/, "");
  /** @type {{clips: {name: string}[]}} */
  const { clips } = await call("GET", `/api/clips?q=${encodeURIComponent(stem)}`);
  let name = stem;
  for (let number = 2; clips.some((clip) => clip.name === name); number++) name = `${stem} (${number})`;
  return name;
}

/**
 * @param {File} file
 * @param {XMLHttpRequest} request
 * @param {(stage: string, done: number) => void} report
 * @returns {Promise<{name: string, notes: string[]}>}
 */
async function send(file, request, report) {
  const name = await freeName(file);
  const poll = setInterval(async () => {
    /** @type {{jobs: import("./api.js").Job[]}} */
    const { jobs } = await call("GET", "/api/jobs").catch(() => ({ jobs: [] }));
    const job = jobs.find((each) => each.name === name);
    if (job && job.stage !== "receiving" && request.readyState !== request.DONE) report(job.stage, job.progress);
  }, POLL_MS);
  return new Promise((resolve, reject) => {
    request.upload.onprogress = (event) => report("sending", event.loaded / Math.max(1, event.total));
    request.onloadend = () => {
      clearInterval(poll);
      if (request.status === 201) resolve(request.response);
      else reject(new Error(request.response?.error ?? "the connection was lost; the file may be too large"));
    };
    request.open("PUT", `/api/clips/${encodeName(name)}`);
    request.setRequestHeader("Authorization", authorization());
    request.responseType = "json";
    request.send(file);
  });
}

/** @param {File} file */
export function upload(file) {
  const request = new XMLHttpRequest();
  const bar = element("progress", { value: 0, ariaLabel: file.name });
  const status = element("div", { role: "status" }, remark("waiting"));
  const close = element("button", { className: "quiet" }, "Cancel");
  const title = element("div", { className: "row" }, element("strong", { className: "wide" }, file.name), close);
  const card = element("div", { className: "panel" }, title, bar, status);
  close.onclick = () => {
    card.remove();
    request.abort();
  };
  document.querySelector("#uploads")?.append(card);

  queue = queue.then(async () => {
    if (!card.isConnected) return;
    try {
      const clip = await send(file, request, (stage, done) => {
        bar.value = done;
        fill(status, remark(stage));
      });
      fill(status, ...[`Added as “${clip.name}”.`, ...clip.notes].map(remark));
      if (clip.notes.length === 0) setTimeout(() => card.remove(), DONE_SHOWN_MS);
      dispatchEvent(new Event("uploaded"));
    } catch (error) {
      fill(status, element("p", { className: "problem" }, messageOf(error)));
    }
    bar.hidden = true;
    fill(close, "Close");
  });
}

/** @param {() => void} askForToken */
export function acceptDrops(askForToken) {
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dropping"));
  addEventListener("drop", (event) => {
    document.body.classList.remove("dropping");
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    if (!session.owner) return askForToken();
    for (const file of event.dataTransfer.files) upload(file);
  });
}
