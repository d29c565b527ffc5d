// Loads posters as they come into sight, a few at a time.
import { element } from "./dom.js";

// A browser opens six connections to a host, and a busy server takes seconds to make a poster. The
// other connections stay free for the page's requests and for video.
const MAX_LOADING = 3;

/** @type {Set<HTMLImageElement>} */
const waiting = new Set();
let loading = 0;

const observer = new IntersectionObserver((changes) => {
  for (const { target, isIntersecting } of changes) {
    const picture = /** @type {HTMLImageElement} */ (target);
    if (isIntersecting && !picture.src) waiting.add(picture);
    else waiting.delete(picture);
  }
  loadMore();
}, { rootMargin: "50%" });

function loadMore() {
  for (const picture of [...waiting].slice(0, MAX_LOADING - loading)) {
    waiting.delete(picture);
    observer.unobserve(picture);
    picture.src = picture.dataset.url ?? "";
    ++loading;
  }
}

function loadNext() {
  --loading;
  loadMore();
}

/** @param {string} url */
export function makePoster(url) {
  const picture = element("img", { alt: "", onload: loadNext, onerror: loadNext });
  picture.addEventListener("error", () => picture.remove());
  picture.dataset.url = url;
  observer.observe(picture);
  return picture;
}
