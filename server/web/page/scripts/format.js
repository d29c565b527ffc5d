// Numbers and names as people read them.

/** @param {number} seconds */
export function printTime(seconds) {
  const whole = Number.isFinite(seconds) ? Math.floor(seconds) : 0;
  const two = (/** @type {number} */ part) => String(part % 60).padStart(2, "0");
  const minutes = Math.floor(whole / 60);
  return `${minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes)}`}:${two(whole)}`;
}

/**
 * Such as "90.5" or "1:30.5". NaN for anything else.
 * @param {string} text
 */
export const parseTime = (text) => text.split(":").reduce((seconds, part) => 60 * seconds + Number(part), 0);

/**
 * As the server takes it back, to the millisecond.
 * @param {number} seconds
 */
export function printExactTime(seconds) {
  const milliseconds = Math.round(1000 * seconds);
  return printTime(milliseconds / 1000) + `.${String(milliseconds % 1000).padStart(3, "0")}`.replace(/\.?0*$/, "");
}

/** @param {number} seconds */
export function printDuration(seconds) {
  if (seconds < 90) return `${Math.max(1, Math.round(seconds))} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** @param {number} seconds Since 1970. */
export function printMoment(seconds) {
  const moment = new Date(1000 * seconds);
  const isToday = moment.toDateString() === new Date().toDateString();
  return moment.toLocaleString([], { timeStyle: "short", dateStyle: isToday ? undefined : "medium" });
}

/** @param {number} bytes */
export function printSize(bytes) {
  const step = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  const count = bytes / 1024 ** step;
  return `${count.toFixed(step > 1 && count < 100 ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][step]}`;
}

/**
 * @param {number} count
 * @param {string} noun
 */
export const printCount = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @param {{views: number, watched_s: number}} clip */
export const printViews = ({ views, watched_s }) => printCount(views, "view") + (watched_s >= 1 ? `, ${printDuration(watched_s)} watched` : "");

/**
 * The first few, and how many more there are.
 * @param {string[]} names
 */
export const printSome = (names) => (names.length > 4 ? `${names.slice(0, 3).join(", ")} and ${names.length - 3} more` : names.join(", "));

/**
 * The server's words come without a capital or a full stop, and may advise flags that only its commands have.
 * @param {string} text
 */
export function toSentence(text) {
  const clauses = text.trim().split("; ");
  const words = clauses.filter((clause, index) => index === 0 || !/(^| )(--\w|`)/.test(clause)).join("; ");
  return `${words.replace(/^(?:it|its|the|a|an|that|this|there|you|start|end|these|converted|track|somebody|all) /, (first) => first[0].toUpperCase() + first.slice(1))}.`;
}

/**
 * Keeps both ends, since names tend to differ in their last letters.
 * @param {string} text
 * @param {number} length
 */
export function shorten(text, length) {
  const letters = [...text];
  const head = Math.floor(length / 3);
  return letters.length > length ? `${letters.slice(0, head).join("")}…${letters.slice(head + 1 - length).join("")}` : text;
}

/**
 * Each disk's path from where the paths differ, without what they share at their ends.
 * @param {import("./api.js").Disk[]} disks
 */
export function nameDisks(disks) {
  const paths = disks.map((disk) => disk.path.split("/"));
  const isShared = (/** @type {number} */ at) => paths.every((path) => path.length > 1 && path.at(at) === paths[0].at(at));
  while (paths.length > 0 && isShared(0)) paths.forEach((path) => path.shift());
  while (paths.length > 0 && isShared(-1)) paths.forEach((path) => path.pop());
  return new Map(paths.map((path, index) => [disks[index].id, shorten(path.join("/"), 20)]));
}
