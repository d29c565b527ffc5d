// Plays a URL in Chromium and takes steps, each of which waits for its effect. See page.js for them.
// usage: node drive.js video|hls.js|dash.js URL STEP[=VALUE]...
import { fileURLToPath } from "node:url";
import { launch } from "./browsers.js";

const [player, url, ...steps] = process.argv.slice(2);
const scripts = {
  video: [],
  "hls.js": ["node_modules/hls.js/dist/hls.min.js"],
  "dash.js": ["node_modules/dashjs/dist/modern/umd/dash.all.min.js"],
};

const browser = await launch();
try {
  const page = await browser.newPage();
  // The same server under another name, so that every request crosses origins.
  await page.goto(`http://localhost:${new URL(url).port}/healthz`);
  for (const script of [...scripts[player], "page.js"]) {
    await page.addScriptTag({ path: fileURLToPath(new URL(script, import.meta.url)) });
  }
  await page.evaluate((given) => globalThis.watch(...given), [player, url, steps]);
} finally {
  await browser.close();
}
