// Picks the view from the address.

import { logIn, logOut, resume, session } from "./api.js";
import { showClip } from "./clip.js";
import { showDashboard } from "./dashboard.js";
import { ask, element, fill, messageOf, remark } from "./dom.js";
import { showLibrary } from "./library.js";
import { acceptDrops } from "./upload.js";

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const account = /** @type {HTMLButtonElement} */ (document.querySelector("#account"));
let leaving = new AbortController();

function askForToken() {
  const field = element("input", { type: "password", ariaLabel: "Token", required: true, autocomplete: "off" });
  const text = "On the server, “stripecast token LIBRARY” prints the token.";
  ask({ title: "Log in", text, verb: "Log in", field }, () => logIn(field.value).then(show));
}

/**
 * @param {string} title
 * @param {import("./dom.js").Child[]} children
 */
function announce(title, ...children) {
  fill(main, element("div", { className: "panel empty" }, element("h2", {}, title), ...children));
}

async function show() {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  const [, view, ...rest] = location.hash.split("/");
  document.title = "stripecast";
  account.hidden = false;
  account.onclick = session.owner ? () => logOut().then(show) : askForToken;
  fill(account, session.owner ? "Log out" : "Log in");
  document.querySelectorAll("nav a").forEach((link, index) => {
    link.ariaCurrent = (view === "dashboard") === (index === 1) ? "page" : null;
  });
  try {
    if (session.private && !session.owner) {
      announce("This library is private", element("button", { className: "main", onclick: askForToken }, "Log in"));
    } else if (view === "dashboard") {
      showDashboard(main, signal);
    } else if (view === "clip") {
      await showClip(main, decodeURIComponent(rest.join("/")), signal);
    } else {
      showLibrary(main, signal);
    }
  } catch (error) {
    if (!signal.aborted) announce("That cannot be shown", remark(messageOf(error)));
  }
}

async function arrive() {
  const token = location.hash.match(/^#token=(.*)/)?.[1];
  if (token === undefined) return resume().then(show);
  history.replaceState(null, "", "#/");
  return logIn(decodeURIComponent(token)).finally(show);
}

const start = () => arrive().catch((error) => announce("That did not work", remark(messageOf(error))));
addEventListener("hashchange", () => start().then(() => main.focus({ preventScroll: true })));
acceptDrops(askForToken);
start();
