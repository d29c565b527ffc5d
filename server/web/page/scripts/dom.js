// Text only ever becomes text nodes here, so no name can turn into markup.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  fill(made, ...children);
  return made;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {Child[]} children
 */
export function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  fill(made, ...children);
  return made;
}

/**
 * @param {Element} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
}

/**
 * @param {string} title
 * @param {Child[]} children
 */
export const panel = (title, ...children) =>
  element("section", { className: "panel" }, element("h2", {}, title), ...children);

/** @param {string} text */
export const remark = (text) => element("p", { className: "faint" }, text);

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/** @param {string} name A custom property of style.css. */
export const colour = (name) => getComputedStyle(document.body).getPropertyValue(name);

/**
 * Stays open for as long as `act` fails, and says why.
 * @param {{title: string, text: string, verb: string, field?: HTMLInputElement}} question
 * @param {() => Promise<void>} act
 */
export function ask({ title, text, verb, field }, act) {
  const problem = element("p", { className: "problem", role: "alert" });
  const buttons = element("div", { className: "row" },
    element("button", { className: "main" }, verb),
    element("button", { type: "button", onclick: () => dialog.close() }, "Cancel"));
  const form = element("form", {}, element("h2", {}, title), remark(text), field, problem, buttons);
  const dialog = element("dialog", { ariaLabel: title, onclose: () => dialog.remove() }, form);
  form.onsubmit = (event) => {
    event.preventDefault();
    act().then(() => dialog.close(), (error) => fill(problem, messageOf(error)));
  };
  document.body.append(dialog);
  dialog.showModal();
  field?.select();
}

/** @param {number} seconds */
export function printTime(seconds) {
  const whole = Number.isFinite(seconds) ? Math.floor(seconds) : 0;
  const two = (/** @type {number} */ part) => String(part % 60).padStart(2, "0");
  const minutes = Math.floor(whole / 60);
  return `${minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes)}`}:${two(whole)}`;
}

/** @param {number} bytes */
export function printSize(bytes) {
  const step = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${(bytes / 1024 ** step).toFixed(step > 1 ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][step]}`;
}
