// Who we are to the server. All of a browser's tabs share it.
import { authorization, call, request, TOKEN } from "./api.js";
import { BASE_PATH } from "./base.js";
import { recall, remember, storageKey } from "./storage.js";

/**
 * @typedef {{name: string, can: string[], under: string}} Key The token is the key "owner", with every right.
 * @type {{private: boolean, key: Key | null, rtsp: string, logout_cookie: string}}
 */
export const session = { private: false, key: null, rtsp: "", logout_cookie: "" };

export const isOwner = () => session.key?.name === "owner";

/**
 * @param {string} right
 * @param {string} [clip]
 */
export function can(right, clip) {
  if (!session.private && (right === "view" || right === "monitor")) return true;
  const { key } = session;
  return key !== null && key.can.includes(right) && (clip === undefined || clip.normalize().startsWith(key.under));
}

/** Gets a "change" whenever this tab or another logs in or out. */
export const logins = new EventTarget();

const YEAR_SECONDS = 365 * 24 * 3600;

/** @param {number} seconds */
const setLogoutCookie = (seconds) => (document.cookie = `${session.logout_cookie}=1; Path=${BASE_PATH}/; Max-Age=${seconds}; SameSite=Strict`);

/** Pictures and video cannot carry a header, so a login also gets a cookie that lets them be seen. */
export async function resume() {
  Object.assign(session, await call("GET", "/api/session"));
  if (session.key) await call("POST", "/api/session");
  // Another tab may have logged out meanwhile.
  if (!recall(TOKEN, "")) session.key = null;
  if (session.key) setLogoutCookie(0);
}

/**
 * A wrong token leaves any login as it was.
 * @param {string} given
 */
export async function logIn(given) {
  const token = given.trim();
  // Anything else cannot even be put in a header.
  const key = /^[!-~]+$/.test(token) && (await request("GET", "/api/session", { headers: authorization(token) })).reply.key;
  if (!key) throw new Error("that is not this server's token, nor one of its keys");
  remember(TOKEN, token);
  await resume();
  logins.dispatchEvent(new Event("change"));
}

export function logOut() {
  remember(TOKEN, "");
  // This one holds without the server.
  setLogoutCookie(YEAR_SECONDS);
  call("DELETE", "/api/session").catch(() => {});
  session.key = null;
  logins.dispatchEvent(new Event("change"));
}

addEventListener("storage", async ({ key, newValue }) => {
  if (key !== storageKey(TOKEN) && key !== null) return;
  session.key = null;
  if (newValue) await resume().catch(() => {});
  logins.dispatchEvent(new Event("change"));
});
