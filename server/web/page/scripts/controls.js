// The player's buttons and its seek bar. A browser's own bar cannot show thumbnails.

import { element, fill, printTime, shape } from "./dom.js";

const ICONS = {
  Play: "M7 4l13 8-13 8z",
  Pause: "M6 4h4v16H6zM14 4h4v16h-4z",
  Mute: "M3 9h4l5-5v16l-5-5H3zM15 8a5 5 0 010 8zM15 3a9.5 9.5 0 010 18v-2a7.5 7.5 0 000-14z",
  Unmute: "M3 9h4l5-5v16l-5-5H3zM15 11h7v2h-7z",
  "Full screen": "M4 4h6v2H6v4H4zM14 4h6v6h-2V6h-4zM4 14h2v4h4v2H4zM18 14h2v6h-6v-2h4z",
};
const SKIP_SECONDS = 5;
// Few enough times that the server and the browser soon have them all.
const THUMBNAILS = 100;

/**
 * @param {HTMLButtonElement} button
 * @param {keyof typeof ICONS} name
 */
function dress(button, name) {
  button.title = button.ariaLabel = name;
  fill(button, shape("svg", { viewBox: "0 0 24 24" }, shape("path", { d: ICONS[name] })));
  return button;
}

/**
 * @param {HTMLVideoElement} video
 * @param {HTMLInputElement} bar
 * @param {(time: number) => string} thumbnailAt
 */
function makePreview(video, bar, thumbnailAt) {
  const picture = element("img", { alt: "" });
  const label = element("span");
  const preview = element("div", { className: "preview", hidden: true }, picture, label);
  let wanted = "";
  // One at a time, however fast the pointer moves.
  const load = () => {
    if (picture.complete && picture.getAttribute("src") !== wanted) picture.src = wanted;
  };
  picture.onload = load;
  bar.onpointerleave = () => (preview.hidden = true);
  bar.onpointermove = (event) => {
    if (!video.duration) return;
    const { left, width } = bar.getBoundingClientRect();
    const share = Math.max(0, Math.min(1, (event.clientX - left) / width));
    preview.hidden = false;
    preview.style.left = `${bar.offsetLeft + Math.max(0, Math.min(width - preview.offsetWidth, share * width - preview.offsetWidth / 2))}px`;
    fill(label, printTime(share * video.duration));
    picture.hidden = video.videoWidth === 0;
    wanted = thumbnailAt((Math.round(share * THUMBNAILS) / THUMBNAILS) * video.duration);
    if (!picture.hidden) load();
  };
  return preview;
}

/**
 * @param {HTMLElement} player
 * @param {HTMLVideoElement} video
 * @param {HTMLSelectElement[]} menus
 * @param {(time: number) => string} thumbnailAt
 */
export function makeControls(player, video, menus, thumbnailAt) {
  // A refusal to play shows as the video's own error, or is only a pause that came first.
  const toggle = () => (video.paused ? video.play().catch(() => {}) : video.pause());
  const enlarge = () => (document.fullscreenElement ? document.exitFullscreen() : player.requestFullscreen());
  const play = dress(element("button", { onclick: toggle }), "Play");
  const mute = dress(element("button", { onclick: () => (video.muted = !video.muted) }), "Mute");
  const clock = element("span", { className: "clock" });
  const bar = element("input", { type: "range", step: "any", value: "0", ariaLabel: "Position" });
  let isDragging = false;

  bar.oninput = () => (isDragging = true);
  bar.onchange = () => {
    isDragging = false;
    video.currentTime = bar.valueAsNumber;
  };
  video.onclick = toggle;
  video.ondblclick = enlarge;
  video.onvolumechange = () => dress(mute, video.muted ? "Unmute" : "Mute");
  video.onplay = video.onpause = () => {
    dress(play, video.paused ? "Play" : "Pause");
    player.classList.toggle("playing", !video.paused && video.videoWidth > 0);
  };
  video.ontimeupdate = video.ondurationchange = () => {
    bar.max = String(video.duration || 0);
    if (!isDragging) bar.valueAsNumber = video.currentTime;
    bar.ariaValueText = printTime(video.currentTime);
    fill(clock, `${printTime(video.currentTime)} / ${printTime(Math.round(video.duration))}`);
  };
  player.onkeydown = (event) => {
    /** @type {Record<string, (() => unknown) | undefined>} */
    const actions = {
      ArrowLeft: () => (video.currentTime -= SKIP_SECONDS),
      ArrowRight: () => (video.currentTime += SKIP_SECONDS),
      " ": event.target === bar ? toggle : undefined,
      f: enlarge,
      m: () => mute.click(),
    };
    const action = actions[event.key];
    if (!action || event.target instanceof HTMLSelectElement || event.ctrlKey || event.altKey || event.metaKey) return;
    event.preventDefault();
    action();
  };
  return element("div", { className: "controls" }, makePreview(video, bar, thumbnailAt), bar, play, mute, clock, ...menus,
    dress(element("button", { onclick: enlarge }), "Full screen"));
}
