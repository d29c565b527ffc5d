// A playlist's members, and the form that sets them.
import { call, encodeName, RequestError } from "./api.js";
import { element, fill, formFor, labelled, panel, remark } from "./dom.js";
import { printExactTime, printTime } from "./format.js";
import { addressOf } from "./place.js";

/** @typedef {import("./api.js").Playlist} Playlist */

const SUGGESTIONS = 20;

/** @param {Playlist} playlist */
export function membersPanel({ members }) {
  const rows = members.map(({ clip, removed, start_s, end_s, duration_s }) => {
    const name = clip ? element("a", { href: addressOf({ view: "clip", name: clip }) }, clip) : removed ? "A clip that was removed" : "A clip of another folder";
    const part = (start_s ?? end_s) !== null && `${printTime(start_s ?? 0)} to ${printTime((start_s ?? 0) + duration_s)}`;
    return element("li", {}, name, element("span", { className: "faint" }, !removed && (part || printTime(Math.round(duration_s)))));
  });
  return panel("Members", element("ol", { className: "ranking" }, ...rows));
}

/** @param {{clip: string, start_s?: number | null, end_s?: number | null}} member */
function memberRow({ clip, start_s, end_s }) {
  const timeField = (/** @type {string} */ words, /** @type {number | null | undefined} */ time) =>
    element("input", { className: "time", ariaLabel: `${words} of ${clip}`, placeholder: words, value: time ? printExactTime(time) : "" });
  const button = (/** @type {string} */ sign, /** @type {string} */ ariaLabel, /** @type {() => void} */ act) => {
    const made = element("button", { type: "button", ariaLabel, title: ariaLabel }, sign);
    made.onclick = () => {
      act();
      made.focus();
    };
    return made;
  };
  const row = element("li", { className: "row" });
  fill(row, element("strong", { className: "wide" }, clip), timeField("Start", start_s), timeField("End", end_s),
    button("↑", `Move ${clip} up`, () => row.previousElementSibling?.before(row)),
    button("↓", `Move ${clip} down`, () => row.nextElementSibling?.after(row)), button("✕", `Take ${clip} out`, () => row.remove()));
  return row;
}

/** @param {Element} row */
function memberIn(row) {
  const [start_s, end_s] = [...row.querySelectorAll("input")].map((field) => field.value.trim() || null);
  return { clip: row.querySelector("strong")?.textContent, start_s, end_s };
}

/** @param {HTMLElement} list */
function memberAdder(list) {
  const options = element("datalist", { id: "clip-names" });
  const field = element("input", { className: "wide", ariaLabel: "A clip to add", placeholder: "A clip's name", autocomplete: "off" });
  field.setAttribute("list", options.id);
  field.oninput = field.onfocus = async () => {
    const words = field.value;
    /** @type {{clips: import("./api.js").Clip[]}} */
    const { clips } = await call("GET", `/api/clips?limit=${SUGGESTIONS}&q=${encodeURIComponent(words)}`).catch(() => ({ clips: [] }));
    if (words === field.value) fill(options, ...clips.map(({ name, title }) => element("option", { value: name }, title)));
  };
  const add = () => {
    if (field.value) list.append(memberRow({ clip: field.value }));
    field.value = "";
  };
  field.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    add();
  };
  return { add, part: element("div", { className: "row" }, field, options, element("button", { type: "button", onclick: add }, "Add")) };
}

/**
 * @param {Pick<Playlist, "name" | "title" | "description" | "members">} playlist
 * @param {(saved: Playlist & {notes?: string[]}) => Promise<void>} onSaved
 * @param {HTMLInputElement} [nameField] For a new one.
 */
export function playlistForm(playlist, onSaved, nameField) {
  const title = element("input", { value: playlist.title });
  const description = element("textarea", { value: playlist.description, rows: 3 });
  const list = element("ol", { className: "members stack" }, ...playlist.members.map((each) => each.clip !== null && memberRow({ ...each, clip: each.clip })));
  const adder = memberAdder(list);
  const hasHidden = playlist.members.some(({ clip, removed }) => clip === null && !removed);
  return formFor(async () => {
    adder.add();
    const name = encodeName(nameField?.value ?? playlist.name);
    const isTaken = nameField && await call("GET", `/api/clips/${name}`).then(() => true, (error) => {
      if (!(error instanceof RequestError && error.status === 404)) throw error;
    });
    if (isTaken) throw new Error("that name is taken");
    await onSaved(await call("PUT", `/api/playlists/${name}`, { title: title.value, description: description.value, members: [...list.children].map(memberIn) }));
  }, nameField && labelled("Name", nameField), labelled("Title", title), labelled("Description", description), list, adder.part,
  hasHidden && remark("It also has clips of other folders, which saving takes out."), element("div", { className: "row" }, element("button", { className: "main" }, "Save")));
}

/**
 * @param {HTMLElement} main
 * @param {string} folder
 */
export function showNewPlaylist(main, folder) {
  const name = element("input", { value: folder && `${folder}/`, required: true });
  name.dataset.autofocus = "";
  const open = async (/** @type {Playlist} */ saved) => location.replace(addressOf({ view: "clip", name: saved.name }));
  fill(main, element("h1", {}, "A new playlist"),
    element("div", { className: "panel" }, playlistForm({ name: "", title: "", description: "", members: [] }, open, name)));
}
