// One clip: its player, its links and where its blocks are.

import { call, encodeName, nameDisks, session } from "./api.js";
import { ask, colour, element, fill, messageOf, panel, printSize, printTime, remark } from "./dom.js";
import { describeClip } from "./library.js";
import { makePlayer } from "./player.js";

/** @typedef {import("./api.js").Clip & {block_size: number, blocks: number[][]}} Details */

const LIVES = [["1h", "for an hour"], ["24h", "for a day"], ["7d", "for a week"], ["365d", "for a year"]];
const WIDEST_STRIP = 2000;

/** @param {string} name */
function askToRename(name) {
  const field = element("input", { value: name, ariaLabel: "Name", required: true });
  ask({ title: "Rename", text: "Links to the old name will stop working.", verb: "Rename", field }, async () => {
    await call("PATCH", `/api/clips/${encodeName(name)}`, { name: field.value });
    location.replace(`#/clip/${encodeName(field.value)}`);
  });
}

/** @param {string} name */
function askToDelete(name) {
  ask({ title: `Delete “${name}”?`, text: "This cannot be undone.", verb: "Delete" }, async () => {
    await call("DELETE", `/api/clips/${encodeName(name)}`);
    location.replace("#/");
  });
}

/**
 * @param {string} label
 * @param {string} value
 */
function linkRow(label, value) {
  const field = element("input", { value, readOnly: true, ariaLabel: `${label} link` });
  const copy = element("button", { ariaLabel: `Copy the ${label} link` }, "Copy");
  copy.onclick = async () => {
    field.select();
    // The newer way needs HTTPS or loopback.
    await (navigator.clipboard?.writeText(value) ?? document.execCommand("copy"));
    fill(copy, "Copied");
  };
  copy.onblur = () => fill(copy, "Copy");
  return [element("span", { className: "faint" }, label), field, copy];
}

/** @param {string} name */
function linksPanel(name) {
  const folder = `${location.origin}/clips/${encodeName(name)}/`;
  const plain = { page: `${folder}player.html`, mp4: `${folder}video.mp4`, hls: `${folder}master.m3u8`,
    dash: `${folder}manifest.mpd`, rtsp: `${session.rtsp}/${encodeName(name)}` };
  const rows = element("div", { className: "links" });
  const life = element("select", { ariaLabel: "How long the links last", hidden: !session.private },
    ...LIVES.map(([value, words]) => element("option", { value, selected: value === "24h" }, `Valid ${words}`)));

  async function load() {
    /** @type {typeof plain} */
    const links = session.private ? await call("POST", `/api/links/${encodeName(name)}?expires=${life.value}`) : plain;
    const frame = `<iframe src="${links.page}" width="640" height="360" allowfullscreen></iframe>`;
    const all = { Page: links.page, Embed: frame, MP4: links.mp4, HLS: links.hls, DASH: links.dash, RTSP: links.rtsp };
    fill(rows, ...Object.entries(all).flatMap(([label, value]) => linkRow(label, value)));
  }
  const reload = () => load().catch((error) => fill(rows, remark(messageOf(error))));
  life.onchange = reload;
  reload();
  return panel("Links", life, rows);
}

/**
 * @param {Details} clip
 * @param {import("./api.js").Disk[]} disks
 */
function placementPanel(clip, disks) {
  const names = nameDisks(disks);
  const width = Math.min(WIDEST_STRIP, clip.blocks.length);
  const rows = disks.flatMap((disk) => {
    const strip = element("canvas", { width, height: 1, role: "img" });
    const pen = /** @type {CanvasRenderingContext2D} */ (strip.getContext("2d"));
    pen.fillStyle = colour(disk.state === "ok" ? "--accent" : "--warn");
    const held = clip.blocks.flatMap((holders, block) => (holders.includes(disk.id) ? [block] : []));
    const step = width / clip.blocks.length;
    for (const block of held) pen.fillRect(block * step, 0, step, 1);
    strip.title = strip.ariaLabel = `${held.length} of ${clip.blocks.length} blocks; the disk is ${disk.state}`;
    return [element("span", { className: "faint path", title: disk.path }, names.get(disk.id)), strip];
  });
  const count = clip.blocks.length === 1 ? "One block" : `${clip.blocks.length} blocks`;
  return panel("Which disks hold it", remark(`${count} of up to ${printSize(clip.block_size)}, from start to end.`),
    element("div", { className: "placement" }, ...rows));
}

/**
 * @param {HTMLElement} main
 * @param {string} name
 * @param {AbortSignal} leaving
 */
export async function showClip(main, name, leaving) {
  /** @type {[Details, {disks: import("./api.js").Disk[]}]} */
  const [clip, { disks }] = await Promise.all([call("GET", `/api/clips/${encodeName(name)}`), call("GET", "/api/disks")]);
  if (leaving.aborted) return;
  document.title = `${name} · stripecast`;
  const heading = element("div", { className: "row" },
    element("div", { className: "wide" }, element("h1", {}, name),
      remark(`${printTime(Math.round(clip.duration_s))} · ${describeClip(clip)}`)),
    session.owner && element("button", { onclick: () => askToRename(name) }, "Rename"),
    session.owner && element("button", { className: "danger", onclick: () => askToDelete(name) }, "Delete"));
  fill(main, makePlayer(`/clips/${encodeName(name)}/`, "", leaving), heading,
    element("div", { className: "pair" }, linksPanel(name), placementPanel(clip, disks)));
}
