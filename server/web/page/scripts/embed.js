// The player alone, which lies beside its clip's other files and so shares their signature.

import { makePlayer } from "./player.js";

document.title = decodeURIComponent(location.pathname.split("/").at(-2) ?? "");
document.body.append(makePlayer("./", location.search, new AbortController().signal));
