// The clips, a page at a time.

import { call, encodeName, session } from "./api.js";
import { element, fill, messageOf, printSize, printTime, remark } from "./dom.js";
import { upload } from "./upload.js";

const PAGE_SIZE = 24;

// Kept while a clip is looked at. `trail` has the name after which each page so far starts.
const place = { search: "", trail: [""] };

/** @param {import("./api.js").Clip} clip */
export function describeClip(clip) {
  const [first] = clip.tracks;
  const picture = first.kind === "video" ? `${first.width}×${first.height}` : "sound";
  return [picture, first.codec.toUpperCase(), printSize(clip.bytes)].join(" · ");
}

/** @param {import("./api.js").Clip} clip */
function card(clip) {
  const src = `/clips/${encodeName(clip.name)}/poster.jpg?width=480`;
  const poster = element("div", { className: "poster" },
    clip.tracks[0].kind === "video"
      ? element("img", { loading: "lazy", alt: "", src })
      : element("span", { ariaHidden: "true" }, "♪"),
    element("time", {}, printTime(Math.round(clip.duration_s))));
  return element("li", {},
    element("a", { href: `#/clip/${encodeName(clip.name)}`, title: clip.name },
      poster, element("strong", {}, clip.name), element("span", { className: "faint" }, describeClip(clip))));
}

function emptyNotice() {
  const hint = session.owner ? "Drop a video here, or choose Upload." : "Log in to upload one.";
  return element("div", { className: "panel empty" },
    element("h2", {}, place.search ? "No clip has that in its name" : "No clips yet"),
    !place.search && remark(hint));
}

/**
 * @param {HTMLElement} main
 * @param {AbortSignal} leaving
 */
export function showLibrary(main, leaving) {
  const search = element("input", { type: "search", className: "wide", placeholder: "Search", ariaLabel: "Search", value: place.search });
  const picker = element("input", { type: "file", multiple: true, hidden: true });
  const results = element("div");
  const back = element("button", {}, "Previous");
  const forth = element("button", {}, "Next");
  const number = element("span", { className: "faint" });
  const pager = element("div", { className: "row centred", hidden: true }, back, number, forth);
  let loads = 0;

  async function load() {
    const own = ++loads;
    const after = encodeURIComponent(place.trail.at(-1) ?? "");
    try {
      /** @type {{clips: import("./api.js").Clip[], next: string | null}} */
      const page = await call("GET", `/api/clips?limit=${PAGE_SIZE}&after=${after}&q=${encodeURIComponent(place.search)}`);
      if (own !== loads) return;
      if (page.clips.length === 0 && place.trail.length > 1) return turn(place.trail.slice(0, -1));
      fill(results, page.clips.length > 0 ? element("ul", { className: "clips" }, ...page.clips.map(card)) : emptyNotice());
      fill(number, `Page ${place.trail.length}`);
      back.disabled = place.trail.length === 1;
      forth.disabled = page.next === null;
      forth.onclick = () => turn([...place.trail, page.next ?? ""]);
      pager.hidden = back.disabled && forth.disabled;
    } catch (error) {
      fill(results, element("p", { className: "problem", role: "alert" }, messageOf(error)));
    }
  }

  /** @param {string[]} trail */
  function turn(trail) {
    place.trail = trail;
    scrollTo(0, 0);
    load();
  }

  back.onclick = () => turn(place.trail.slice(0, -1));
  search.oninput = () => {
    place.search = search.value;
    turn([""]);
  };
  picker.onchange = () => {
    for (const file of picker.files ?? []) upload(file);
    picker.value = "";
  };
  addEventListener("uploaded", load, { signal: leaving });
  const uploadButton = session.owner && element("button", { className: "main", onclick: () => picker.click() }, "Upload");
  fill(main, element("div", { className: "row" }, search, uploadButton, picker), results, pager);
  load();
}
