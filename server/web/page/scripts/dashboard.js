// What the server is doing, second by second.

import uPlot from "/assets/uPlot.esm.js";
import { call, nameDisks } from "./api.js";
import { colour, element, fill, messageOf, panel, printSize, remark } from "./dom.js";
import { drawRound } from "./round.js";

/**
 * @typedef {{viewers: number, hiccups: number, refused: number, waiting_views: number, bytes_sent: number,
 *   startup_p95_ms: number, disk_load: number, disks: import("./api.js").Disk[],
 *   bottleneck: {seconds_ago: number, disks: string[], clips: string[]} | null}} Stats
 * @typedef {Stats & {time: number}} Sample
 */

const INTERVAL_MS = 1000;
const SAMPLES_KEPT = 300;
const PLOT_HEIGHT = 170;

/**
 * @param {string} title
 * @param {string[]} labels
 * @param {AbortSignal} leaving
 */
function makePlot(title, labels, leaving) {
  const holder = element("div");
  const axis = { stroke: colour("--faint"), grid: { stroke: colour("--line"), width: 1 }, ticks: { show: false } };
  const colours = [colour("--accent"), colour("--bad")];
  /** @type {number[][]} */
  const columns = [[], ...labels.map(() => [])];
  const plot = new uPlot({
    width: 300,
    height: PLOT_HEIGHT,
    legend: { live: false, show: labels.length > 1 },
    cursor: { show: false },
    scales: {
      x: { time: false, range: (_, first) => [Math.min(-60, first ?? 0), 0] },
      y: { range: (_, __, most) => [0, Math.max(5, (most ?? 0) * 1.15)] },
    },
    axes: [{ ...axis, size: 28, values: (_, ticks) => ticks.map((tick) => (tick === 0 ? "now" : `${tick} s`)) }, axis],
    series: [{}, ...labels.map((label, index) => ({ label, stroke: colours[index], width: 2, points: { show: false } }))],
  }, [[]], holder);
  const watcher = new ResizeObserver(() => plot.setSize({ width: holder.clientWidth, height: PLOT_HEIGHT }));
  watcher.observe(holder);
  leaving.addEventListener("abort", () => {
    watcher.disconnect();
    plot.destroy();
  });
  return {
    panel: panel(title, holder),
    /** @param {number[]} row The time, and a value for each label. */
    add(...row) {
      columns.forEach((column, index) => column.push(row[index]) > SAMPLES_KEPT && column.shift());
      plot.setData([columns[0].map((time) => time - row[0]), ...columns.slice(1)]);
    },
  };
}

/** @param {Stats} stats */
function figures(stats) {
  const all = {
    Viewers: stats.viewers,
    Hiccups: stats.hiccups,
    "Start-up, 95 %": `${Math.round(stats.startup_p95_ms)} ms`,
    "Disk headroom": `${Math.max(0, Math.round(100 * (1 - stats.disk_load)))} %`,
    Refused: stats.refused,
  };
  return Object.entries(all).map(([name, value]) =>
    element("div", { className: "panel" }, element("dt", { className: "faint" }, name), element("dd", {}, String(value))));
}

/**
 * @param {Sample} now
 * @param {Sample} before
 */
function diskTable(now, before) {
  const names = nameDisks(now.disks);
  const seconds = Math.max(0.001, now.time - before.time);
  const rows = now.disks.map((disk) => {
    const earlier = before.disks.find((each) => each.id === disk.id) ?? disk;
    const busy = Math.max(0, Math.min(1, (disk.busy_seconds - earlier.busy_seconds) / seconds));
    return element("tr", {},
      element("td", { title: disk.path }, names.get(disk.id)),
      element("td", { className: `state ${disk.state}` }, disk.state),
      element("td", {}, element("progress", { value: busy, ariaLabel: "Busy" }), `${Math.round(100 * busy)} %`),
      element("td", {}, `${printSize(Math.max(0, disk.bytes_read - earlier.bytes_read) / seconds)}/s`),
      element("td", {}, printSize(disk.bytes_stored)),
      element("td", {}, String(disk.errors)));
  });
  const head = ["Disk", "State", "Busy", "Reading", "Stored", "Errors"].map((name) => element("th", {}, name));
  return element("table", {}, element("tr", {}, ...head), ...rows);
}

/**
 * @param {Stats} stats
 * @param {import("./api.js").Job[]} jobs
 */
function notices({ bottleneck, waiting_views }, jobs) {
  const isRecent = bottleneck !== null && bottleneck.seconds_ago < 30;
  return [
    ...jobs.map((job) => panel(`${job.name ?? "Disks"}: ${job.stage}, ${Math.round(100 * job.progress)} %`,
      element("progress", { value: job.progress, ariaLabel: job.stage }))),
    isRecent && panel("The disks are falling behind",
      remark(`Busy: ${bottleneck.disks.join(", ")}`), remark(`Wanted from them: ${bottleneck.clips.join(", ")}`),
      waiting_views > 0 && remark(`The newest ${waiting_views} views wait, so that the rest stay smooth.`)),
  ];
}

/**
 * @param {HTMLElement} main
 * @param {AbortSignal} leaving
 */
export function showDashboard(main, leaving) {
  const summary = element("dl", { className: "figures" });
  const alerts = element("div", { className: "pair", hidden: true });
  const audience = makePlot("Audience", ["viewers", "hiccups a second"], leaving);
  const traffic = makePlot("Sent, Mb/s", ["Mb/s"], leaving);
  const disks = element("div", { className: "scroller" });
  const round = element("div");
  fill(main, summary, alerts, element("div", { className: "pair" },
    audience.panel, traffic.panel, panel("Disks", disks), panel("The latest round's matching", round)));

  /** @type {Sample | undefined} */
  let before;
  async function refresh() {
    try {
      const [stats, matching, { jobs }] = await Promise.all(["stats", "round", "jobs"].map((name) => call("GET", `/api/${name}`)));
      if (leaving.aborted) return;
      /** @type {Sample} */
      const now = { ...stats, time: performance.now() / 1000 };
      if (before) {
        const seconds = now.time - before.time;
        audience.add(now.time, now.viewers, Math.max(0, now.hiccups - before.hiccups) / seconds);
        traffic.add(now.time, (Math.max(0, now.bytes_sent - before.bytes_sent) * 8) / 1e6 / seconds);
      }
      fill(summary, ...figures(now));
      fill(alerts, ...notices(now, jobs));
      fill(disks, diskTable(now, before ?? now));
      fill(round, ...drawRound(matching, nameDisks(now.disks)));
      before = now;
    } catch (error) {
      fill(alerts, element("p", { className: "panel problem", role: "alert" }, messageOf(error)));
    }
    alerts.hidden = alerts.childElementCount === 0;
    setTimeout(() => leaving.aborted || refresh(), INTERVAL_MS);
  }
  refresh();
}
