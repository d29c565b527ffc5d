// Every video in the folder that SAMPLES names, or a share of them if SHARD is such as "0/3".
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Site } from "./site.js";
import { User } from "./user.js";

const isMedia = (name) => /\.(?!md$|srt$|vtt$|ass$)\w+$/.test(name);
const [shard, shards] = (process.env.SHARD ?? "0/1").split("/").map(Number);
const files = readdirSync(process.env.SAMPLES).filter(isMedia).filter((_, index) => index % shards === shard);
assert(files.length > 0);

for (const name of files) {
  test(`${name} plays to its end, with a seek back and forth`, async (t) => {
    const site = await Site.start(t);
    await site.run("add", join(process.env.SAMPLES, name), "--name", "clip");
    const user = await User.arrive(t, `${site.url}/#/clip/clip`);
    await user.watchUntil(({ isReady }) => isReady);
    for (const share of [0.7, 0.2]) {
      await user.seek(share);
      await user.watchUntil(({ isReady }) => isReady);
    }
    const { duration } = await user.video();
    // Minutes of 1080p take too long to decode in every run.
    if (duration > 60) await user.seek(0.95);
    await user.ask((rate) => (document.querySelector("video").playbackRate = rate), Math.min(4, Math.max(1, duration / 2)));
    await user.play();
    await user.watchUntil(({ ended }) => ended);
    assert.equal(await user.text(".notice"), "");
  });
}
