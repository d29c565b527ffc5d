// The server's API, and who we are to it.

/**
 * @typedef {{kind: string, codec: string, width?: number, height?: number}} Track
 * @typedef {{name: string, duration_s: number, bytes: number, tracks: Track[]}} Clip
 * @typedef {{id: number, path: string, state: string, bytes_stored: number, bytes_read: number,
 *   errors: number, busy_seconds: number}} Disk
 * @typedef {{kind: string, name: string | null, stage: string, progress: number}} Job
 */

const TOKEN_KEY = "stripecast-token";

export const session = { private: false, owner: false, rtsp: "" };

export const authorization = () => `Bearer ${localStorage.getItem(TOKEN_KEY) ?? ""}`;

/** @param {string} name */
export const encodeName = (name) => name.split("/").map(encodeURIComponent).join("/");

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<any>}
 */
export async function call(method, path, body) {
  const request = { method, headers: { Authorization: authorization() }, body: JSON.stringify(body) };
  const response = await fetch(path, request).catch(() => {
    throw new Error("the server cannot be reached");
  });
  const reply = await response.json().catch(() => null);
  if (!response.ok) throw new Error(reply?.error ?? `the server answered ${response.status}`);
  return reply;
}

/** Pictures and video cannot carry a header, so the owner also gets a cookie that lets them be seen. */
export async function resume() {
  Object.assign(session, await call("GET", "/api/session"));
  if (session.owner) await call("POST", "/api/session");
}

/** @param {string} token */
export async function logIn(token) {
  // Anything else cannot even be put in a header.
  if (/^[!-~]+$/.test(token.trim())) localStorage.setItem(TOKEN_KEY, token.trim());
  await resume();
  if (!session.owner) throw new Error("that is not this server's token");
}

export async function logOut() {
  localStorage.removeItem(TOKEN_KEY);
  await call("DELETE", "/api/session");
  await resume();
}

/**
 * The end of each disk's path, as long as it takes to tell them apart.
 * @param {Disk[]} disks
 */
export function nameDisks(disks) {
  const parts = disks.map((disk) => disk.path.split("/"));
  const tails = (/** @type {number} */ count) => parts.map((each) => each.slice(-count).join("/"));
  const length = [1, 2, 3].find((count) => new Set(tails(count)).size === disks.length) ?? 4;
  return new Map(tails(length).map((name, index) => [disks[index].id, name]));
}
