// Feeds a video over HLS. It outlasts any trouble that can pass, and says what the trouble is.
import Hls from "/assets/hls.min.mjs";
import { RequestError } from "./api.js";
import { toSentence } from "./format.js";

const RETRY_SECONDS = 2;
const HOLD_INTERVAL_MS = 30_000;
const SEGMENT_SECONDS = 2;
const MP3 = "mp4a.40.34";

// A failure comes to us at once, since hls.js would give up for good, and knows no Retry-After.
const LOAD_POLICY = { default: { maxTimeToFirstByteMs: 8000, maxLoadTimeMs: 60_000, timeoutRetry: null, errorRetry: null } };

/** @type {Record<number, string | undefined>} */
const OWN_WORDS = {
  0: "The server cannot be reached.",
  401: "This clip is private. It needs a link from its owner.",
  404: "This clip has been removed or renamed.",
  500: "Part of this clip cannot be read from the server's disks.",
};

/** @param {import("/assets/hls.min.mjs").ErrorData} error */
function toRequestError({ networkDetails, details }) {
  const xhr = networkDetails instanceof XMLHttpRequest && networkDetails.status >= 400 ? networkDetails : null;
  if (!xhr) return new RequestError(/timeout/i.test(details) ? "The server does not answer." : String(OWN_WORDS[0]), 0);
  const body = xhr.response instanceof ArrayBuffer ? new TextDecoder().decode(xhr.response) : String(xhr.response ?? "");
  // Anything else is a proxy's page.
  const isOurs = xhr.getResponseHeader("Content-Type")?.startsWith("text/plain") && body.length > 0;
  const words = OWN_WORDS[xhr.status] ?? (isOurs ? toSentence(body.split(";")[0]) : `The server answered ${xhr.status}.`);
  return new RequestError(words, xhr.status, xhr.getResponseHeader("Retry-After"));
}

export class Stream {
  /** @type {Hls | undefined} Undefined where the browser plays HLS itself. */
  hls;
  #playlist = "master.m3u8";
  // Frames before this time are there only for the decoder.
  #firstTime = 0;
  #holdUrl = "";
  #timer = 0;
  #hasPlayedSinceOpening = false;
  /** @type {{audio: number, subtitles: number} | undefined} What was chosen before it was opened again. */
  #tracks;

  /**
   * @param {HTMLVideoElement} video
   * @param {string} folder
   * @param {string} query
   * @param {AbortSignal} leaving
   * @param {(words: string, retry?: () => void) => void} tell Gets no words once all is well, and a way to retry if it has given up.
   */
  constructor(video, folder, query, leaving, tell) {
    this.video = video;
    this.folder = folder;
    this.query = query;
    this.tell = tell;
    video.addEventListener("seeking", () => {
      if (video.currentTime < this.#firstTime - 0.001) video.currentTime = this.#firstTime;
    });
    video.addEventListener("loadedmetadata", () => this.#chooseTracks());
    video.addEventListener("timeupdate", () => (this.#hasPlayedSinceOpening ||= video.played.length > 0));
    video.addEventListener("error", () => this.#recoverOr("This browser cannot play the clip. Another one may."));
    const holding = setInterval(() => this.#hold(), HOLD_INTERVAL_MS);
    leaving.addEventListener("abort", () => {
      clearInterval(holding);
      this.#close();
    });
  }

  /** @param {number} position */
  open(position) {
    const { video } = this;
    const { paused, playbackRate } = video;
    if (this.hls && this.#hasPlayedSinceOpening) this.#tracks = { audio: this.hls.audioTrack, subtitles: this.hls.subtitleTrack };
    this.#close();
    this.#hasPlayedSinceOpening = false;
    const url = `${this.folder}${this.#playlist}${this.query}`;
    if (Hls.isSupported()) {
      this.hls = this.#openHls(url, position);
    } else {
      video.src = `${url}#t=${position}`;
    }
    video.playbackRate = playbackRate;
    // A refusal to play shows as the video's own error, or is only a pause that came first.
    if (!paused) video.play().catch(() => {});
  }

  // Left alone, Chromium turns on any subtitles in its own language.
  #chooseTracks() {
    const { hls } = this;
    if (!hls) return;
    const spoken = hls.audioTracks[hls.audioTrack]?.lang;
    const usual = hls.subtitleTracks.findIndex((track) => track.default || (track.forced && track.lang === spoken));
    hls.subtitleTrack = Math.min(this.#tracks?.subtitles ?? usual, hls.subtitleTracks.length - 1);
    if (this.#tracks && hls.audioTracks[this.#tracks.audio]) hls.audioTrack = this.#tracks.audio;
  }

  #close() {
    clearTimeout(this.#timer);
    this.hls?.destroy();
  }

  /**
   * @param {string} url
   * @param {number} position
   */
  #openHls(url, position) {
    const hls = new Hls({ enableWorker: false, cmcd: {}, startPosition: position || -1,
      manifestLoadPolicy: LOAD_POLICY, playlistLoadPolicy: LOAD_POLICY, fragLoadPolicy: LOAD_POLICY, keyLoadPolicy: LOAD_POLICY });
    hls.on(Hls.Events.MANIFEST_LOADED, (_, { levels, startTimeOffset }) => {
      this.#firstTime = startTimeOffset ?? 0;
      this.#holdUrl = levels[0].url.replace(/\.[^/]*$/, ".hold");
      this.#hold();
      // Chromium takes MP3 only from a transport stream.
      if (this.#playlist === "ts.m3u8" || !levels[0].attrs.CODECS?.includes(MP3)) return;
      this.#playlist = "ts.m3u8";
      this.#timer = setTimeout(() => this.open(position));
    });
    hls.on(Hls.Events.FRAG_LOADED, () => this.tell(""));
    // A decoder holds back a few frames until it hears of the end, which hls.js can miss in a clip of one segment.
    hls.on(Hls.Events.FRAG_BUFFERED, () => {
      if (this.video.duration < SEGMENT_SECONDS && this.video.buffered.length > 0) hls.trigger(Hls.Events.BUFFER_EOS, { type: null });
    });
    hls.on(Hls.Events.ERROR, (_, error) => {
      if (error.type === Hls.ErrorTypes.NETWORK_ERROR && error.details !== Hls.ErrorDetails.INTERNAL_ABORTED) {
        this.#handle(hls, toRequestError(error), position);
      } else if (error.fatal && /codec/i.test(error.details)) {
        this.#giveUp("This browser cannot decode the clip's format. Try another one, or ask the clip's owner to upload it again.");
      } else if (error.fatal) {
        this.#recoverOr("This browser cannot play the clip. Another one may.");
      }
    });
    hls.loadSource(url);
    hls.attachMedia(this.video);
    return hls;
  }

  /**
   * What is buffered plays on meanwhile.
   * @param {Hls} hls
   * @param {RequestError} error
   * @param {number} firstPosition
   */
  #handle(hls, error, firstPosition) {
    const hasManifest = hls.levels.length > 0;
    const position = () => (this.video.readyState > 0 ? this.video.currentTime : firstPosition);
    // It may have another clip under its name by now.
    if (error.status === 404 && hasManifest && this.#hasPlayedSinceOpening) return this.#later(0, () => this.open(position()));
    if (!error.isPassing) return this.#giveUp(error.message);
    this.tell(`${error.message} Waiting to go on…`);
    // Once hls.js has done its own handling.
    this.#later(0, () => {
      hls.stopLoad();
      this.#later(error.retrySeconds || RETRY_SECONDS, () => (hasManifest ? hls.startLoad(position() || -1, this.video.readyState > 0) : this.open(position())));
    });
  }

  /** @param {string} words */
  #recoverOr(words) {
    if (this.#hasPlayedSinceOpening) this.#later(RETRY_SECONDS, () => this.open(this.video.currentTime + 1));
    else this.#giveUp(words);
  }

  /** @param {string} words */
  #giveUp(words) {
    this.#later(0, () => this.hls?.stopLoad());
    this.tell(words, () => this.open(this.video.currentTime));
  }

  /**
   * @param {number} seconds
   * @param {() => void} act
   */
  #later(seconds, act) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(act, 1000 * seconds);
  }

  /** The server then keeps this version of the clip during a pause, even if it is renamed or replaced. */
  #hold() {
    if (this.#holdUrl) fetch(this.#holdUrl).catch(() => {});
  }
}
