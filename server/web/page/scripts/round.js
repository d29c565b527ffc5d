// A round's matching as a bipartite graph: the most urgent reads on the left, the disks on the right.

import { remark, shape } from "./dom.js";
import { shorten } from "./format.js";

/** @typedef {{seconds_ago: number | null, reads: {clip: string | null, disks: number[], chosen: number[]}[]}} Round */

const WIDTH = 520;
const MARGIN = 160;
const ROW = 15;
const LONGEST_LABEL = 22;

/**
 * @param {Round} round
 * @param {Map<number, string>} diskNames
 */
export function drawRound({ seconds_ago, reads }, diskNames) {
  if (seconds_ago === null) return [remark("No round has run yet.")];
  const involved = new Set(reads.flatMap((read) => read.disks));
  const disks = [...diskNames.keys()].filter((id) => diskNames.size <= 24 || involved.has(id));
  const height = Math.max(12, reads.length, disks.length) * ROW;
  const readY = (/** @type {number} */ index) => ((index + 0.5) * height) / reads.length;
  const diskY = (/** @type {number} */ id) => ((disks.indexOf(id) + 0.5) * height) / disks.length;

  const lines = reads.flatMap((read, index) => read.disks.filter((id) => disks.includes(id)).map((id) =>
    shape("path", {
      class: read.chosen.includes(id) ? "chosen" : "",
      d: `M${MARGIN} ${readY(index)} C${WIDTH / 2} ${readY(index)} ${WIDTH / 2} ${diskY(id)} ${WIDTH - MARGIN} ${diskY(id)}`,
    })));
  const left = reads.flatMap((read, index) => [
    shape("circle", { cx: MARGIN, cy: readY(index), r: 4, class: read.chosen.length > 0 ? "" : "waiting" }),
    shape("text", { x: MARGIN - 10, y: readY(index), "text-anchor": "end" }, shorten(read.clip ?? "(repair or scrub)", LONGEST_LABEL))]);
  const right = disks.flatMap((id) => [
    shape("circle", { cx: WIDTH - MARGIN, cy: diskY(id), r: 6 }),
    shape("text", { x: WIDTH - MARGIN + 12, y: diskY(id) }, diskNames.get(id))]);

  const summary = `Its most urgent reads, ${Math.round(seconds_ago)} s ago. Each could take any of its lines, and got the bold one. `
    + "One with a hollow dot got none, and waits for a later round.";
  const attributes = { class: "round", viewBox: `0 0 ${WIDTH} ${height}`, role: "img", "aria-label": summary };
  return [shape("svg", attributes, ...lines, ...left, ...right), remark(summary)];
}
