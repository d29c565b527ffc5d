// Sends one video by the tus protocol, through any cut connection or restart, until it is a clip.
import "/assets/tus.min.js";
import { authorization, encodeName, persist, request, RequestError, sleep } from "./api.js";
import { BASE_PATH } from "./base.js";
import { recentTexts } from "./storage.js";

/** @typedef {(stage: string, done?: number) => void} Report */

const { Upload } = /** @type {{tus: typeof import("tus-js-client")}} */ (/** @type {unknown} */ (globalThis)).tus;
const CHUNK_BYTES = 32 << 20;
const SILENCE_MS = 30_000;
const SIDECAR_TIMEOUT_MS = 300_000;
const POLL_SECONDS = 0.5;

// So that the same file goes on from where it was, even after the page was closed.
const unfinished = recentTexts("uploads");

/** @param {string} text */
const toBase64 = (text) => btoa(String.fromCharCode(...new TextEncoder().encode(text)));

export class Transfer {
  #url = "";
  // A logout ends the transfer, which needs the token once more.
  #headers = { ...authorization(), "Tus-Resumable": "1.0.0" };

  /**
   * @param {import("./dropped.js").BroughtVideo} video
   * @param {string} name Of the clip. The server adds a number if it is taken.
   * @param {AbortSignal} signal
   * @param {Report} report
   */
  constructor(video, name, signal, report) {
    this.video = video;
    this.name = name;
    this.key = JSON.stringify([name, video.file.size, video.file.lastModified]);
    this.signal = signal;
    this.report = report;
  }

  /** Until the server has all of it. */
  async send() {
    await this.#persist(() => this.#begin());
    for (const { file, path } of this.video.sidecars) {
      await this.#persist(() => request("PUT", `${this.#url}/${encodeName(path)}`, { body: file, timeout: SIDECAR_TIMEOUT_MS }));
    }
    await this.#persist(() => this.#sendRest());
  }

  /** @returns {Promise<{name: string, notes: string[]}>} */
  async waitForClip() {
    for (; ; await sleep(POLL_SECONDS, this.signal)) {
      const { reply } = await this.#persist(() => request("GET", this.#url));
      this.signal.throwIfAborted();
      if (reply.stage === "done") return reply;
      if (reply.stage === "failed") throw new Error(reply.error);
      this.report(reply.stage, reply.progress);
    }
  }

  /** @param {boolean} keepsClip Otherwise the clip goes too, should it have been stored this instant. */
  async end(keepsClip) {
    unfinished.set(this.key, "");
    const remove = () => request("DELETE", `${this.#url}?undo=${!keepsClip}`, { headers: this.#headers });
    if (this.#url) await persist(remove, new AbortController().signal, () => {}).catch(() => {});
  }

  /**
   * @template Result
   * @param {() => Promise<Result>} act
   */
  #persist(act) {
    return persist(act, this.signal, (error) => this.report(`${error.message}; waiting to go on`));
  }

  async #begin() {
    const earlier = unfinished.get(this.key);
    const state = earlier && (await request("GET", earlier).catch((error) => (error.status === 404 ? null : Promise.reject(error))));
    if (state && state.reply.stage !== "failed") {
      this.#url = earlier;
      if (state.reply.stage !== "receiving") this.video = { ...this.video, sidecars: [] };
      return;
    }
    const metadata = `name ${toBase64(this.name)},filename ${toBase64(this.video.file.name)}`;
    const headers = { ...this.#headers, "Upload-Length": String(this.video.file.size), "Upload-Metadata": metadata };
    this.#url = (await request("POST", "/api/uploads", { headers })).headers.get("Location")?.slice(BASE_PATH.length) ?? "";
    unfinished.set(this.key, this.#url);
  }

  /** @returns {Promise<void>} */
  #sendRest() {
    return new Promise((resolve, reject) => {
      let timer = 0;
      /** @param {unknown} [error] */
      const stop = (error) => {
        clearTimeout(timer);
        this.signal.removeEventListener("abort", abort);
        upload.abort();
        return error ? reject(error) : resolve();
      };
      const abort = () => stop(this.signal.reason);
      const expectProgress = () => {
        clearTimeout(timer);
        timer = setTimeout(() => stop(new RequestError("the server does not answer", 0)), SILENCE_MS);
      };
      const upload = new Upload(this.video.file, {
        uploadUrl: BASE_PATH + this.#url, headers: authorization(), chunkSize: CHUNK_BYTES, retryDelays: null, storeFingerprintForResuming: false,
        onProgress: (sent, total) => {
          expectProgress();
          this.report("sending", sent / Math.max(1, total));
        },
        onSuccess: () => stop(),
        onError: (error) => {
          const response = "originalResponse" in error ? error.originalResponse : null;
          // A conflict only means that more has arrived than we knew.
          const status = response?.getStatus() === 409 ? 0 : (response?.getStatus() ?? 0);
          const words = response?.getHeader("Content-Type") === "application/json" && JSON.parse(response.getBody() || "{}").error;
          stop(new RequestError(words || (status ? `the server answered ${status}` : "the connection was lost"), status));
        },
      });
      this.signal.addEventListener("abort", abort);
      expectProgress();
      upload.start();
    });
  }
}
