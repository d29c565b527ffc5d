// Text only ever becomes text nodes here, so no name can turn into markup.

import { toSentence } from "./format.js";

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
 * @template {Element} Made
 * @param {Made} made
 * @param {Record<string, string | number>} attributes
 */
export function withAttributes(made, attributes) {
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  return made;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {Child[]} children
 */
export function shape(tag, attributes, ...children) {
  const made = withAttributes(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes);
  fill(made, ...children);
  return made;
}

/**
 * Like fill(), but touches only what differs, so that selected text and the focus stay.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function update(parent, ...children) {
  const wanted = children.flatMap((child) => (child ? [typeof child === "string" ? new Text(child) : child] : []));
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) return parent.append(node);
    if (old.isEqualNode(node)) return;
    if (!(old instanceof Element && node instanceof Element && old.tagName === node.tagName)) return old.replaceWith(node);
    for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of node.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    update(old, ...node.childNodes);
  });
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

/**
 * @param {string} words
 * @param {HTMLElement} control
 */
export const labelled = (words, control) =>
  element("label", { className: "field" }, element("span", { className: "faint" }, words), Object.assign(control, { ariaLabel: words }));

/**
 * A form that says why `act` has failed, and is not sent twice at once.
 * @param {() => Promise<void>} act
 * @param {Child[]} children
 */
export function formFor(act, ...children) {
  const problem = element("p", { className: "problem", role: "alert" });
  const form = element("form", { className: "stack" }, ...children, problem);
  form.onsubmit = (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = "true";
    fill(problem);
    act().catch((error) => fill(problem, messageOf(error))).finally(() => (form.ariaBusy = null));
  };
  return form;
}

/** @param {unknown} error */
export const messageOf = (error) => toSentence(error instanceof Error ? error.message : String(error));

/** @param {string} name A custom property of style.css. */
export const colour = (name) => getComputedStyle(document.body).getPropertyValue(name);

/**
 * Stays open for as long as `act` fails, and says why.
 * @param {{title: string, text: string, verb: string, field?: HTMLInputElement}} question Without a field, Enter cancels.
 * @param {() => Promise<void>} act
 */
export function ask({ title, text, verb, field }, act) {
  const problem = element("p", { className: "problem", role: "alert" });
  const confirm = element("button", { className: field ? "main" : "danger" }, verb);
  const buttons = element("div", { className: "row" },
    element("button", { type: "button", autofocus: !field, onclick: () => dialog.close() }, "Cancel"), confirm);
  const form = element("form", {}, element("h2", {}, title), remark(text), field, problem, buttons);
  const dialog = element("dialog", { ariaLabel: title, onclose: () => dialog.remove() }, form);
  form.onsubmit = (event) => {
    event.preventDefault();
    if (confirm.ariaDisabled) return;
    confirm.ariaDisabled = "true";
    act().then(() => dialog.close(), (error) => fill(problem, messageOf(error))).finally(() => (confirm.ariaDisabled = null));
  };
  document.body.append(dialog);
  dialog.showModal();
  field?.select();
}
