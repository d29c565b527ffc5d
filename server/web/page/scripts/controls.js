// The player's buttons, its seek bar and its keys, from media-chrome.
import "/assets/media-chrome.js";
import { element, fill, withAttributes } from "./dom.js";

const SKIP_SECONDS = 5;
const VOLUME_STEP = 0.05;
const ARROWS = new Map([["ArrowLeft", -1], ["ArrowDown", -1], ["ArrowRight", 1], ["ArrowUp", 1]]);
// Few enough times that the server and the browser soon have them all.
const THUMBNAILS = 100;
// Of a subtitle, as a share of the video's height.
const LINE_HEIGHT = 0.06;

/**
 * @param {string} name
 * @param {Record<string, string | number>} attributes
 * @param {import("./dom.js").Child[]} children
 */
function control(name, attributes = {}, ...children) {
  const made = withAttributes(document.createElement(`media-${name}`), attributes);
  fill(made, ...children);
  return made;
}

/**
 * A slider's own step is up to the browser, and Firefox's is its whole length.
 * @param {HTMLElement} slider
 * @param {(direction: number) => void} step
 */
function withArrowKeys(slider, step) {
  slider.addEventListener("keydown", (event) => {
    const direction = ARROWS.get(event.key);
    if (!direction) return;
    event.preventDefault();
    event.stopPropagation();
    step(direction);
  }, { capture: true });
  return slider;
}

/** @param {HTMLVideoElement} video */
const makeVolumeBar = (video) =>
  withArrowKeys(control("volume-range"), (direction) => (video.volume = Math.min(1, Math.max(0, video.volume + direction * VOLUME_STEP))));

/**
 * @param {HTMLVideoElement} video
 * @param {(time: number) => string} thumbnailAt
 */
function makeSeekBar(video, thumbnailAt) {
  const picture = element("img", { slot: "preview", alt: "", hidden: true });
  const bar = control("time-range", {}, picture, control("preview-chapter-display", { slot: "preview" }),
    control("preview-time-display", { slot: "preview" }));
  let wanted = "";
  // One at a time, however fast the pointer moves.
  const load = () => {
    if (picture.complete && picture.getAttribute("src") !== wanted) picture.src = wanted;
  };
  picture.onload = picture.onerror = () => {
    picture.hidden = picture.naturalWidth === 0;
    load();
  };
  bar.addEventListener("mediapreviewrequest", (event) => {
    const time = /** @type {CustomEvent<number | null>} */ (event).detail;
    if (time === null || video.videoWidth === 0) return;
    const step = video.duration / THUMBNAILS;
    wanted = thumbnailAt(Math.min(THUMBNAILS - 2, Math.floor(time / step)) * step);
    load();
  });
  return withArrowKeys(bar, (direction) => (video.currentTime += direction * SKIP_SECONDS));
}

/**
 * While the controls show, subtitles that have no place of their own move up out of their way.
 * @param {HTMLVideoElement} video
 * @param {HTMLElement} controller
 * @param {HTMLElement} bar
 */
function keepSubtitlesClear(video, controller, bar) {
  const lifted = new WeakSet();
  function place() {
    const isCovered = video.paused || !controller.hasAttribute("userinactive");
    const lines = Math.ceil(bar.offsetHeight / (LINE_HEIGHT * video.offsetHeight));
    const cues = [...video.textTracks].flatMap((track) => (track.mode === "showing" ? [...(track.activeCues ?? [])] : []));
    for (const cue of /** @type {VTTCue[]} */ (cues).filter((each) => each.line === "auto" || lifted.has(each))) {
      lifted.add(cue);
      cue.line = isCovered && Number.isFinite(lines) ? -lines - cue.text.split("\n").length : "auto";
    }
  }
  video.textTracks.addEventListener("addtrack", ({ track }) => track?.addEventListener("cuechange", place));
  new MutationObserver(place).observe(controller, { attributeFilter: ["userinactive", "mediapaused"] });
}

/**
 * @param {HTMLVideoElement} video
 * @param {{button: HTMLElement, panel: HTMLElement}} settings
 * @param {(time: number) => string} thumbnailAt
 */
export function makeControls(video, settings, thumbnailAt) {
  const bar = control("control-bar", {}, control("play-button"), control("mute-button"), makeVolumeBar(video),
    control("time-display", { showduration: "", notoggle: "" }), makeSeekBar(video, thumbnailAt), settings.button,
    control("pip-button"), control("fullscreen-button"));
  const skips = { keyboardforwardseekoffset: SKIP_SECONDS, keyboardbackwardseekoffset: SKIP_SECONDS };
  const controller = control("controller", { tabindex: 0, "data-autofocus": "", ...skips }, video,
    control("loading-indicator", { slot: "centered-chrome", noautohide: "" }), settings.panel, bar);
  // So that the keys work after a click on the picture.
  controller.addEventListener("pointerdown", ({ target }) => {
    if (target === video || target === controller) controller.focus({ preventScroll: true });
  });
  controller.addEventListener("dblclick", ({ target }) => {
    if (target === video || target === controller) (document.fullscreenElement ? document.exitFullscreen() : controller.requestFullscreen?.());
  });
  // Audio has no picture for the controls to get out of the way of.
  video.addEventListener("loadeddata", () => controller.setAttribute("autohide", video.videoWidth === 0 ? "-1" : "2"));
  keepSubtitlesClear(video, controller, bar);
  return controller;
}
