// What the browser keeps between visits. It may forbid that, above all in another site's frame.
import { BASE_PATH } from "./base.js";

/** @type {Map<string, string>} */
const fallback = new Map();

/** @param {string} name */
export const storageKey = (name) => `stripecast${BASE_PATH}-${name}`;

/**
 * @param {string} name
 * @param {string} otherwise
 */
export function recall(name, otherwise) {
  try {
    return localStorage.getItem(storageKey(name)) ?? otherwise;
  } catch {
    return fallback.get(name) ?? otherwise;
  }
}

/**
 * @param {string} name
 * @param {string} value Empty to forget it.
 */
export function remember(name, value) {
  try {
    if (value) localStorage.setItem(storageKey(name), value);
    else localStorage.removeItem(storageKey(name));
  } catch {
    fallback.set(name, value);
  }
}

/**
 * Texts by key, of which only the latest are kept.
 * @param {string} name
 */
export function recentTexts(name) {
  const KEPT = 200;
  /** @returns {[string, string][]} */
  const all = () => JSON.parse(recall(name, "[]"));
  return {
    get: (/** @type {string} */ key) => new Map(all()).get(key) ?? "",
    /**
     * @param {string} key
     * @param {string} text Empty to forget it.
     */
    set(key, text) {
      const others = all().filter(([each]) => each !== key);
      remember(name, JSON.stringify((text ? [...others, [key, text]] : others).slice(-KEPT)));
    },
  };
}
