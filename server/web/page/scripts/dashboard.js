// What the server is doing, second by second.
import { request, sleep } from "./api.js";
import { element, fill, messageOf, panel, remark, update } from "./dom.js";
import { nameDisks, printCount, printMoment, printSize } from "./format.js";
import { drawFinding, drawHealth } from "./health.js";
import { addressOf } from "./place.js";
import { makePlot } from "./plot.js";
import { drawRound } from "./round.js";

/**
 * @typedef {import("./api.js").Stats & {time: number}} Sample
 * @typedef {{now: Sample, round: import("./round.js").Round, jobs: import("./api.js").Job[]}} Reading
 */

const INTERVAL_SECONDS = 1;
const TIMEOUT_MS = 3000;
// A longer time between two samples is an outage, or a tab that was hidden.
const MAX_STEP_SECONDS = 5;
const MINUTE = 60;

/** @returns {Promise<Reading>} */
async function read() {
  const get = async (/** @type {string} */ name) => (await request("GET", `/api/${name}`, { timeout: TIMEOUT_MS })).reply;
  const [stats, round, { jobs }] = await Promise.all(["stats", "round", "jobs"].map(get));
  return { now: { ...stats, time: performance.now() / 1000 }, round, jobs };
}

/** @param {Sample} stats */
function figures(stats) {
  const since = `since ${printMoment(stats.started_at)}`;
  const hasRoom = !stats.limit && stats.safety !== "damaged";
  const free = stats.disks.reduce((sum, disk) => sum + (disk.bytes_free ?? 0), 0);
  const all = [
    ["Viewers", stats.viewers, "now"],
    ["Hiccups", stats.hiccups, since],
    ["Failed views", stats.failed_views, since],
    ["Refused", stats.refused, since],
    ["Start-up", stats.startup_p95_ms > 0 ? `${Math.ceil(stats.startup_p95_ms)} ms` : "none", "95th percentile"],
    ["Disk load", `${Math.round(100 * stats.disk_load)} %`, hasRoom ? "of what the disks can do" : stats.limit ? `limit: ${stats.limit}` : "of the disks that are left"],
    ["Free space", printSize(free), "before copies"],
  ];
  return all.map(([name, value, note]) => element("div", { className: "panel" }, element("dt", { className: "faint" }, String(name)),
    element("dd", {}, String(value)), element("dd", { className: "faint" }, String(note))));
}

/**
 * @param {Sample} now
 * @param {Sample | undefined} before
 */
function diskTable(now, before) {
  const names = nameDisks(now.disks);
  const rows = now.disks.map((disk) => {
    const earlier = before?.disks.find((each) => each.id === disk.id);
    const rate = (/** @type {"busy_seconds" | "bytes_read"} */ field) => (before && earlier ? (disk[field] - earlier[field]) / (now.time - before.time) : 0);
    const busy = Math.min(1, rate("busy_seconds"));
    return element("tr", {},
      element("th", { title: disk.path, scope: "row" }, names.get(disk.id)),
      element("td", { className: `state ${disk.state}` }, disk.state),
      element("td", {}, element("progress", { value: busy, ariaLabel: "Busy" }), earlier ? `${Math.round(100 * busy)} %` : "–"),
      element("td", {}, earlier ? `${printSize(rate("bytes_read"))}/s` : "–"),
      element("td", {}, printSize(disk.bytes_stored)),
      element("td", {}, disk.bytes_free === null ? "–" : printSize(disk.bytes_free)),
      element("td", {}, String(disk.errors)));
  });
  const head = ["Disk", "State", "Busy", "Reading", "Stored", "Free", "Errors"].map((name) => element("th", {}, name));
  return element("table", {}, element("tr", {}, ...head), ...rows);
}

/** @param {Sample} stats */
function mostWatched({ most_watched: clips }) {
  const rows = clips.map(({ clip, viewers }) => element("li", {}, element("a", { href: addressOf({ view: "clip", name: clip }) }, clip),
    element("span", { className: "faint" }, printCount(viewers, "viewer"))));
  return rows.length > 0 ? element("ol", { className: "ranking" }, ...rows) : remark("Nobody is watching.");
}

/** @param {import("./api.js").Job} job */
const jobPanel = ({ name, stage, progress }) =>
  panel(`${name ?? "Disks"}: ${stage}, ${Math.round(100 * progress)} %`, element("progress", { value: progress, ariaLabel: stage }));

/**
 * @param {HTMLElement} main
 * @param {AbortSignal} leaving
 */
export async function showDashboard(main, leaving) {
  const first = await read();
  leaving.throwIfAborted();
  const health = element("div", { className: "pair" });
  const summary = element("dl", { className: "figures" });
  const jobList = element("div", { className: "pair" });
  const audience = makePlot("Viewers", ["viewers"], leaving);
  const trouble = makePlot("Trouble, a second", ["newcomers refused", "views failed", "hiccups"], leaving);
  const traffic = makePlot("Sent, Mb/s", ["Mb/s"], leaving);
  const plots = [audience, trouble, traffic];
  const disks = element("div", { className: "scroller", tabIndex: 0, role: "group", ariaLabel: "Disks" });
  const [watched, matching] = [element("div"), element("div")];
  const tables = element("div", { className: "pair" }, panel("Disks", disks),
    element("div", { className: "stack" }, panel("Most watched now", watched), panel("The latest round's matching", matching)));
  fill(main, element("h1", { className: "unseen" }, "Dashboard"), health, jobList, summary,
    element("div", { className: "plots" }, ...plots.map((plot) => plot.panel)), tables);

  /** @type {Sample[]} Of the last minute, and of this run of the server. */
  let recent = [];
  let lastHeard = Date.now();

  /** @param {Reading} reading */
  function draw({ now, round, jobs }) {
    recent = recent.filter((each) => each.started_at === now.started_at && each.time > now.time - MINUTE);
    const before = recent.findLast((each) => each.time > now.time - MAX_STEP_SECONDS && !summary.hidden);
    if (before) {
      const rate = (/** @type {"refused" | "failed_views" | "hiccups" | "bytes_sent"} */ field) => (now[field] - before[field]) / (now.time - before.time);
      audience.add(now.time, now.viewers);
      trouble.add(now.time, rate("refused"), rate("failed_views"), rate("hiccups"));
      traffic.add(now.time, (rate("bytes_sent") * 8) / 1e6);
    } else {
      plots.forEach((plot) => plot.add(now.time));
    }
    recent.push(now);
    lastHeard = Date.now();
    update(health, ...drawHealth(now, recent[0]));
    update(jobList, ...jobs.map(jobPanel));
    update(summary, ...figures(now));
    update(disks, diskTable(now, before));
    update(watched, mostWatched(now));
    update(matching, ...drawRound(round, nameDisks(now.disks)));
    summary.hidden = tables.hidden = false;
    jobList.hidden = jobs.length === 0;
  }

  /** @param {unknown} error */
  function drawSilence(error) {
    plots.forEach((plot) => plot.add(performance.now() / 1000));
    update(health, drawFinding({ level: "bad", headline: "The server's state is unknown",
      details: [messageOf(error), `It was last heard from at ${printMoment(lastHeard / 1000)}. This page keeps trying.`] }));
    summary.hidden = tables.hidden = jobList.hidden = true;
  }

  async function follow() {
    for (;;) {
      await sleep(INTERVAL_SECONDS, leaving);
      await read().then((reading) => leaving.aborted || draw(reading), (error) => leaving.aborted || drawSilence(error));
    }
  }

  draw(first);
  follow().catch((error) => leaving.aborted || reportError(error));
}
