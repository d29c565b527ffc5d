// A clip's video with its controls, which goes on where this browser left it.
import { BASE_PATH } from "./base.js";
import { makeControls } from "./controls.js";
import { element, fill } from "./dom.js";
import { parseTime } from "./format.js";
import { makeSettings } from "./settings.js";
import { recentTexts } from "./storage.js";
import { Stream } from "./stream.js";

// Nearer to either end than this, a visit starts at the beginning.
const RESUME_MARGIN_SECONDS = 5;
const positions = recentTexts("positions");

/**
 * @param {HTMLVideoElement} video
 * @param {string} key
 */
function keepPosition(video, key) {
  let kept = -1;
  video.addEventListener("timeupdate", () => {
    const time = Math.floor(video.currentTime);
    if (time === kept || !video.duration) return;
    kept = time;
    const isWithin = time >= RESUME_MARGIN_SECONDS && time < video.duration - RESUME_MARGIN_SECONDS;
    positions.set(key, isWithin ? String(time) : "");
  });
}

/**
 * Only its start and its end, so that the clock and a replay cover just the excerpt.
 * @param {string} query
 */
function excerptQuery(query) {
  const times = [...new URLSearchParams(query)].filter(([name, time]) => time && (name === "start" || name === "end"));
  return times.length > 0 ? `?${new URLSearchParams([...times, ["exact", "true"]])}` : "";
}

/**
 * A clip has the same position under any link, except one that is signed for an excerpt.
 * @param {string} folder
 */
function positionKey(folder) {
  const [, signature = "", path] = /^(\/s\/[^/]*)?(.*)/.exec(new URL(folder, location.href).pathname.slice(BASE_PATH.length)) ?? [];
  const [start, end] = signature.split("~").slice(3);
  return start || end ? `${path}#${start}-${end}` : path;
}

/**
 * @param {string} folder Where the clip's files are, with a slash at the end.
 * @param {string} pageQuery Such as "?start=10&end=20", or empty.
 * @param {AbortSignal} leaving
 */
export function makePlayer(folder, pageQuery, leaving) {
  const query = excerptQuery(pageQuery);
  const start = parseTime(new URLSearchParams(query).get("start") ?? "0");
  const key = positionKey(folder) + query;
  const position = Number(positions.get(key));

  const chapters = element("track", { kind: "chapters", default: true, src: `${folder}chapters.vtt${query}` });
  const video = element("video", { slot: "media", playsInline: true, tabIndex: -1 }, chapters);
  if (!query && !position) video.poster = `${folder}poster.jpg`;
  keepPosition(video, key);

  const notice = element("p", { className: "notice", role: "alert", hidden: true });
  const stream = new Stream(video, folder, query, leaving, (words, retry) => {
    fill(notice, words, retry && element("button", { onclick: retry }, "Try again"));
    notice.hidden = !words;
  });
  stream.open(position);

  const thumbnailAt = (/** @type {number} */ time) => `${folder}poster.jpg?width=160&t=${(start + time).toFixed(2)}`;
  const controller = makeControls(video, makeSettings(video, stream, chapters.track), thumbnailAt);
  controller.append(notice);
  return element("div", { className: "player" }, controller);
}
