// One clip: its player, its links and where its blocks are.

import { call, encodeName } from "./api.js";
import { BASE_PATH } from "./base.js";
import { ask, element, fill, panel, remark, shape } from "./dom.js";
import { editForm } from "./edit.js";
import { nameDisks, printCount, printSize, printTime, printViews, toSentence } from "./format.js";
import { describeClip, folderTrail } from "./library.js";
import { linksPanel } from "./links.js";
import { addressOf, addressOfFolder, folderOf } from "./place.js";
import { makePlayer } from "./player.js";
import { membersPanel, playlistForm } from "./playlist.js";
import { can, session } from "./session.js";

/** @typedef {import("./api.js").Clip & {block_size: number, blocks: number[][]}} Details */

const WIDEST_STRIP = 2000;

/** @param {string} name */
function askToRename(name) {
  const field = element("input", { value: name, ariaLabel: "Name", required: true });
  ask({ title: "Rename", text: "The old name goes on leading here, until another clip takes it.", verb: "Rename", field }, async () => {
    await call("PATCH", `/api/clips/${encodeName(name)}`, { name: field.value });
    location.replace(addressOf({ view: "clip", name: field.value }));
  });
}

/**
 * @param {string} name
 * @param {boolean} isPlaylist
 */
function askToDelete(name, isPlaylist) {
  const text = `This cannot be undone. ${isPlaylist ? "Its clips stay." : "Playlists that have it go on without it."}`;
  ask({ title: `Delete “${name}”?`, text, verb: "Delete" }, async () => {
    await call("DELETE", `/api/clips/${encodeName(name)}`);
    location.replace(addressOfFolder(folderOf(name)));
  });
}

/**
 * @param {Details} clip
 * @param {import("./api.js").Disk[]} disks
 */
function placementPanel(clip, disks) {
  const names = nameDisks(disks);
  const width = Math.min(WIDEST_STRIP, clip.blocks.length);
  const rows = disks.flatMap((disk) => {
    const held = clip.blocks.flatMap((holders, block) => (holders.includes(disk.id) ? [block] : []));
    const columns = new Set(held.map((block) => Math.floor((block * width) / clip.blocks.length)));
    const words = `${held.length} of ${clip.blocks.length} blocks; the disk is ${disk.state}`;
    const strip = shape("svg", { class: disk.state, viewBox: `0 0 ${width} 1`, preserveAspectRatio: "none", role: "img" },
      shape("title", {}, words), shape("path", { d: [...columns].map((column) => `M${column} 0h1v1h-1z`).join("") }));
    return [element("span", { className: "faint path", title: disk.path }, names.get(disk.id)), strip];
  });
  const count = clip.blocks.length === 1 ? "One block" : `${clip.blocks.length} blocks`;
  return panel("Which disks hold it", remark(`${count} of up to ${printSize(clip.block_size)}, from start to end.`),
    element("div", { className: "placement" }, ...rows));
}

/** @param {Details} clip */
function downloads({ name, original }) {
  const link = (/** @type {string} */ words, /** @type {string} */ href, download = "") => element("a", { className: "button", href, download }, words);
  return [link("Download", `${BASE_PATH}/clips/${encodeName(name)}/video.mp4`, `${name.split("/").at(-1)}.mp4`),
    original && can("edit", name) && link("Original", `${BASE_PATH}/api/originals/${encodeName(name)}`)];
}

/**
 * @param {HTMLElement} main
 * @param {string} asked It may be a former name.
 * @param {AbortSignal} leaving
 * @param {string[]} [notes] On an edit that has just been saved.
 */
export async function showClip(main, asked, leaving, notes) {
  /** @type {[Details | import("./api.js").Playlist, {disks: import("./api.js").Disk[]}]} */
  const [clip, { disks }] = await Promise.all([call("GET", `/api/clips/${encodeName(asked)}?follow=true`),
    can("monitor") ? call("GET", "/api/disks") : { disks: [] }]);
  leaving.throwIfAborted();
  const { name } = clip;
  const isPlaylist = "members" in clip;
  if (name !== asked) history.replaceState(history.state, "", addressOf({ view: "clip", name }));
  document.title = `${clip.title || name} · stripecast`;

  const replaced = new AbortController();
  leaving.addEventListener("abort", () => replaced.abort());
  const player = makePlayer(`${BASE_PATH}/clips/${encodeName(name)}/`, "", replaced.signal);
  const onSaved = async (/** @type {{notes?: string[]}} */ saved) => {
    await showClip(main, name, leaving, saved.notes ?? []);
    replaced.abort();
  };
  const editor = element("div", { hidden: true });
  const edit = element("button", { ariaExpanded: "false" }, "Edit");
  edit.onclick = () => {
    editor.hidden = !editor.hidden;
    edit.ariaExpanded = String(!editor.hidden);
    const position = () => player.querySelector("video")?.currentTime ?? 0;
    fill(editor, panel("Edit", isPlaylist ? playlistForm(clip, onSaved) : editForm(clip, position, onSaved)));
  };

  const kind = isPlaylist ? `playlist of ${printCount(clip.members.length, "member")}` : describeClip(clip);
  const heading = element("div", { className: "row heading" },
    element("div", { className: "wide" }, element("h1", {}, clip.title || name),
      remark([clip.title && name, printTime(Math.round(clip.duration_s)), kind, printViews(clip)].filter(Boolean).join(" · "))),
    ...(isPlaylist ? [] : downloads(clip)),
    ...(can("edit", name) ? [edit, element("button", { onclick: () => askToRename(name) }, "Rename"),
      element("button", { className: "danger", onclick: () => askToDelete(name, isPlaylist) }, "Delete")] : []));
  fill(main, folderOf(name) && folderTrail(folderOf(name)), player, heading,
    notes && element("p", { role: "status" }, ["Saved.", ...notes.map(toSentence)].join(" ")),
    clip.description && element("p", { className: "description" }, clip.description), editor,
    element("div", { className: "pair" }, (!session.private || can("link", name)) && linksPanel(name, isPlaylist),
      isPlaylist ? membersPanel(clip) : disks.length > 0 && placementPanel(clip, disks)));
}
