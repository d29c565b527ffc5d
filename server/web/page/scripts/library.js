// A folder's clips, or those that a search finds, a page at a time.
import { call, encodeName, persist } from "./api.js";
import { BASE_PATH } from "./base.js";
import { element, fill, messageOf, remark, shape, withAttributes } from "./dom.js";
import { printCount, printSize, printTime } from "./format.js";
import { addressOf, addressOfFolder } from "./place.js";
import { makePoster } from "./posters.js";
import { can, session } from "./session.js";
import { makeUploadButtons } from "./upload.js";

/**
 * @typedef {import("./place.js").Place} Place
 * @typedef {{folders: string[], clips: import("./api.js").Clip[], playlists: import("./api.js").Playlist[], more: boolean}} Page
 */

const PAGE_SIZE = 24;
const TYPING_PAUSE_MS = 150;

/** @param {import("./api.js").Clip} clip */
export function describeClip(clip) {
  const [first] = clip.tracks;
  const picture = first.kind === "video" ? `${first.width}×${first.height}` : "audio";
  return [picture, first.codec.toUpperCase(), printSize(clip.bytes)].join(" · ");
}

/**
 * The way from the top to a folder.
 * @param {string} folder
 */
export function folderTrail(folder) {
  const parts = folder.split("/").filter(Boolean);
  const links = parts.map((part, index) => element("a", { href: addressOfFolder(parts.slice(0, index + 1).join("/")) }, part));
  return element("nav", { className: "trail", ariaLabel: "Folders" }, element("a", { href: "#/" }, "Library"), ...links);
}

/**
 * @param {string} href
 * @param {import("./dom.js").Child[]} children
 */
const card = (href, ...children) => element("li", {}, withAttributes(element("a", { href }, ...children), { "data-key": href }));

/**
 * @param {import("./api.js").Clip | import("./api.js").Playlist} clip
 * @param {string} name As it is shown.
 */
function clipCard(clip, name) {
  const hasPicture = "members" in clip || clip.tracks[0].kind === "video" || clip.has_poster;
  const poster = element("div", { className: "poster" },
    hasPicture ? makePoster(`${BASE_PATH}/clips/${encodeName(clip.name)}/poster.jpg?width=480`) : element("span", { ariaHidden: "true" }, "♪"),
    "members" in clip && element("span", { className: "badge" }, "Playlist"), element("time", {}, printTime(Math.round(clip.duration_s))));
  const about = clip.title || ("members" in clip ? printCount(clip.members.length, "member") : describeClip(clip));
  return card(addressOf({ view: "clip", name: clip.name }), poster, element("strong", {}, name),
    element("span", { className: "faint" }, about), clip.views > 0 && element("span", { className: "faint" }, printCount(clip.views, "view")));
}

/**
 * @param {string} folder
 * @param {string} name As it is shown.
 */
function folderCard(folder, name) {
  const icon = shape("svg", { viewBox: "0 0 24 24", "aria-hidden": "true" }, shape("path", { d: "M2 5h8l2 2h10v12H2z" }));
  return card(addressOfFolder(folder), element("div", { className: "poster folder" }, icon), element("strong", {}, name),
    element("span", { className: "faint" }, "Folder"));
}

/** @param {Place} place */
function emptyNotice({ name, search, page }) {
  let title = name ? "There is nothing in this folder" : "No clips yet";
  if (search) title = "No clip has those words in its name or title";
  if (page > 1) title = "There is no such page";
  const hint = can("upload") ? "Drop videos or a folder here, or choose Upload." : !session.key && "Log in to upload one.";
  return element("div", { className: "panel empty" }, element("h2", {}, title), !search && page === 1 && hint && remark(hint));
}

/**
 * Links, so that a second press before the page has turned leads to the same one.
 * @param {Place} place
 * @param {boolean} hasMore
 */
function pager(place, hasMore) {
  const link = (/** @type {string} */ words, /** @type {number} */ page, /** @type {boolean} */ exists) =>
    exists
      ? withAttributes(element("a", { className: "button", href: addressOf({ ...place, page }) }, words), { "data-key": words })
      : element("button", { disabled: true }, words);
  return (place.page > 1 || hasMore) && element("nav", { className: "row centred", ariaLabel: "Pages" },
    link("Previous", place.page - 1, place.page > 1), element("span", { className: "faint" }, `Page ${place.page}`),
    link("Next", place.page + 1, hasMore));
}

/** @param {Place} place */
async function loadResults(place) {
  const query = new URLSearchParams({ name: place.name, q: place.search, offset: String((place.page - 1) * PAGE_SIZE), limit: String(PAGE_SIZE) });
  /** @type {Page} */
  const { folders, clips, playlists, more } = await call("GET", `/api/folder?${query.toString().replaceAll("+", "%20")}`);
  const depth = place.name.split("/").filter(Boolean).length;
  const shown = (/** @type {string} */ name) => name.split("/").slice(depth).join("/");
  const cards = [...folders.map((each) => folderCard(each, shown(each))), ...[...playlists, ...clips].map((each) => clipCard(each, shown(each.name)))];
  return [cards.length > 0 ? element("ul", { className: "clips" }, ...cards) : emptyNotice(place), pager(place, more)];
}

/**
 * @param {HTMLElement} main
 * @param {Place} place
 * @param {AbortSignal} leaving
 */
export async function showLibrary(main, place, leaving) {
  const results = element("div", { className: "stack" }, ...(await loadResults(place)));
  leaving.throwIfAborted();
  let loading = new AbortController();
  leaving.addEventListener("abort", () => loading.abort());
  async function reload() {
    loading.abort();
    const { signal } = (loading = new AbortController());
    const fail = (/** @type {unknown} */ error) => fill(results, element("p", { className: "problem", role: "alert" }, messageOf(error)));
    results.ariaBusy = "true";
    try {
      const found = await persist(() => loadResults(place), signal, fail);
      if (!signal.aborted) fill(results, ...found);
    } catch (error) {
      if (!signal.aborted) fail(error);
    }
    if (!signal.aborted) results.ariaBusy = null;
  }

  const label = place.name ? "Search this folder" : "Search";
  const search = element("input", { type: "search", className: "wide", placeholder: label, ariaLabel: label, value: place.search });
  search.dataset.key = "search";
  let timer = 0;
  search.oninput = () => {
    place = { ...place, search: search.value, page: 1 };
    history.replaceState(history.state, "", addressOf(place));
    clearTimeout(timer);
    timer = setTimeout(() => leaving.aborted || reload(), TYPING_PAUSE_MS);
  };
  addEventListener("uploaded", reload, { signal: leaving });
  if (place.name) document.title = `${place.name} · stripecast`;
  fill(main, element("h1", { className: "unseen" }, place.name || "Library"), place.name && folderTrail(place.name),
    element("div", { className: "row" }, search,
      can("edit") && element("a", { className: "button", href: addressOf({ view: "new-playlist", name: place.name }) }, "New playlist"), ...(can("upload") ? makeUploadButtons() : [])), results);
}
