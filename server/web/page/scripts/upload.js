// Uploads are sent one after the other, each with a card that outlasts the view.
import { element, fill, messageOf, remark } from "./dom.js";
import { readEntry, sortFiles, withoutExtension } from "./dropped.js";
import { printSome, toSentence } from "./format.js";
import { addressOf, currentPlace } from "./place.js";
import { can, logins, session } from "./session.js";
import { Transfer } from "./transfer.js";

const cards = /** @type {HTMLElement} */ (document.querySelector("#uploads"));
let queue = Promise.resolve();
// Those that the server does not have all of yet.
let unsent = 0;

addEventListener("beforeunload", (event) => unsent > 0 && event.preventDefault());
logins.addEventListener("change", () => session.key || cards.querySelectorAll("button").forEach((close) => close.click()));

/** @param {string} title */
function addCard(title) {
  const bar = element("progress", { value: 0, ariaLabel: title });
  const status = element("div", { className: "wide", role: "status" }, remark("waiting"));
  const close = element("button", { className: "quiet" }, "Cancel");
  const card = element("div", { className: "panel row" }, element("strong", {}, title), status, bar, close);
  const cancelling = new AbortController();
  close.onclick = () => {
    card.remove();
    cancelling.abort();
  };
  cards.append(card);
  return {
    signal: cancelling.signal,
    /** @type {import("./transfer.js").Report} */
    report(stage, done = bar.value) {
      bar.value = done;
      if (status.textContent !== stage) fill(status, remark(stage));
    },
    /** @param {import("./dom.js").Child[]} children */
    finish(...children) {
      fill(status, ...children);
      bar.remove();
      fill(close, "Close");
    },
  };
}

/**
 * @param {import("./dropped.js").BroughtVideo} video
 * @param {string} folder
 */
async function upload(video, folder) {
  const card = addCard(video.path);
  const transfer = new Transfer(video, folder + withoutExtension(video.path), card.signal, card.report);
  ++unsent;
  const sending = queue.then(() => transfer.send()).finally(() => --unsent);
  queue = sending.catch(() => {});
  try {
    await sending;
    const { name, notes } = await transfer.waitForClip();
    card.finish(element("p", {}, "Added as ", element("a", { href: addressOf({ view: "clip", name }) }, name)), ...notes.map(toSentence).map(remark));
    dispatchEvent(new Event("uploaded"));
    transfer.end(true);
  } catch (error) {
    card.finish(element("p", { className: "problem" }, messageOf(error)));
    transfer.end(false);
  }
}

/**
 * Into the folder that is open, or else the one that the key is for.
 * @param {import("./dropped.js").BroughtFile[]} files
 */
function uploadAll(files) {
  const { view, name } = currentPlace();
  const { videos, others } = sortFiles(files);
  const open = view === "folder" && name ? `${name}/` : "";
  for (const video of videos) upload(video, can("upload", open) ? open : (session.key?.under ?? open));
  if (others.length > 0)
    addCard(printSome(others)).finish(remark("Left out, as no video. Subtitles and posters must be uploaded together with their video."));
}

export function makeUploadButtons() {
  return [false, true].flatMap((webkitdirectory) => {
    const picker = element("input", { type: "file", multiple: true, webkitdirectory, hidden: true });
    picker.onchange = () => {
      uploadAll([...(picker.files ?? [])].map((file) => ({ file, path: file.webkitRelativePath || file.name })));
      picker.value = "";
    };
    const properties = { className: webkitdirectory ? "" : "main", onclick: () => picker.click() };
    return [element("button", properties, webkitdirectory ? "Upload a folder" : "Upload"), picker];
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
  addEventListener("drop", async (event) => {
    document.body.classList.remove("dropping");
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    if (!session.key) return askForToken();
    const reading = [...event.dataTransfer.items].map((item) => {
      const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
      return entry ? readEntry(entry) : file ? [{ file, path: file.name }] : [];
    });
    await Promise.all(reading).then((all) => uploadAll(all.flat()), (error) => addCard("What was dropped").finish(remark(messageOf(error))));
  });
}
