import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { test } from "node:test";
import { Site } from "./site.js";
import { PHONE, until, User } from "./user.js";

test("a clip is edited, and its old address leads to it after a renaming", async (t) => {
  const site = await Site.start(t);
  await site.run("add", await site.video("talk.mp4", 12, "-s 720x406"), "--keep-original");
  const user = await User.arrive(t, site.loginLink);
  await user.press("talk");
  await user.find("Original");
  await user.seek(0.5);
  await user.press("Edit");
  await user.type("Title", "<Optics>");
  await user.type("Chapters", "Lenses");
  await user.press("Save");
  await user.see("is no chapter such as");
  await user.type("Chapters", "0:00 Lenses\n0:10 Mirrors");
  await (await user.page.$("input[name=subtitles]")).uploadFile(site.write("talk.fr.srt", "1\n00:00:09,000 --> 00:00:11,000\nBonjour\n"));
  await user.press("Keep from the player's time");
  await user.type("The frame at", "1");
  await user.press("360p");
  await user.checkAccessibility("edit");
  await user.press("Save");
  await user.see("Saved.");
  await user.see("<Optics>", "h1");
  const clip = await site.api("GET", "/api/clips/talk");
  assert(Math.abs(clip.duration_s - 6) < 2);
  assert.deepEqual([clip.chapters.length, clip.subtitles[0].language, clip.has_poster, clip.renditions[1].tracks[0].height], [2, "fr", true, 360]);
  await user.play();

  await user.press("Edit");
  await user.press("Keep fr");
  await user.press("Save");
  await user.waitFor(() => !document.querySelector("form textarea"));
  assert.deepEqual((await site.api("GET", "/api/clips/talk")).subtitles, []);
  await site.run("edit", "talk", "--name", "optics");
  await user.page.reload();
  await user.see(/optics · .* \d views?/);
  assert(user.page.url().endsWith("#/clip/optics"));
});

test("a playlist is made on a phone, plays through, and is changed", async (t) => {
  const site = await Site.start(t);
  await site.add("one", 2);
  await site.add("two", 6);
  const user = await User.arrive(t, site.loginLink, PHONE);
  await user.press("New playlist");
  await user.type("Name", "one");
  for (const name of ["two", "one"]) {
    await user.type("A clip to add", name);
    await user.press("Add");
  }
  await user.press("Move one up");
  await user.type("Start of two", "3");
  await user.press("Save");
  await user.see("That name is taken");
  await user.checkAccessibility("new-playlist");
  await user.type("Name", "course");
  await user.press("Save");
  await user.see("playlist of 2 members");
  await user.see("0:03 to 0:06");
  await user.play();
  assert(Math.abs((await user.watchUntil(({ ended }) => ended)).duration - 5) < 0.2);
  await user.checkAccessibility("playlist");
  await user.press("Edit");
  await user.press("Take one out");
  await user.press("Save");
  await user.see("playlist of 1 member");
  // The page scrolls as the form closes, so a tap may miss.
  await until(async () => {
    await user.press("Library");
    return user.ask(() => location.hash === "#/");
  });
  await user.see("Playlist");
  await user.checkAccessibility("library-with-playlist");
});

test("a link to an excerpt is made and revoked, and the library is exported", async (t) => {
  const site = await Site.start(t);
  await site.kill();
  await site.serve(`--private --export-to ${site.path("backup")}`);
  await site.add("film", 10);
  const owner = await User.arrive(t, site.loginLink);
  await owner.press("film");
  await owner.find("Page link");
  await owner.type("Only from", "9");
  await owner.key("Backspace");
  await owner.find("Page link");
  await owner.type("Only from", "0:07");
  await owner.key("Enter");
  const link = await (await owner.find("Page link")).evaluate((field) => field.value);
  await owner.checkAccessibility("links");
  const student = await User.arrive(t, link);
  assert(Math.abs((await student.play()).duration - 3) < 0.2);

  await owner.page.bringToFront();
  await owner.type("Link to revoke", link);
  await owner.press("Revoke");
  await owner.see("That link is revoked");
  await owner.press("Backup");
  await owner.press("Export now");
  await owner.see(/Finished at.*\s+1 exported/);
  await owner.checkAccessibility("backup");
  assert(existsSync(site.path("backup/film.mp4")));
  await student.page.bringToFront();
  await student.page.reload();
  await student.see("The link has been revoked");
});

test("a late reply does not bring back a link with other limits", async (t) => {
  const site = await Site.start(t, { serve: "--private" });
  await site.add("film", 60);
  const owner = await User.arrive(t, site.loginLink);
  const shownLink = async () => (await owner.find("Page link")).evaluate((field) => field.value);
  await owner.press("film");
  const whole = await shownLink();
  let held;
  site.fault = ({ url }, outgoing) => url.endsWith("start=5&end=") && (held = outgoing);
  await owner.type("Only from", "5");
  await owner.type("Only until", "55");
  await owner.key("Enter");
  const excerpt = await shownLink();
  (await until(() => held)).setHeader("Content-Type", "application/json").end(JSON.stringify({ page: whole }));
  await owner.type("Link to revoke", "none");
  await owner.press("Revoke");
  await until(async () => (await owner.texts(".problem")).some(Boolean));
  assert.equal(await shownLink(), excerpt);
});

test("a link to an excerpt does not resume at the whole clip's position", async (t) => {
  const site = await Site.start(t, { serve: "--private" });
  await site.add("film", 60);
  const whole = (await site.api("POST", "/api/links/film")).page;
  const excerpt = (await site.api("POST", "/api/links/film?start=5&end=55")).page;
  const student = await User.arrive(t, whole);
  await student.play();
  await student.seek(0.5);
  await student.control("play-button");
  await student.watchUntil(({ paused }) => paused);
  await student.page.goto(excerpt);
  assert((await student.watchUntil(({ isReady }) => isReady)).time < 1);
});
