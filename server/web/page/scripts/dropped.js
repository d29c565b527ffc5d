// Which of the files that a person brings are videos, and which lie beside them.

/**
 * @typedef {{file: File, path: string}} BroughtFile
 * @typedef {BroughtFile & {sidecars: BroughtFile[]}} BroughtVideo The paths of its sidecars are counted from its own folder.
 */

const MEDIA = /\.(3g[2p]|aac|ac3|aiff?|asf|avi|divx|dv|f4v|flac|flv|m2ts?|m2v|m4[abv]|mk[av]|mod|mov|mp[234]|mpe?g|mts|mxf|og[agv]|opus|qt|rm|rmvb|ts|vob|wav|webm|wm[av]|wtv)$/i;
const SIDECAR = /\.(ass|bmp|idx|jpe?g|lrc|nfo|png|sami|scc|smi|srt|ssa|stl|sub|sup|tbn|txt|vtt|webp)$/i;
// Hidden files, and the recycle bins and previews of NAS boxes.
const SYSTEM = /(^|\/)(\.|(@eaDir|@Recycle|@Recently-Snapshot|#recycle|#snapshot|\$RECYCLE\.BIN|__MACOSX)\/)/i;
const SUBTITLES_FOLDER = /(^|\/)(subs?|subtitles)\/(?:([^/]*)\/)?[^/]*$/i;

/** @param {string} path */
export const withoutExtension = (path) => path.replace(/(?<=[^/])\.[^./]*$/, "");

/** @param {string} path */
const folderOf = (path) => path.slice(0, path.lastIndexOf("/") + 1);

/** @param {string} path */
const keyOf = (path) => path.slice(folderOf(path).length).normalize().toLowerCase();

/**
 * @param {FileSystemEntry} entry
 * @returns {Promise<BroughtFile[]>}
 */
export async function readEntry(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => /** @type {FileSystemFileEntry} */ (entry).file(resolve, reject));
    return [{ file, path: entry.fullPath.slice(1) }];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const files = [];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (some.length === 0) return files;
    files.push(...(await Promise.all(some.map(readEntry))).flat());
  }
}

/**
 * The server decides what to make of a sidecar. This only picks the video to send it with.
 * @param {BroughtFile[]} files
 * @returns {{videos: BroughtVideo[], others: string[]}}
 */
export function sortFiles(files) {
  const inOrder = files.filter(({ path }) => !SYSTEM.test(path)).sort((one, other) => one.path.localeCompare(other.path, [], { numeric: true }));
  // A file that was picked by itself is tried whatever it is called.
  const isVideo = (/** @type {BroughtFile} */ { path }) => MEDIA.test(path) || !(path.includes("/") || SIDECAR.test(path));
  /** @type {BroughtVideo[]} */
  const videos = inOrder.filter(isVideo).map((video) => ({ ...video, sidecars: [] }));
  /** @type {Map<string, BroughtVideo[]>} */
  const byFolder = new Map();
  for (const video of videos) byFolder.get(folderOf(video.path))?.push(video) ?? byFolder.set(folderOf(video.path), [video]);
  const others = [];
  for (const { file, path } of inOrder.filter((each) => !isVideo(each))) {
    const below = SUBTITLES_FOLDER.exec(path);
    const folder = below ? path.slice(0, below.index + below[1].length) : folderOf(path);
    const neighbours = byFolder.get(folder) ?? [];
    const named = neighbours.filter((video) => keyOf(below?.[3] ?? path).startsWith(keyOf(withoutExtension(video.path))));
    const owner = named.sort((one, other) => other.path.length - one.path.length)[0] ?? (neighbours.length === 1 ? neighbours[0] : null);
    if (owner && SIDECAR.test(path)) owner.sidecars.push({ file, path: path.slice(folder.length) });
    else others.push(path);
  }
  return { videos, others };
}
