// The address says what is shown, and the history where the page was scrolled and focused.

/** @typedef {{view: string, name: string, search: string, page: number}} Place */

/** @param {string} text */
function decode(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** @returns {Place} */
export function currentPlace() {
  const [path, ...query] = location.hash.split("?");
  const [, view = "", ...rest] = path.split("/");
  const parameters = new URLSearchParams(query.join("?"));
  const page = Math.min(1e6, Math.max(1, Math.floor(Number(parameters.get("page"))) || 1));
  return { view, name: decode(rest.join("/")), search: parameters.get("q") ?? "", page };
}

/** @param {Partial<Place>} place */
export function addressOf({ view = "", name = "", search = "", page = 1 }) {
  const query = new URLSearchParams({ ...(search && { q: search }), ...(page > 1 && { page: String(page) }) }).toString();
  return `#/${[view, ...name.split("/").map(encodeURIComponent)].filter(Boolean).join("/")}${query && `?${query}`}`;
}

/** @param {string} name */
export const addressOfFolder = (name) => addressOf({ view: name && "folder", name });

/** @param {string} name */
export const folderOf = (name) => name.split("/").slice(0, -1).join("/");

history.scrollRestoration = "manual";

// A view that is still loading is too short to say where it is scrolled.
let isSettled = false;
let timer = 0;

/** @param {EventTarget | null} focused */
function save(focused = document.activeElement) {
  clearTimeout(timer);
  const key = focused instanceof Element && focused.closest("[data-key]")?.getAttribute("data-key");
  if (isSettled) history.replaceState({ scroll: scrollY, focus: key || history.state?.focus }, "");
}

addEventListener("scroll", () => {
  clearTimeout(timer);
  timer = setTimeout(save, 150);
});
addEventListener("focusin", (event) => save(event.target));
addEventListener("click", (event) => save(event.target), { capture: true });
addEventListener("pagehide", () => save());

export function leavePlace() {
  isSettled = false;
}

/**
 * Once the view is whole.
 * @param {HTMLElement} main
 */
export function restorePlace(main) {
  const keyed = /** @type {HTMLElement[]} */ ([...main.querySelectorAll("[data-key]")]);
  const target = keyed.find((each) => each.dataset.key === history.state?.focus) ?? main.querySelector("[data-autofocus]") ?? main;
  if (!main.contains(document.activeElement) || document.activeElement === main)
    /** @type {HTMLElement} */ (target).focus({ preventScroll: true });
  scrollTo(0, history.state?.scroll ?? 0);
  isSettled = true;
}
