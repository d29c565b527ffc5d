// The form that edits a clip. All that is changed in it is saved at once.
import { encodeName, request } from "./api.js";
import { element, fill, formFor, labelled, remark } from "./dom.js";
import { printExactTime } from "./format.js";

/**
 * @typedef {import("./api.js").Clip} Clip
 * @typedef {{part: HTMLElement, changes: () => object | Promise<object>}} Section
 */

const SIZES = [1080, 720, 480, 360];
const ENCODING_TIMEOUT_MS = 12 * 3600 * 1000;

/**
 * @param {File} file
 * @returns {Promise<string>}
 */
const toBase64 = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split("base64,")[1] ?? "");
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });

/**
 * @param {string} legend
 * @param {import("./dom.js").Child[]} children
 */
const group = (legend, ...children) => element("fieldset", {}, element("legend", {}, legend), element("div", { className: "row" }, ...children));

/**
 * @param {string} words
 * @param {boolean} checked
 */
function checkbox(words, checked) {
  const box = element("input", { type: "checkbox", checked, ariaLabel: words });
  return { box, label: element("label", {}, box, ` ${words}`) };
}

/**
 * @param {string} words
 * @param {() => number} position
 */
function timeField(words, position) {
  const field = element("input", { className: "time", placeholder: "0:00" });
  const take = () => (field.value = printExactTime(position()));
  const button = element("button", { type: "button", ariaLabel: `${words} the player's time`, onclick: take }, "Player's time");
  return { field, part: element("div", { className: "row" }, labelled(words, field), button) };
}

/**
 * @param {Clip} clip
 * @returns {Section}
 */
function textSection(clip) {
  const before = { title: clip.title, description: clip.description,
    chapters: clip.chapters.map(({ start_s, title }) => `${printExactTime(start_s)} ${title}`).join("\n") };
  const fields = { title: element("input", { value: before.title }), description: element("textarea", { value: before.description, rows: 3 }),
    chapters: element("textarea", { value: before.chapters, rows: 3, placeholder: "0:00 Introduction\n12:30 Lenses" }) };
  const keys = /** @type {(keyof typeof before)[]} */ (Object.keys(before));
  return {
    part: element("div", { className: "stack" }, labelled("Title", fields.title), labelled("Description", fields.description), labelled("Chapters", fields.chapters)),
    changes: () => Object.fromEntries(keys.filter((key) => fields[key].value !== before[key]).map((key) => [key, fields[key].value])),
  };
}

/**
 * @param {Clip} clip
 * @returns {Section}
 */
function subtitlesSection(clip) {
  const kept = clip.subtitles.map(({ language, title, forced }) => checkbox(["Keep", language || "unnamed", title, forced && "forced"].filter(Boolean).join(" "), true));
  const files = element("input", { type: "file", multiple: true, name: "subtitles" });
  const language = element("input", { className: "time", placeholder: "fr" });
  const describe = async (/** @type {File} */ file) => ({ filename: file.name, language: language.value.trim(), base64: await toBase64(file) });
  return {
    part: group("Subtitles", ...kept.map(({ label }) => label), labelled("Add or replace", files), labelled("Language, unless in its name", language)),
    async changes() {
      const removed = kept.flatMap(({ box }, number) => (box.checked ? [] : [number]));
      const subtitles = await Promise.all([...(files.files ?? [])].map(describe));
      return { ...(removed.length > 0 && { remove_subtitles: removed }), ...(subtitles.length > 0 && { subtitles }) };
    },
  };
}

/**
 * @param {Clip} clip
 * @param {() => number} position
 * @returns {Section}
 */
function posterSection(clip, position) {
  const file = element("input", { type: "file", accept: "image/jpeg,image/png,image/webp,image/bmp", name: "poster" });
  const time = timeField("The frame at", position);
  const kept = checkbox("Keep the poster", true);
  return {
    part: group("Poster", clip.has_poster && kept.label, labelled("A picture", file), clip.tracks[0].kind === "video" && time.part),
    async changes() {
      if (file.files?.length) return { poster: { base64: await toBase64(file.files[0]) } };
      return time.field.value.trim() || !kept.box.checked ? { poster: time.field.value.trim() || null } : {};
    },
  };
}

/**
 * @param {Clip} clip
 * @returns {Section}
 */
function renditionsSection(clip) {
  const [own, ...others] = clip.renditions.map(({ tracks: [first] }) => Math.min(first.width ?? 0, first.height ?? 0));
  const sizes = [...new Set([...others.filter(Boolean), ...SIZES.filter((size) => size < own)])].sort((one, other) => other - one);
  const boxes = sizes.map((size) => ({ size, had: others.includes(size), ...checkbox(`${size}p`, others.includes(size)) }));
  const turned = (/** @type {boolean} */ on) => boxes.filter(({ box, had }) => box.checked === on && had !== on).map(({ size }) => size);
  return {
    part: Object.assign(group("Renditions", ...boxes.map(({ label }) => label)), { hidden: boxes.length === 0 }),
    changes: () => Object.fromEntries(Object.entries({ renditions: turned(true), drop_renditions: turned(false) }).filter(([, list]) => list.length > 0)),
  };
}

/**
 * @param {() => number} position
 * @returns {Section}
 */
function trimSection(position) {
  const [start, end] = [timeField("Keep from", position), timeField("Keep until", position)];
  end.field.placeholder = "the end";
  return {
    part: group("Trim, which cannot be undone", start.part, end.part),
    changes() {
      const trim = { start_s: start.field.value.trim() || null, end_s: end.field.value.trim() || null };
      return trim.start_s || trim.end_s ? { trim } : {};
    },
  };
}

/**
 * @param {Clip} clip
 * @param {() => number} position Of the player.
 * @param {(saved: {notes?: string[]}) => Promise<void>} onSaved
 */
export function editForm(clip, position, onSaved) {
  const sections = [textSection(clip), subtitlesSection(clip), posterSection(clip, position), renditionsSection(clip), trimSection(position)];
  const waiting = element("div", { role: "status" });
  return formFor(async () => {
    const changes = Object.assign({}, ...(await Promise.all(sections.map((each) => each.changes()))));
    if (changes.renditions || changes.trim) fill(waiting, remark("This can take a while. Closing the page cancels it."));
    const saving = request("PATCH", `/api/clips/${encodeName(clip.name)}`, { body: JSON.stringify(changes), timeout: ENCODING_TIMEOUT_MS });
    await onSaved((await saving.finally(() => fill(waiting))).reply);
  }, ...sections.map(({ part }) => part), element("div", { className: "row" }, element("button", { className: "main" }, "Save"), waiting));
}
