// A clip's links, which on a private server are signed and can be revoked.
import { call, encodeName } from "./api.js";
import { BASE_PATH } from "./base.js";
import { element, fill, formFor, messageOf, panel, remark } from "./dom.js";
import { session } from "./session.js";

const LIVES = [["1h", "for an hour"], ["24h", "for a day"], ["7d", "for a week"], ["365d", "for a year"]];
const COPIED_SHOWN_MS = 2000;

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
    const copyTheOldWay = () => document.execCommand("copy");
    await (navigator.clipboard?.writeText(value).catch(copyTheOldWay) ?? copyTheOldWay());
    fill(copy, "Copied");
    setTimeout(() => fill(copy, "Copy"), COPIED_SHOWN_MS);
  };
  return [element("span", { className: "faint" }, label), field, copy];
}

/** @param {string} name */
function revocationForm(name) {
  const field = element("input", { className: "wide", ariaLabel: "Link to revoke", placeholder: "A link, or its id from the log", required: true });
  const outcome = element("p", { className: "faint", role: "status" });
  return formFor(async () => {
    fill(outcome);
    await call("POST", "/api/revocations", { link: field.value.trim(), clip: name });
    field.value = "";
    fill(outcome, "That link is revoked, in all its forms.");
  }, element("div", { className: "row" }, field, element("button", { className: "danger" }, "Revoke")), outcome);
}

/**
 * @param {string} name
 * @param {boolean} isPlaylist
 */
export function linksPanel(name, isPlaylist) {
  const folder = `${location.origin}${BASE_PATH}/clips/${encodeName(name)}/`;
  const plain = { page: `${folder}player.html`, mp4: !isPlaylist && `${folder}video.mp4`, hls: `${folder}master.m3u8`,
    dash: `${folder}manifest.mpd`, rtsp: !isPlaylist && `${session.rtsp}/${encodeName(name)}` };
  const rows = element("div", { className: "links" });
  const life = element("select", { ariaLabel: "How long the links last" },
    ...LIVES.map(([value, words]) => element("option", { value, selected: value === "24h" }, `Valid ${words}`)));
  const [start, end] = ["Only from", "Only until"].map((words) =>
    element("input", { className: "time", ariaLabel: words, placeholder: words, hidden: isPlaylist }));

  const terms = () => String(new URLSearchParams({ expires: life.value, start: start.value.trim(), end: end.value.trim() }));
  let askedFor = "";
  async function load() {
    const query = terms();
    askedFor = query;
    /** @type {typeof plain} */
    const links = session.private ? await call("POST", `/api/links/${encodeName(name)}?${query}`) : plain;
    if (query !== terms()) return;
    const frame = `<iframe src="${links.page}" width="640" height="360" allowfullscreen></iframe>`;
    const all = { Page: links.page, Embed: frame, MP4: links.mp4, HLS: links.hls, DASH: links.dash, RTSP: links.rtsp };
    fill(rows, ...Object.entries(all).flatMap(([label, value]) => (value ? linkRow(label, value) : [])));
  }
  const reload = () => load().catch((error) => fill(rows, remark(messageOf(error))));
  // The links of the whole clip must not stay on show while a limit is being typed. If the typing
  // is undone, no change event comes to bring them back.
  start.oninput = end.oninput = () => {
    fill(rows);
    if (terms() === askedFor) reload();
  };
  life.onchange = start.onchange = end.onchange = reload;
  reload();
  return panel("Links", element("div", { className: "stack" }, session.private && element("div", { className: "row" }, life, start, end),
    rows, session.private && revocationForm(name)));
}
