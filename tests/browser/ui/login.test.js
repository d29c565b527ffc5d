import assert from "node:assert/strict";
import { test } from "node:test";
import { Site } from "./site.js";
import { PHONE, until, User } from "./user.js";

async function startPrivate(t) {
  const site = await Site.start(t, { serve: "--private" });
  await site.add("film", 4);
  return site;
}

const statusOfVideo = (user) => user.ask(async () => (await fetch("/clips/film/master.m3u8", { cache: "no-store" })).status);

test("the token logs in, and an outdated link leaves that alone", async (t) => {
  const site = await startPrivate(t);
  const user = await User.arrive(t, site.url);
  await user.see("This library is private");
  await user.checkAccessibility("private");
  await user.press("Log in");
  await user.type("Token", "wrong");
  await user.key("Enter");
  await user.see("not this server's token");
  await user.checkAccessibility("login");
  await user.type("Token", site.token);
  await user.key("Enter");
  await user.find("film");
  await user.page.goto(`${site.url}/#token=outdated`);
  await user.see("That link did not log you in");
  assert(!user.page.url().includes("token"));
  await user.press("film");
  await user.play();
});

test("logging out holds while offline, reaches other tabs and stops uploads", async (t) => {
  const site = await startPrivate(t);
  const uploader = await User.arrive(t, site.loginLink);
  let isSending = false;
  site.fault = ({ method }, response) => method === "PATCH" && (isSending = true) && response.on("close", () => (isSending = false));
  await uploader.pick(await site.video("more.mp4", 2));
  await until(() => isSending);
  const user = await uploader.openTab(site.url);
  await user.find("film");
  assert.equal(await statusOfVideo(user), 200);
  site.fault = (_, response) => response.destroy();
  await user.press("Log out");
  await user.see("This library is private");
  await uploader.page.bringToFront();
  await uploader.see("This library is private");
  await until(() => !isSending);
  site.fault = ({ method }, response) => method === "DELETE" && response.destroy();
  assert.equal(await statusOfVideo(uploader), 401);
  await uploader.page.reload();
  await uploader.see("This library is private");
  assert.deepEqual(await site.names(), ["film"]);
});

test("two servers on one host keep their own cookies", async (t) => {
  const [one, other] = [await startPrivate(t), await startPrivate(t)];
  const first = await User.arrive(t, one.loginLink);
  await first.find("film");
  const second = await first.openTab(other.loginLink);
  await second.find("film");
  assert.deepEqual([await statusOfVideo(first), await statusOfVideo(second)], [200, 200]);
  await second.press("Log out");
  await second.see("This library is private");
  assert.deepEqual([await statusOfVideo(first), await statusOfVideo(second)], [200, 401]);
});

test("a key that the owner makes shows one folder, until it is revoked", async (t) => {
  const site = await startPrivate(t);
  await site.add("physics/optics", 4);
  const owner = await User.arrive(t, site.loginLink, PHONE);
  await owner.press("Keys");
  await owner.type("Name", "lecturer");
  await owner.press("$input[value=upload]");
  await owner.type("Folder", "physics");
  await owner.press("Make the key");
  await owner.see(/lecturer\s+can view, upload under physics\//);
  await owner.checkAccessibility("keys-phone");
  const secret = await (await owner.find("Secret")).evaluate((field) => field.value);
  await owner.type("Name", "lecturer");
  await owner.press("Make the key");
  await owner.see("already");
  assert.equal(await (await owner.find("Secret")).evaluate((field) => field.value), secret);

  const lecturer = await User.arrive(t, `${site.url}/#token=${secret}`);
  await lecturer.find("physics");
  assert.doesNotMatch(await lecturer.text(), /film|Dashboard|Keys/);
  await lecturer.pick(await site.video("waves.mp4", 2));
  await lecturer.press("physics/waves");
  await lecturer.play();
  assert.doesNotMatch(await lecturer.text(), /Delete|Links|disks/);
  assert.equal(await statusOfVideo(lecturer), 403);

  await owner.press("Revoke lecturer");
  await owner.press("Revoke");
  await owner.see("There are none");
  assert.equal(await statusOfVideo(lecturer), 401);
  await lecturer.press("Library");
  await lecturer.see("This library is private");
});

test("all of the page works under a base path", async (t) => {
  const site = await Site.start(t, { serve: "--private --base-path /video" });
  const user = await User.arrive(t, `${site.url}/video#token=${site.token}`);
  await user.see("No clips yet");
  await user.pick(await site.video("talk.mp4", 4));
  await user.see("Added as talk");
  await user.waitFor(() => document.querySelector(".clips img")?.naturalWidth > 0);
  await user.press("$#uploads a");
  await user.play();
  const link = await (await user.find("Page link")).evaluate((field) => field.value);
  assert(link.startsWith(`${site.url}/video/s/`));
  await user.press("Dashboard");
  await user.see("safe");
  await (await User.arrive(t, link)).play();
  assert.deepEqual(site.requests.map(({ url }) => url).filter((url) => !url.startsWith("/video")), []);
});
