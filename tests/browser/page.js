// Runs in the page that drive.js opens.

const video = Object.assign(document.createElement("video"), { crossOrigin: "anonymous" });
document.body.append(video);
let failure = null;
video.addEventListener("error", () => (failure = video.error.message));

const players = {
  video(url) {
    video.src = url;
    return {
      subtitles(file) {
        const track = Object.assign(document.createElement("track"), { src: new URL(file, url) });
        video.append(track);
        track.track.mode = "showing";
      },
    };
  },

  "hls.js"(url) {
    const hls = new Hls({ cmcd: {} });
    hls.on(Hls.Events.ERROR, (_, error) => (failure ??= error.fatal ? error.details : null));
    hls.loadSource(url);
    hls.attachMedia(video);
    const among = (tracks, language) => tracks.findIndex((track) => track.lang === language);
    return {
      rendition: (height) => (hls.currentLevel = hls.levels.findIndex((l) => l.height === height)),
      audio: (language) => (hls.audioTrack = among(hls.audioTracks, language)),
      subtitles: (language) => (hls.subtitleTrack = among(hls.subtitleTracks, language)),
    };
  },

  "dash.js"(url) {
    const dash = dashjs.MediaPlayer().create();
    dash.on("error", (event) => (failure = event.error.message));
    // If dash.js sees the end before the element does, it seeks there, and would back off half a second.
    dash.updateSettings({ streaming: { cmcd: { enabled: true, mode: "header" }, seekDurationBackoff: 0 } });
    // It then stops at the manifest's end, which the last frame of audio may outlast.
    let end = Infinity;
    dash.on("manifestLoaded", ({ data }) => (end = data.mediaPresentationDuration));
    let hasEnded = false;
    dash.on("playbackEnded", () => (hasEnded ||= Math.min(end, video.duration) - video.currentTime < 0.001));
    video.addEventListener("play", () => (hasEnded = false));
    // A seek does not cancel a segment that has arrived but is not yet appended. dash.js then skips
    // a segment, stalls or misses the end, so seeks wait until none is on its way.
    const loading = new Set();
    dash.on("fragmentLoadingStarted", ({ mediaType }) => mediaType === "text" || loading.add(mediaType));
    for (const done of ["bytesAppendedEndFragment", "fragmentLoadingAbandoned"]) {
      dash.on(done, ({ mediaType }) => loading.delete(mediaType));
    }
    dash.initialize(video, url, false);
    const among = (kind, language) => dash.getTracksFor(kind).findIndex((t) => t.lang === language);
    return {
      hasEnded: () => hasEnded,
      isLoading: () => loading.size > 0,
      rendition(height) {
        dash.updateSettings({ streaming: { abr: { autoSwitchBitrate: { video: false } } } });
        const wanted = dash.getRepresentationsByType("video").find((r) => r.height === height);
        dash.setRepresentationForTypeById("video", wanted.id, true);
      },
      audio: (language) => dash.setCurrentTrack(dash.getTracksFor("audio")[among("audio", language)]),
      subtitles: (language) => dash.setTextTrack(among("text", language)),
    };
  },
};

function state() {
  const { currentTime, duration, readyState, paused, seeking, buffered } = video;
  const ranges = Array.from({ length: buffered.length }, (_, index) => [buffered.start(index), buffered.end(index)]);
  return JSON.stringify({ currentTime, duration, readyState, paused, seeking, ranges });
}

async function until(what, condition) {
  const giveUp = Date.now() + 45_000;
  while (!condition()) {
    if (failure || Date.now() > giveUp) {
      throw new Error(`${what}: ${failure ?? "it never happened"} ${state()}`);
    }
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}

let analyser = null;

function loudestFrequency() {
  if (!analyser) {
    const context = new AudioContext();
    analyser = new AnalyserNode(context, { smoothingTimeConstant: 0 });
    context.createMediaElementSource(video).connect(analyser).connect(context.destination);
  }
  const levels = new Float32Array(analyser.frequencyBinCount);
  analyser.getFloatFrequencyData(levels);
  return (levels.indexOf(Math.max(...levels)) * analyser.context.sampleRate) / analyser.fftSize;
}

function shows(colour) {
  const pen = new OffscreenCanvas(1, 1).getContext("2d");
  pen.drawImage(video, 0, 0, 1, 1);
  const { data } = pen.getImageData(0, 0, 1, 1);
  return colour.split(",").every((wanted, index) => Math.abs(data[index] - wanted) < 12);
}

function cuesOnShow() {
  const tracks = [...video.textTracks].filter((track) => track.mode === "showing");
  return tracks.flatMap((track) => [...(track.activeCues ?? [])]);
}

globalThis.watch = async (name, url, steps) => {
  const player = players[name](url);
  const actions = {
    async play() {
      await until("loading", () => video.readyState >= video.HAVE_METADATA);
      video.play().catch((error) => (failure = error.message));
      await until("starting", () => video.readyState >= video.HAVE_FUTURE_DATA || video.ended);
      const from = video.currentTime;
      await until("playing", () => video.currentTime > from + 0.3 || video.ended);
    },
    async seek(time) {
      await until("a moment between segments", () => !player.isLoading?.());
      video.currentTime = Number(time);
      await until("seeking", () => !video.seeking);
      if (Math.abs(video.currentTime - time) > 1) throw new Error(`it is at ${video.currentTime} s`);
      await actions.play();
    },
    rendition(height) {
      player.rendition(Number(height));
      return until(`a picture ${height} high`, () => video.videoHeight === Number(height));
    },
    audio: (language) => player.audio(language),
    subtitles: (language) => player.subtitles(language),
    hear: (hertz) => until(`a tone of ${hertz} Hz`, () => Math.abs(loudestFrequency() - hertz) < 40),
    read: (text) => until(`the cue ${text}`, () => cuesOnShow().some((cue) => cue.text === text)),
    shape: (size) => until(`a picture of ${size}`, () => `${video.videoWidth}x${video.videoHeight}` === size),
    colour: (colour) => until(`a picture in ${colour}`, () => shows(colour)),
    // From the first picture that stands still, every frame that is presented.
    async always(colour) {
      await until("a first picture", () => video.readyState >= video.HAVE_FUTURE_DATA && !video.seeking);
      await actions.colour(colour);
      const look = () => {
        if (!shows(colour)) failure ??= `the frame at ${video.currentTime} s has another colour`;
        video.requestVideoFrameCallback(look);
      };
      look();
    },
    reach: (time) => until(`${time} s`, () => video.currentTime >= Number(time)),
    lasts: (seconds) => until(`a length of ${seconds} s`, () => Math.abs(video.duration - seconds) < 0.15),
    end: () => until("the end", () => video.ended || player.hasEnded?.()),
  };
  for (const step of steps) {
    const [action, value] = step.split("=");
    await actions[action](value);
  }
  if (failure) throw new Error(failure);
};
