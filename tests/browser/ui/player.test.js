import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { Site } from "./site.js";
import { browserName, PHONE, until, User } from "./user.js";

async function addFilm(site) {
  site.write("film.en.srt", "1\n00:00:00,000 --> 00:00:59,000\nHello <script>\n");
  const chapter = (start, title) => `[CHAPTER]\nTIMEBASE=1/1\nSTART=${start}\nEND=${start + 30}\ntitle=${title}\n`;
  const tags = site.write("tags.txt", `;FFMETADATA1\ntitle=A <b>film</b>\n${chapter(0, "Opening")}${chapter(30, "The <i> end")}`);
  const options = `-i ${tags} -map_metadata 2 -map 0 -map 1 -map 1 -metadata:s:a:0 language=eng -metadata:s:a:1 language=deu`;
  await site.run("add", await site.video("film.mkv", 60, options));
}

for (const address of ["/#/clip/film", "/clips/film/player.html"]) {
  test(`the mouse and the keys work every control of ${address}`, async (t) => {
    const site = await Site.start(t);
    await addFilm(site);
    const user = await User.arrive(t, site.url + address, { width: 1000, height: 600 });
    await user.play();
    await user.press("$video");
    await user.watchUntil(({ paused }) => paused);
    await user.key(" ");
    await user.watchUntil(({ paused }) => !paused);
    await user.key("k");
    const { time } = await user.watchUntil(({ paused }) => paused);
    await user.key("ArrowRight");
    await user.watchUntil((now) => Math.abs(now.time - time - 5) < 0.5);
    await user.key("m");
    await user.watchUntil(({ muted }) => muted);
    assert.equal(await user.ask(() => scrollY), 0);

    await user.control("volume-range", 0.5);
    const { volume } = await user.watchUntil((now) => !now.muted && now.volume > 0.3 && now.volume < 0.7);
    await user.key("ArrowRight");
    await user.watchUntil((now) => Math.abs(now.volume - volume - 0.05) < 0.01);
    const sought = await user.seek(0.4);
    await user.key("ArrowLeft");
    await user.watchUntil((now) => Math.abs(sought.time - now.time - 5) < 0.5);
    await user.hover("$media-time-range", 0.8);
    await user.waitFor(() => document.querySelector("media-time-range img").naturalWidth > 0);
    await user.press("Settings");
    await user.choose("Speed", "1.5×");
    await user.choose("Chapter", "The <i> end");
    assert.equal(await (await user.find("Subtitles")).evaluate((menu) => menu.value), "Off");
    await user.choose("Subtitles", "English");
    await user.choose("Audio", "German");
    await user.watchUntil((now) => now.playbackRate === 1.5 && now.time === 30 && now.isReady);
    await user.waitFor(() => [...document.querySelector("video").textTracks].some((track) => track.mode === "showing" && track.activeCues[0]?.line < -1));
    await user.checkAccessibility(address.includes("#") ? "clip" : "player");
    await user.key("Escape");
    await user.control("fullscreen-button");
    // The key goes by what the controls know, and they learn of it a frame later.
    await user.waitFor(() => document.fullscreenElement !== null && document.querySelector("media-controller").hasAttribute("mediaisfullscreen"));
    await user.key("f");
    await user.waitFor(() => document.fullscreenElement === null);
    // Firefox has a button of its own for that, outside the page.
    if (browserName === "firefox") return;
    await user.control("pip-button");
    await user.waitFor(() => document.pictureInPictureElement !== null);
  });
}

test("a reload goes on from the same place", async (t) => {
  const site = await Site.start(t);
  await site.add("film", 60);
  const user = await User.arrive(t, `${site.url}/clips/film/player.html`);
  await user.play();
  await user.seek(0.5);
  await user.watchUntil(({ isReady, time }) => isReady && time > 31);
  await user.page.reload();
  assert((await user.watchUntil(({ isReady }) => isReady)).time > 29);
});

test("an excerpt's clock, replay and thumbnails cover just the excerpt", async (t) => {
  const site = await Site.start(t);
  await site.add("film", 60);
  for (const [query, start] of [["start=19&end=22", 19], ["start=0:31&end=0:34", 31]]) {
    const user = await User.arrive(t, `${site.url}/clips/film/player.html?${query}`);
    const { time, duration } = await user.watchUntil(({ isReady }) => isReady);
    assert(time < 0.1 && Math.abs(duration - 3) < 0.3, `${time} of ${duration}`);
    await user.hover("$media-time-range", 0.5);
    const thumbnail = await user.waitFor(() => document.querySelector("media-time-range img").currentSrc);
    assert(Math.abs(Number(new URL(thumbnail).searchParams.get("t")) - start - 1.5) < 0.3, thumbnail);
    await user.play();
    await user.watchUntil(({ ended }) => ended);
    await user.control("play-button");
    await user.watchUntil((now) => !now.paused && now.time < 2);
  }
});

test("it gives the server's real reason", async (t) => {
  const site = await Site.start(t, { serve: "--private" });
  await site.add("film", 60);
  const link = async (life) => site.url + new URL((await site.api("POST", `/api/links/film?expires=${life}`)).page).pathname;
  const [good, expired] = [await link("1h"), await link("0s")];
  await until(async () => (await fetch(expired)).status === 403);
  const user = await User.arrive(t, `${good}?start=90`);
  await user.see("Start must be before the clip's end");
  await user.checkAccessibility("player-refused");
  for (const [url, words] of [[`${good}?start=soon`, /start.*time|seconds/i], [expired, /expired/], [`${site.url}/clips/film/player.html`, /is private/]]) {
    await user.page.goto(url);
    await user.see(words, ".notice");
    assert.doesNotMatch(await user.text(), /Bearer|cannot be reached|--/);
  }
  await site.run("rm", "film");
  await user.page.goto(good);
  await user.see("removed or renamed");
});

test("an MP3 and a phone's HEVC play", async (t) => {
  const site = await Site.start(t);
  const song = await site.make("song.mp3", "-f lavfi -i sine=d=4");
  await site.run("add", song, await site.make("phone.mov", "-f lavfi -i testsrc2=d=4:s=160x96:r=10 -c:v libx265 -x265-params log-level=error"));
  await site.run("add", song, "--name", "as-it-was", "--no-compatible");
  for (const name of ["song", "phone", "as-it-was"]) {
    const user = await User.arrive(t, `${site.url}/#/clip/${name}`);
    await user.play();
    await user.watchUntil(({ time }) => time > 1);
  }
});

test("on a phone the controls leave the picture free, and each menu has its name", async (t) => {
  const site = await Site.start(t);
  await addFilm(site);
  const user = await User.arrive(t, `${site.url}/#/clip/film`, PHONE);
  await user.watchUntil(({ isReady }) => isReady);
  assert(await user.ask(() => document.querySelector("media-control-bar").offsetHeight < 0.22 * document.querySelector("video").offsetHeight));
  await user.press("Settings");
  assert.deepEqual(await user.texts(".settings label > span"), ["Speed", "Chapter", "Audio", "Subtitles"]);
  await user.checkAccessibility("clip-phone");
  await user.press("Settings");
  await user.seek(0.5);
  await user.play();
  await user.press("Copy the MP4 link");
  await user.see("Copied");
  await user.waitFor(() => !document.body.innerText.includes("Copied"));
});

test("a shared link plays in another site's frame", async (t) => {
  const site = await Site.start(t, { serve: "--private" });
  await site.add("film", 60);
  const owner = await User.arrive(t, site.loginLink);
  await owner.press("film");
  const html = await (await owner.find("Embed link")).evaluate((field) => field.value);
  const host = createServer((_, response) => response.setHeader("Content-Type", "text/html").end(html));
  await once(host.listen(0, "127.0.0.1").unref(), "listening");
  const stranger = await User.arrive(t, `http://localhost:${host.address().port}/`);
  stranger.frame = await until(() => stranger.page.frames().find((frame) => frame.url().endsWith("player.html")));
  await stranger.play();
  await stranger.seek(0.6);
});
