// The player alone, which lies beside its clip's other files and so shares their signature.
import { element } from "./dom.js";
import { makePlayer } from "./player.js";

document.title = decodeURIComponent(location.pathname.split("/").at(-2) ?? "");
const player = makePlayer("./", location.search, new AbortController().signal);
document.body.append(element("main", {}, element("h1", { className: "unseen" }, document.title), player));
// In a frame, that would take the keys from the page around it.
if (window === parent) /** @type {HTMLElement} */ (player.firstElementChild).focus();
