// The player's one menu: speed, chapter, quality, audio and subtitles, each under its own name.
import { element, fill, shape } from "./dom.js";

const SPEEDS = [0.5, 0.75, 1, 1.25, 1.5, 1.75, 2];
const ICON = "M3 6h10V4h2v6h-2V8H3zM17 6h4v2h-4zM3 16h4v2H3zM9 14h2v2h10v2H11v2H9z";

/**
 * Nothing if there is no choice.
 * @param {string} label
 * @param {string[]} names
 * @param {number} chosen
 * @param {(index: number) => unknown} choose
 */
function row(label, names, chosen, choose) {
  const menu = element("select", { ariaLabel: label }, ...names.map((name, index) => element("option", { selected: index === chosen }, name)));
  menu.onchange = () => choose(menu.selectedIndex);
  return names.length > 1 && element("label", {}, element("span", {}, label), menu);
}

/**
 * @param {HTMLVideoElement} video
 * @param {import("./stream.js").Stream} stream
 * @param {TextTrack} chapterTrack
 */
function makeRows(video, { hls }, chapterTrack) {
  const chapters = /** @type {VTTCue[]} */ ([...(chapterTrack.cues ?? [])]);
  const texts = [...video.textTracks].filter(({ kind }) => kind === "subtitles" || kind === "captions");
  const heights = hls?.levels.map((level) => Math.min(level.width, level.height)) ?? [];
  const sizes = [...new Set(heights)].sort((one, other) => other - one);
  return [
    row("Speed", SPEEDS.map((speed) => (speed === 1 ? "Normal" : `${speed}×`)), SPEEDS.indexOf(video.playbackRate),
      (index) => (video.playbackRate = SPEEDS[index])),
    row("Chapter", chapters.map((cue) => cue.getCueAsHTML().textContent ?? ""), chapters.findIndex((cue) => video.currentTime < cue.endTime),
      (index) => (video.currentTime = chapters[index].startTime)),
    hls && sizes.length > 1 && row("Quality", ["Auto", ...sizes.map((size) => `${size}p`)], 1 + sizes.indexOf(heights[hls.manualLevel]),
      (index) => (hls.currentLevel = heights.indexOf(sizes[index - 1]))),
    hls && row("Audio", hls.audioTracks.map((track) => track.name), hls.audioTrack, (index) => (hls.audioTrack = index)),
    row("Subtitles", ["Off", ...texts.map((track) => track.label)], 1 + texts.findIndex(({ mode }) => mode === "showing"),
      (index) => texts.forEach((track, number) => (track.mode = number === index - 1 ? "showing" : "disabled"))),
  ];
}

/**
 * @param {HTMLVideoElement} video
 * @param {import("./stream.js").Stream} stream
 * @param {TextTrack} chapters
 */
export function makeSettings(video, stream, chapters) {
  const panel = element("div", { className: "settings", role: "group", ariaLabel: "Settings", hidden: true });
  const button = element("button", { className: "settings-button", ariaLabel: "Settings", title: "Settings", ariaExpanded: "false" },
    shape("svg", { viewBox: "0 0 24 24" }, shape("path", { d: ICON })));
  let listening = new AbortController();
  /** @param {boolean} isOpen */
  function show(isOpen) {
    panel.hidden = !isOpen;
    button.ariaExpanded = String(isOpen);
    listening.abort();
    if (!isOpen) return;
    fill(panel, ...makeRows(video, stream, chapters));
    panel.querySelector("select")?.focus();
    const { signal } = (listening = new AbortController());
    addEventListener("pointerdown", (event) => event.composedPath().some((each) => each === panel || each === button) || show(false), { signal });
  }
  button.onclick = () => show(panel.hidden);
  // These keys are the menu's own, not the player's.
  button.onkeydown = (event) => {
    if (event.key === " ") event.stopPropagation();
  };
  panel.onkeydown = (event) => {
    event.stopPropagation();
    if (event.key !== "Escape") return;
    show(false);
    button.focus();
  };
  return { button, panel };
}
