// The owner exports the library to the server's backup folder.
import { call, persist, sleep } from "./api.js";
import { element, fill, formFor, messageOf, panel, remark, update } from "./dom.js";
import { printMoment, toSentence } from "./format.js";

/**
 * @typedef {{folder: string | null, state: string, clip: string | null, progress: number, exported: number, kept: number,
 *   pruned: number, failed: number, error: string | null, ended_at: number | null}} Export
 */

/** @param {Export} run */
function describeRun({ state, clip, progress, exported, kept, pruned, failed, error, ended_at }) {
  if (state === "idle") return [remark("No export has been run from here since the server started.")];
  const counts = `${exported} exported, ${kept} unchanged, ${pruned} deleted, ${failed} failed.`;
  if (ended_at === null) return [element("p", {}, `Exporting ${clip ?? ""}…`), element("progress", { value: progress, ariaLabel: "Progress" }), remark(counts)];
  return [element("p", { className: error ? "problem" : "" }, error ? toSentence(error) : `Finished at ${printMoment(ended_at)}.`), remark(counts)];
}

/**
 * @param {HTMLElement} main
 * @param {AbortSignal} leaving
 */
export async function showBackup(main, leaving) {
  /** @type {Export} */
  const first = await call("GET", "/api/export");
  leaving.throwIfAborted();
  const status = element("div", { role: "status" }, ...describeRun(first));
  const prunes = element("input", { type: "checkbox" });
  const form = formFor(async () => update(status, ...describeRun(await call("POST", `/api/export?prune=${prunes.checked}`))),
    element("p", { className: "description" }, `It goes to ${first.folder} on the server.`),
    element("label", {}, prunes, " Also delete there what the library no longer has"),
    element("div", { className: "row" }, element("button", { className: "main" }, "Export now")), status);
  fill(main, element("h1", { className: "unseen" }, "Backup"), panel("Export the library",
    remark("An export has every clip and playlist as ordinary files, and is what a library is restored from. Each run copies only what has changed."),
    first.folder ? form : element("p", {}, "To export from here, start the server with “--export-to FOLDER”. On the server, “stripecast export LIBRARY --all FOLDER” does the same.")));

  async function follow() {
    for (;;) {
      await sleep(1, leaving);
      update(status, ...describeRun(await persist(() => call("GET", "/api/export"), leaving, (error) => update(status, remark(messageOf(error))))));
    }
  }
  if (first.folder) follow().catch((error) => leaving.aborted || update(status, remark(messageOf(error))));
}
