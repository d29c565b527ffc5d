// Picks the view from the address.
import { persist, RequestError } from "./api.js";
import { showBackup } from "./backup.js";
import { showClip } from "./clip.js";
import { showDashboard } from "./dashboard.js";
import { ask, element, fill, messageOf, remark } from "./dom.js";
import { showKeys } from "./keys.js";
import { showLibrary } from "./library.js";
import { currentPlace, leavePlace, restorePlace } from "./place.js";
import { showNewPlaylist } from "./playlist.js";
import { can, isOwner, logIn, logins, logOut, resume, session } from "./session.js";
import { acceptDrops } from "./upload.js";

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const account = /** @type {HTMLButtonElement} */ (document.querySelector("#account"));
const banner = /** @type {HTMLElement} */ (document.querySelector("#banner"));
const [library, dashboard, keys, backup] = /** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll("nav[aria-label=Main] a"));
/** @type {Record<string, HTMLElement>} */
const tabs = { library, dashboard, keys, backup };
let leaving = new AbortController();
let knowsSession = false;

function askForToken() {
  const field = element("input", { type: "password", ariaLabel: "Token", required: true, autocomplete: "off" });
  const text = "On the server, “stripecast token LIBRARY” prints the token. A key from the owner does too.";
  ask({ title: "Log in", text, verb: "Log in", field }, () => logIn(field.value));
}

/**
 * @param {string} title
 * @param {import("./dom.js").Child[]} children
 */
function announce(title, ...children) {
  fill(main, element("div", { className: "panel empty" }, element("h1", {}, title), ...children));
}

function showAccount() {
  account.hidden = !knowsSession;
  account.title = session.key ? `You are logged in as ${session.key.name}.` : "";
  tabs.dashboard.hidden = !can("monitor");
  tabs.keys.hidden = tabs.backup.hidden = !isOwner();
  account.onclick = session.key ? logOut : askForToken;
  fill(account, session.key ? "Log out" : "Log in");
}

/** @param {AbortSignal} signal */
async function showView(signal) {
  if (!knowsSession) await resume();
  knowsSession = true;
  signal.throwIfAborted();
  showAccount();
  const place = currentPlace();
  if (session.private && !session.key) {
    announce("This library is private", element("button", { className: "main", onclick: askForToken }, "Log in"));
  } else if (place.view === "dashboard") {
    await showDashboard(main, signal);
  } else if (place.view === "keys") {
    await showKeys(main, signal);
  } else if (place.view === "backup") {
    await showBackup(main, signal);
  } else if (place.view === "new-playlist") {
    showNewPlaylist(main, place.name);
  } else if (place.view === "clip") {
    await showClip(main, place.name, signal);
  } else {
    await showLibrary(main, place, signal);
  }
}

async function show() {
  leaving.abort();
  leavePlace();
  const { signal } = (leaving = new AbortController());
  document.title = "stripecast";
  const current = new Map(Object.entries(tabs)).get(currentPlace().view) ?? library;
  for (const tab of Object.values(tabs)) tab.ariaCurrent = tab === current ? "page" : null;
  main.ariaBusy = "true";
  try {
    await persist(() => showView(signal), signal, (error) =>
      announce("Waiting for the server", remark(`${messageOf(error)} This page tries again by itself.`)));
    if (!signal.aborted) restorePlace(main);
  } catch (error) {
    // The token may have been changed, or the key revoked.
    if (session.key && error instanceof RequestError && error.status === 401) return logOut();
    knowsSession &&= signal.aborted;
    if (!signal.aborted) announce("That cannot be shown", remark(messageOf(error)), element("button", { onclick: show }, "Try again"));
  }
  if (!signal.aborted) main.ariaBusy = null;
}

async function arrive() {
  const token = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("token");
  banner.hidden = true;
  if (token === null) return show();
  history.replaceState(null, "", "#/");
  await logIn(token).catch((error) => {
    fill(banner, `That link did not log you in. ${messageOf(error)}`);
    banner.hidden = false;
    show();
  });
}

logins.addEventListener("change", show);
addEventListener("hashchange", arrive);
acceptDrops(askForToken);
arrive();
