import assert from "node:assert/strict";
import { copyFileSync, readdirSync, readFileSync, statSync } from "node:fs";
import { test } from "node:test";
import { Site } from "./site.js";
import { browserName, until, User } from "./user.js";

const CUE = "1\n00:00:00,000 --> 00:00:02,000\nHello\n";
const isPatch = ({ method }) => method === "PATCH";
const offsets = (site) => site.requests.filter(isPatch).map(({ headers }) => Number(headers["upload-offset"]));
const subtitlesOf = async (site, name) => (await (await fetch(`${site.serverUrl}/clips/${name}/master.m3u8`)).text()).match(/TYPE=SUBTITLES/g)?.length ?? 0;

test("a video is added with the subtitles beside it, and its card leads to it", async (t) => {
  const site = await Site.start(t, { serve: "--private" });
  const user = await User.arrive(t, site.loginLink);
  await user.see("No clips yet");
  await user.checkAccessibility("library-empty");
  const name = "<img src=x onerror=alert(1)> & #1";
  await user.pick(await site.video(`${name}.mkv`, 4), site.write(`${name}.de.srt`, CUE), site.write("notes.mp4", "no video"));
  await user.see(`Added as ${name}`);
  await user.see(/\w/, "#uploads .problem");
  await user.waitFor(() => document.querySelector(".clips img")?.naturalWidth > 0);
  await user.checkAccessibility("uploads");
  await user.press("$#uploads a");
  await user.play();
  await user.press("Settings");
  await user.choose("Subtitles", "German");
});

test("a dropped folder keeps its tree", async (t) => {
  const site = await Site.start(t);
  const video = await site.video("course/week 1/intro.mp4", 2);
  for (const name of ["course/week 2/end.mp4", "course/@eaDir/preview.mp4"]) copyFileSync(video, site.path(name));
  site.write("course/week 2/Subs/end.fr.srt", CUE);
  site.write("course/slides.pdf", "%PDF");
  const user = await User.arrive(t, site.loginLink);
  await user.find("Upload a folder");
  if (browserName === "chromium") {
    const driver = await user.page.createCDPSession();
    const data = { items: [], files: [site.path("course")], dragOperationsMask: 1 };
    for (const type of ["dragEnter", "dragOver", "drop"]) await driver.send("Input.dispatchDragEvent", { type, x: 400, y: 300, data });
  } else {
    // Firefox's driver can neither drop nor pick a folder, so this hands over what its picker would.
    const files = ["week 1/intro.mp4", "week 2/end.mp4", "@eaDir/preview.mp4", "week 2/Subs/end.fr.srt", "slides.pdf"].map((name) => `course/${name}`);
    await user.ask((paths) => Object.defineProperty(File.prototype, "webkitRelativePath", {
      get() { return paths.find((path) => path.endsWith(`/${this.name}`)); },
    }) && 0, files);
    await user.pick(...files.map((name) => site.path(name)));
  }
  await user.see(/Added as[^]*Added as[^]*slides.pdf\s+Left out/);
  assert.deepEqual(await site.names(), ["course/week 1/intro", "course/week 2/end"]);
  assert.equal(await subtitlesOf(site, "course/week 2/end"), 1);
});

test("a long upload goes on after a cut connection, a restart and a reload", async (t) => {
  const site = await Site.start(t);
  const file = await site.make("long.mp4", "-f lavfi -i color=d=6:s=1280x720:r=10,noise=alls=100:allf=t -c:v libx264 -preset ultrafast -qp 4");
  assert(statSync(file).size > 70e6);
  const user = await User.arrive(t, site.loginLink);
  site.fault = (request) => isPatch(request) && request.headers["upload-offset"] !== "0";
  await user.pick(file);
  await until(() => offsets(site).length > 1);
  await site.kill();
  const hang = site.fault;
  site.fault = null;
  site.cutConnections();
  await user.see("waiting to go on");
  site.fault = hang;
  const attempts = offsets(site).length;
  await site.serve();
  await until(() => offsets(site).length > attempts);
  assert(await user.ask(() => !dispatchEvent(new Event("beforeunload", { cancelable: true }))), "leaving does not warn");
  user.page.on("dialog", (dialog) => dialog.accept().catch(() => {}));
  await user.page.reload();
  site.fault = null;
  await user.pick(file);
  await user.see("Added as long");
  assert.equal(offsets(site).filter((offset) => offset === 0).length, 1);
  assert(await user.ask(() => dispatchEvent(new Event("beforeunload", { cancelable: true }))), "leaving still warns");
});

test("Cancel cancels at every stage, and cards cover nothing", async (t) => {
  const site = await Site.start(t);
  const video = await site.video("one.mp4", 2);
  for (let number = 0; number < 25; ++number) copyFileSync(video, site.path(`tree/${number}.mp4`));
  await site.run("add", site.path("tree"));
  const before = await site.names();
  const user = await User.arrive(t, site.loginLink);
  const slow = await site.make("slow.avi", "-f lavfi -i testsrc2=d=60:s=640x360 -c:v mpeg4");
  site.fault = isPatch;
  await user.pick(await site.video("a.mp4", 2), await site.video("b.mp4", 2));
  await user.see(/sending[^]*b.mp4\s+waiting/);
  await user.press("Next");
  await user.see("Page 2");
  await user.press("Cancel");
  await user.press("Cancel");
  site.fault = null;
  await user.pick(slow);
  await user.see("converting");
  await user.press("Cancel");
  await until(async () => (await site.api("GET", "/api/jobs")).jobs.length === 0);
  await user.pick(video);
  await user.see("Added as one");
  assert.deepEqual(await site.names(), [...before, "one"]);
  await until(() => readdirSync(site.library, { recursive: true }).every((name) => !/(upload|resumable).*\//.test(name)));
});

test("a refusal advises no flag", async (t) => {
  const site = await Site.start(t);
  const whole = await site.video("whole.mp4", 20, "-movflags faststart");
  const user = await User.arrive(t, site.loginLink);
  await user.pick(site.write("cut.mp4", readFileSync(whole).subarray(0, statSync(whole).size / 2)));
  await user.see(/cut (off|short)|ends/, "#uploads .problem");
  assert.doesNotMatch(await user.text("#uploads"), /--/);
});
