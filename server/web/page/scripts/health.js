// The dashboard's first lines: is the library safe, and are the viewers all right?
import { element } from "./dom.js";
import { nameDisks, printCount, printDuration, printMoment, printSome, toSentence } from "./format.js";

/**
 * @typedef {import("./api.js").Stats} Stats
 * @typedef {{level: "good" | "warn" | "bad", headline: string, details: (string | false | null)[]}} Finding
 */

/** @type {Record<string, string>} */
const LIMITS = {
  disks: "the disks have no time for more",
  memory: "the cache has no room for more",
  network: "the network link is full",
  cpu: "the processor is busy",
  draining: "the server is stopping",
};

const RECENT_SECONDS = 30;

/** @param {Stats} stats */
function describeRepair({ recovery, repair }) {
  const takes = recovery?.takes_s ? `about ${printDuration(recovery.takes_s)}` : "";
  if (recovery?.obstacle) return `Repair cannot make it safe: ${toSentence(recovery.obstacle).replace(/^./, (first) => first.toLowerCase())}`;
  if (repair?.task === "repairing") return `Repair is under way${takes && `, and will take ${takes} more`}.`;
  if (typeof recovery?.starts_in_s !== "number") return null;
  return `Repair starts in ${printDuration(recovery.starts_in_s)} unless the disk is back by then${takes && `, and will take ${takes}`}.`;
}

/**
 * @param {Stats} stats
 * @returns {Finding}
 */
function judgeLibrary(stats) {
  const names = nameDisks(stats.disks);
  const away = ["missing", "failed", "inaccessible"].map((state) => {
    const disks = stats.disks.filter((disk) => disk.state === state).map((disk) => names.get(disk.id) ?? "");
    return disks.length > 0 && (disks.length > 1 ? `The disks ${printSome(disks)} are ${state}.` : `The disk ${disks[0]} is ${state}.`);
  });
  const counts = `${printCount(stats.damaged_clips, "clip")} damaged, ${stats.endangered_clips.toLocaleString("en")} endangered.`;
  if (stats.safety !== "safe") {
    const isDamaged = stats.safety === "damaged";
    return { level: isDamaged ? "bad" : "warn", headline: isDamaged ? "The library is damaged" : "The library is at risk",
      details: [counts, ...away, describeRepair(stats)] };
  }
  if (stats.origin?.state === "away")
    return { level: "warn", headline: "The origin is away", details: [`${stats.origin.url} does not answer, so only what is on this node's disks plays.`, ...away] };
  const isAgain = stats.safety_since > stats.started_at + 1;
  return { level: "good", headline: isAgain ? "The library is safe again" : "The library is safe",
    details: [isAgain ? `Every clip has had all its copies since ${printMoment(stats.safety_since)}.` : "No clip is damaged or endangered.", ...away] };
}

/**
 * @param {Stats} stats
 * @param {Stats} earlier About a minute ago.
 * @returns {Finding}
 */
function judgeViewers(stats, earlier) {
  const names = nameDisks(stats.disks);
  const failed = stats.failed_views - earlier.failed_views;
  const hiccups = stats.hiccups - earlier.hiccups;
  const refused = stats.refused - earlier.refused;
  const bottleneck = stats.bottleneck && stats.bottleneck.seconds_ago < RECENT_SECONDS ? stats.bottleneck : null;
  const busy = stats.disks.filter((disk) => bottleneck?.disks.includes(disk.path)).map((disk) => names.get(disk.id) ?? "");
  const details = [
    `${printCount(stats.viewers, "viewer")} now.`,
    stats.failed_views > 0 && `${printCount(stats.failed_views, "view")} failed since ${printMoment(stats.started_at)}.`,
    hiccups > 0 && `${printCount(hiccups, "hiccup")} in the last minute.`,
    stats.limit ? `Newcomers are refused, because ${LIMITS[stats.limit]}.` : refused > 0 && `${printCount(refused, "newcomer")} refused in the last minute.`,
    bottleneck && `${busy.length === stats.disks.length ? "All disks" : printSome(busy)} fell behind on ${printSome(bottleneck.clips)}.`,
    stats.waiting_views > 0 && `The newest ${printCount(stats.waiting_views, "view")} must wait, so that the rest stay smooth.`,
  ];
  if (failed > 0) return { level: "bad", headline: "Views are failing", details };
  if (stats.safety === "damaged") return { level: "bad", headline: "Some clips cannot be watched", details };
  if (stats.limit === "draining") return { level: "warn", headline: "The server is stopping", details };
  if (hiccups > 0) return { level: "warn", headline: "Viewers are stalling", details };
  if (stats.limit || refused > 0) return { level: "warn", headline: "Newcomers are being refused", details };
  return { level: "good", headline: "The viewers are all right", details };
}

/** @param {Finding} finding */
export const drawFinding = ({ level, headline, details }) =>
  element("section", { className: `panel finding ${level}` }, element("h2", {}, headline),
    element("p", {}, ...details.flatMap((each) => (each ? [element("span", {}, `${each} `)] : []))));

/**
 * @param {Stats} stats
 * @param {Stats} earlier
 */
export const drawHealth = (stats, earlier) => [judgeLibrary(stats), judgeViewers(stats, earlier)].map(drawFinding);
