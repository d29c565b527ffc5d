import assert from "node:assert/strict";
import { test } from "node:test";
import { Site } from "./site.js";
import { until, User } from "./user.js";

const isSegment = ({ url }) => /\.m4s/.test(url);

// Longer than the player buffers.
async function startWatching(t, address = "/clips/film/player.html", fault = null) {
  const site = Object.assign(await Site.start(t), { fault });
  await site.run("add", await site.make("film.mp4", "-f lavfi -i testsrc2=d=2400:s=64x36:r=2 -c:v libx264 -preset ultrafast -pix_fmt yuv420p -g 8"));
  const user = await User.arrive(t, site.url + address);
  await user.play();
  return { site, user };
}

async function expectToGoOnFrom(user, time) {
  const now = await user.watchUntil((each) => each.isReady && each.time > time + 0.5);
  assert(now.time < time + 20, `${now.time} is far from ${time}`);
  await user.waitFor(() => document.querySelector(".notice").hidden);
}

test("it waits out a long outage with a spinner, and goes on from the same place", async (t) => {
  const { site, user } = await startWatching(t, "/#/clip/film");
  await site.kill();
  const { time } = await user.seek(0.8);
  await user.see("cannot be reached. Waiting");
  await user.waitFor(() => document.querySelector("media-loading-indicator").shadowRoot.querySelector("svg").checkVisibility({ opacityProperty: true }));
  await user.checkAccessibility("clip-waiting");
  site.requests = [];
  await until(() => site.requests.filter(isSegment).length >= 8);
  await site.serve();
  await expectToGoOnFrom(user, time);
});

test("it heeds Retry-After, and buffered video stays under control meanwhile", async (t) => {
  const { site, user } = await startWatching(t);
  const times = [];
  site.fault = (request, response) => {
    if (!isSegment(request) || times.push(Date.now()) > 1) return false;
    return response.writeHead(503, { "Retry-After": "6", "Content-Type": "text/plain" }).end("the server is full\n");
  };
  const { time } = await user.seek(0.8);
  await user.see("The server is full. Waiting");
  await expectToGoOnFrom(user, time);
  assert(times.at(1) - times[0] > 5500, `it asked again after ${times[1] - times[0]} ms`);

  await user.watchUntil(({ buffered }) => buffered > time + 20);
  site.fault = (_, response) => response.destroy();
  await user.key("ArrowRight");
  await user.see("Waiting");
  await user.control("play-button");
  await user.watchUntil(({ paused }) => paused);
  await user.play();
});

test("it gets past a request that hangs", async (t) => {
  const { site, user } = await startWatching(t);
  site.fault = isSegment;
  const { time } = await user.seek(0.8);
  await user.see("does not answer");
  site.fault = null;
  await expectToGoOnFrom(user, time);
});

test("a newcomer hears that the server is stopping, and plays once it is back", async (t) => {
  const { site } = await startWatching(t);
  site.server.kill("SIGTERM");
  await until(async () => (await site.api("GET", "/api/stats")).limit === "draining");
  const user = await User.arrive(t, `${site.url}/clips/film/player.html`);
  await user.see(/stopping/);
  await site.kill();
  await site.serve();
  await user.play();
});

for (const change of ["renamed", "replaced"]) {
  test(`a paused viewer goes on after the clip is ${change}`, async (t) => {
    // The server forgets a view once what it was sent would have been played, so send little.
    let segments = 0;
    const { site, user } = await startWatching(t, undefined, (request) => isSegment(request) && ++segments > 1);
    await user.control("play-button");
    await user.watchUntil(({ paused }) => paused);
    await until(async () => (await site.api("GET", "/api/stats")).open_views === 0);
    if (change === "renamed") await site.api("PATCH", "/api/clips/film", { name: "other" });
    else await site.add("film", 4, "--replace");
    site.fault = null;
    const { time } = await user.seek(0.8);
    await user.play();
    await expectToGoOnFrom(user, time);
  });
}
