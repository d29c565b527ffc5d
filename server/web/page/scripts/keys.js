// The owner makes and revokes keys.
import { call } from "./api.js";
import { ask, element, fill, formFor, panel, remark } from "./dom.js";

const RIGHTS = { view: "list and watch clips", link: "make and revoke signed links", upload: "add clips", edit: "change and delete clips and playlists",
  monitor: "read the statistics" };

/**
 * @param {import("./session.js").Key[]} keys
 * @param {() => Promise<void>} reload
 */
function keyList(keys, reload) {
  const revoke = (/** @type {string} */ name) =>
    ask({ title: `Revoke “${name}”?`, text: "It stops working at once, also where it is logged in, and so do its links.", verb: "Revoke" }, async () => {
      await call("DELETE", `/api/keys/${encodeURIComponent(name)}`);
      await reload();
    });
  const rows = keys.map(({ name, can, under }) => element("div", { className: "row" }, element("strong", {}, name),
    element("span", { className: "faint wide" }, `can ${can.join(", ")}${under && ` under ${under}`}`),
    element("button", { className: "danger", ariaLabel: `Revoke ${name}`, onclick: () => revoke(name) }, "Revoke")));
  return rows.length > 0 ? rows : [remark("There are none. A key lets a person or a program do a part of what the token can.")];
}

/** @param {() => Promise<void>} reload */
function keyForm(reload) {
  const name = element("input", { ariaLabel: "Name", placeholder: "Name", required: true });
  const under = element("input", { ariaLabel: "Folder", placeholder: "Folder, if it is only for one" });
  const boxes = Object.keys(RIGHTS).map((value) => element("input", { type: "checkbox", value, defaultChecked: value === "view" }));
  const labels = Object.entries(RIGHTS).map(([right, words], index) => element("label", {}, boxes[index], ` ${right}: ${words}`));
  const outcome = element("div", { className: "stack", role: "status" });
  const form = formFor(async () => {
    const key = await call("POST", "/api/keys", { name: name.value, can: boxes.filter((box) => box.checked).map((box) => box.value), under: under.value });
    const secret = element("input", { value: key.secret, readOnly: true, ariaLabel: "Secret" });
    form.reset();
    fill(outcome, remark(`Copy the secret of ${key.name} now. It is not shown again.`), secret);
    secret.select();
    await reload();
  }, name, ...labels, under, element("div", { className: "row" }, element("button", { className: "main" }, "Make the key")), outcome);
  return form;
}

/**
 * @param {HTMLElement} main
 * @param {AbortSignal} leaving
 */
export async function showKeys(main, leaving) {
  const list = element("div", { className: "stack" });
  /** @returns {Promise<void>} */
  const reload = async () => fill(list, ...keyList((await call("GET", "/api/keys")).keys, reload));
  await reload();
  leaving.throwIfAborted();
  fill(main, element("h1", { className: "unseen" }, "Keys"), element("div", { className: "pair" }, panel("Keys", list), panel("A new key", keyForm(reload))));
}
