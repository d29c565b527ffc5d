// Plays a clip over HLS, with a choice of tracks, and says why when it cannot.

import Hls from "/assets/hls.min.mjs";
import { makeControls } from "./controls.js";
import { element, fill } from "./dom.js";

/** @param {import("/assets/hls.min.mjs").ErrorData} error */
function explain(error) {
  /** @type {Record<number, string>} */
  const byStatus = {
    401: "This clip is private. It needs a link from its owner.",
    403: "This link has expired, or is not for this clip.",
    404: "This clip has been removed, renamed or replaced.",
    500: "Part of this clip cannot be read from the server's disks.",
    503: "The server is full just now. Try again in a moment.",
  };
  if (/codec/i.test(error.details)) {
    return "This browser cannot decode the clip's format. Its owner can add it again with --compatible.";
  }
  if (error.type !== Hls.ErrorTypes.NETWORK_ERROR) return `This browser cannot play the clip (${error.details}).`;
  return byStatus[error.response?.code ?? 0] ?? "The server cannot be reached.";
}

/**
 * @param {string} label
 * @param {(index: number) => void} choose
 */
function makeMenu(label, choose) {
  const menu = element("select", { ariaLabel: label, title: label, hidden: true });
  menu.onchange = () => choose(Number(menu.value));
  return menu;
}

/**
 * @param {HTMLSelectElement} menu
 * @param {string[]} names
 * @param {number} chosen
 * @param {string} [other] What -1 stands for, if anything.
 */
function offer(menu, names, chosen, other) {
  const option = (/** @type {string} */ name, /** @type {number} */ index) =>
    element("option", { value: String(index), selected: index === chosen }, name);
  fill(menu, other && option(other, -1), ...names.map(option));
}

/**
 * @param {HTMLVideoElement} video
 * @param {string} url
 * @param {(words: string) => void} fail
 * @param {AbortSignal} leaving
 * @returns {HTMLSelectElement[]}
 */
function playWithHlsJs(video, url, fail, leaving) {
  const hls = new Hls({ enableWorker: false, cmcd: {} });
  const quality = makeMenu("Quality", (index) => (hls.currentLevel = index));
  const audio = makeMenu("Audio", (index) => (hls.audioTrack = index));
  const subtitles = makeMenu("Subtitles", (index) => (hls.subtitleTrack = index));
  hls.on(Hls.Events.LEVEL_LOADED, () => {
    offer(quality, hls.levels.map((level) => `${Math.min(level.width, level.height)}p`), hls.manualLevel, "Auto");
    offer(audio, hls.audioTracks.map((track) => track.name), hls.audioTrack);
    offer(subtitles, hls.subtitleTracks.map((track) => track.name), hls.subtitleTrack, "No subtitles");
    quality.hidden = hls.levels.length < 2;
    audio.hidden = hls.audioTracks.length < 2;
    subtitles.hidden = hls.subtitleTracks.length === 0;
  });
  hls.on(Hls.Events.ERROR, (_, error) => error.fatal && fail(explain(error)));
  hls.loadSource(url);
  hls.attachMedia(video);
  leaving.addEventListener("abort", () => hls.destroy());
  return [quality, audio, subtitles];
}

/**
 * @param {string} folder Where the clip's files are, with a slash at the end.
 * @param {string} query Such as "?start=10&end=20", or empty.
 * @param {AbortSignal} leaving
 */
export function makePlayer(folder, query, leaving) {
  const video = element("video", { playsInline: true });
  const notice = element("p", { className: "notice", role: "alert", hidden: true });
  const player = element("div", { className: "player" }, video, notice);
  const url = `${folder}master.m3u8${query}`;
  /** @param {string} words */
  const fail = (words) => {
    if (notice.hidden) fill(notice, words);
    notice.hidden = false;
  };
  video.onerror = () => fail(`This browser cannot play the clip: ${video.error?.message || "it gave no reason"}.`);

  if (Hls.isSupported()) {
    const start = Number(new URLSearchParams(query).get("start")) || 0;
    const thumbnailAt = (/** @type {number} */ time) => `${folder}poster.jpg?width=160&t=${(start + time).toFixed(1)}`;
    video.after(makeControls(player, video, playWithHlsJs(video, url, fail, leaving), thumbnailAt));
  } else {
    // An iPhone plays HLS itself, with its own menus.
    video.controls = true;
    video.src = video.canPlayType("application/vnd.apple.mpegurl") ? url : `${folder}video.mp4`;
  }
  return player;
}
