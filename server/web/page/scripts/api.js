// The server's API.
import { BASE_PATH } from "./base.js";
import { recall } from "./storage.js";

/**
 * @typedef {{kind: string, codec: string, width?: number, height?: number}} Track
 * @typedef {{name: string, title: string, description: string, duration_s: number, bytes: number,
 *   has_poster: boolean, tracks: Track[], views: number, watched_s: number, chapters: {start_s: number, title: string}[],
 *   subtitles: {language: string, forced: boolean, title?: string}[], renditions: {tracks: Track[]}[],
 *   original: {name: string, bytes: number} | null}} Clip
 * @typedef {{clip: string | null, removed: boolean, start_s: number | null, end_s: number | null, duration_s: number}} Member
 * @typedef {{name: string, title: string, description: string, duration_s: number, views: number, watched_s: number,
 *   members: Member[]}} Playlist
 * @typedef {{id: number, path: string, state: string, bytes_stored: number, bytes_free: number | null,
 *   bytes_read: number, errors: number, busy_seconds: number}} Disk
 * @typedef {{kind: string, name: string | null, stage: string, progress: number}} Job
 * @typedef {{started_at: number, safety: string, safety_since: number, endangered_clips: number, damaged_clips: number,
 *   recovery: {starts_in_s: number | null, takes_s: number | null, obstacle: string | null} | null,
 *   repair: {task: string, done: number, total: number, seconds_left: number | null} | null,
 *   viewers: number, hiccups: number, refused: number, failed_views: number, waiting_views: number, limit: string | null,
 *   bytes_sent: number, startup_p95_ms: number, disk_load: number, disks: Disk[],
 *   most_watched: {clip: string, viewers: number}[], origin: {url: string, state: string} | null,
 *   bottleneck: {seconds_ago: number, disks: string[], clips: string[]} | null}} Stats
 */

export const TOKEN = "token";
const TIMEOUT_MS = 10_000;

export class RequestError extends Error {
  /**
   * @param {string} message
   * @param {number} status Zero if there was no answer.
   * @param {string | null} [retryAfter]
   */
  constructor(message, status, retryAfter) {
    super(message);
    this.status = status;
    this.retrySeconds = Number(retryAfter) || 0;
  }

  /** The same request may well succeed later. */
  get isPassing() {
    return this.status === 0 || (this.status >= 500 && this.status !== 507);
  }
}

/** @param {string} [token] */
export const authorization = (token = recall(TOKEN, "")) => ({ Authorization: `Bearer ${token}` });

/** @param {string} name */
export const encodeName = (name) => name.split("/").map(encodeURIComponent).join("/");

/**
 * @param {string} method
 * @param {string} path
 * @param {{body?: BodyInit, headers?: Record<string, string>, timeout?: number}} [options]
 * @returns {Promise<{reply: any, headers: Headers}>}
 */
export async function request(method, path, { body, headers, timeout = TIMEOUT_MS } = {}) {
  const signal = AbortSignal.timeout(timeout);
  const silence = () => {
    throw new RequestError(signal.aborted ? "the server does not answer" : "the server cannot be reached", 0);
  };
  const response = await fetch(BASE_PATH + path, { method, body, signal, headers: { ...authorization(), ...headers } }).catch(silence);
  const text = await response.text().catch(silence);
  const reply = response.headers.get("Content-Type") === "application/json" ? JSON.parse(text) : null;
  if (response.ok) return { reply, headers: response.headers };
  const message = response.status === 401 ? "you are not logged in" : reply?.error;
  throw new RequestError(message ?? `the server answered ${response.status}`, response.status, response.headers.get("Retry-After"));
}

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<any>}
 */
export const call = async (method, path, body) => (await request(method, path, { body: JSON.stringify(body) })).reply;

/**
 * @param {number} seconds
 * @param {AbortSignal} signal Ends the wait with its reason.
 * @returns {Promise<void>}
 */
export const sleep = (seconds, signal) =>
  new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = () => reject(signal.reason);
    signal.addEventListener("abort", abort, { once: true });
    setTimeout(() => resolve(signal.removeEventListener("abort", abort)), 1000 * seconds);
  });

/**
 * Repeats `act` for as long as it fails for a passing reason.
 * @template Result
 * @param {() => Promise<Result>} act
 * @param {AbortSignal} signal
 * @param {(error: RequestError) => void} onFailure
 * @returns {Promise<Result>}
 */
export async function persist(act, signal, onFailure) {
  for (;;) {
    signal.throwIfAborted();
    try {
      return await act();
    } catch (error) {
      if (!(error instanceof RequestError && error.isPassing) || signal.aborted) throw error;
      onFailure(error);
      await sleep(error.retrySeconds || 2, signal);
    }
  }
}
