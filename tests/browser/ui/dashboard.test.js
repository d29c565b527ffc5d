import assert from "node:assert/strict";
import { renameSync, statfsSync } from "node:fs";
import { test } from "node:test";
import { Site } from "./site.js";
import { browserName, PHONE, until, User } from "./user.js";

const mounts = (count) => [...Array(count).keys()].map((number) => `srv/storage/by-serial-number/a-long-name-of-an-enclosure/bay${number + 1}/stripecast`);
const pull = (site, bay) => renameSync(site.path(mounts(bay).at(-1)), site.path(`pulled${bay}`));
const putBack = (site, bay) => renameSync(site.path(`pulled${bay}`), site.path(mounts(bay).at(-1)));
const addFast = async (site, name, seconds = 30) => site.run("add", await site.make("fast.mp4", `-f lavfi -i color=d=${seconds}:s=160x90:r=10,noise=alls=60:allf=t `
  + "-c:v libx264 -preset ultrafast -g 10 -b:v 500k -maxrate 500k -bufsize 500k"), "--name", name);

// The columns of a plot in which a colour of the style sheet is drawn. It runs in the page.
function columnsOf(title, property) {
  const canvas = document.querySelector(`[aria-label^="Plot: ${title}"] canvas`);
  const probe = new OffscreenCanvas(1, 1).getContext("2d");
  probe.fillStyle = getComputedStyle(document.body).getPropertyValue(property);
  probe.fillRect(0, 0, 1, 1);
  const wanted = probe.getImageData(0, 0, 1, 1).data;
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const isWanted = (at) => data[at + 3] > 200 && [0, 1, 2].every((part) => Math.abs(data[at + part] - wanted[part]) < 4);
  return [...Array(canvas.width).keys()].filter((x) => [...Array(canvas.height).keys()].some((y) => isWanted(4 * (y * canvas.width + x))));
}

test("it follows a missing disk from risk to safety", async (t) => {
  const site = await Site.start(t, { disks: mounts(4), serve: "--rebuild-after 8s" });
  await addFast(site, "film");
  const user = await User.arrive(t, `${site.url}/#/dashboard`);
  await user.see(/^Dashboard\s+The library is safe\s[^]*The viewers are all right/, "main");
  // The four disks share a drive, whose space must count once.
  await user.see(/Free space\s+[1-9][\d.]* [GT]iB/);
  const [, count, unit] = /Free space\s+([\d.]+) (.)iB/.exec(await user.text());
  const { bavail, bsize } = statfsSync(site.folder);
  assert(count * 2 ** (unit === "G" ? 30 : 40) < 1.5 * bavail * bsize);
  pull(site, 2);
  await user.see(/at risk\s+0 clips damaged, 1 endangered. The disk bay2 is missing. Repair starts in \d+ s .*will take about/);
  await user.checkAccessibility("dashboard-at-risk");
  await user.see("The library is safe again");
});

test("it tells of damaged clips, failed views and a repair that cannot be done", async (t) => {
  const site = await Site.start(t, { disks: mounts(4), serve: "--cache 16MiB" });
  await addFast(site, "film");
  await site.kill();
  for (const bay of [1, 2, 3]) pull(site, bay);
  await site.serve();
  const user = await User.arrive(t, `${site.url}/#/dashboard`, PHONE);
  await user.see(/is damaged\s+1 clip damaged.*The disks bay1, bay2, bay3 are missing. Repair cannot/);
  await fetch(`${site.serverUrl}/clips/film/video.mp4`).then((reply) => reply.arrayBuffer()).catch(() => {});
  await user.see(/Views are failing[^]*1 view failed since/);
  assert(await user.ask(() => document.querySelector("td.state").getBoundingClientRect().right < innerWidth));
  await user.checkAccessibility("dashboard-damaged-phone");
  for (const bay of [1, 2, 3]) putBack(site, bay);
  await user.see("The library is safe again");
});

test("it says why newcomers are refused, and what is watched", async (t) => {
  const site = await Site.start(t, { disks: mounts(24), serve: "--disk-budget 1 --round 1s --cache 16MiB" });
  for (const number of [1, 2]) await addFast(site, `lecture-series-2026-autumn-term-part-${number}`, 600);
  const user = await User.arrive(t, `${site.url}/#/dashboard`);
  site.load("--viewers 400 --rate 10 --protocol rtsp --seek-every 3s");
  await user.see(/Newcomers are refused, because the (disks|cache)/);
  await user.see(/Refused\s+[1-9]\d*\s+since /);
  await user.see(/part-1\s+\d+ viewers/, ".ranking");
  await until(async () => (await user.ask(columnsOf, "Trouble", "--accent")).length > 0);
  await user.waitFor(() => [...document.querySelectorAll("table progress")].some((busy) => busy.value > 0.5));
  await user.waitFor(() => [...document.querySelectorAll(".round text")].some((label) => /….*part-\d$/.test(label.textContent)));
  await user.see("hollow dot");
  assert.doesNotMatch(await user.text(), /by-serial-number/);
  await user.checkAccessibility("dashboard-full");
  site.server.kill("SIGTERM");
  await user.see("because the server is stopping");
});

test("it never shows stale state, and recovers by itself", async (t) => {
  const site = await Site.start(t);
  site.fault = ({ url }, response) => url.startsWith("/api/") && response.destroy();
  const user = await User.arrive(t, `${site.url}/#/dashboard`);
  await user.see("Waiting for the server");
  await user.checkAccessibility("waiting");
  site.fault = null;
  await user.see("The library is safe");
  const drawn = () => user.ask(columnsOf, "Viewers", "--accent");
  await until(async () => (await drawn()).length > 5);
  site.server.kill("SIGSTOP");
  await user.see(/state is unknown\s+The server does not answer/);
  assert.doesNotMatch(await user.text(), /is safe|Hiccups/);
  await user.checkAccessibility("dashboard-silent");
  site.server.kill("SIGCONT");
  await user.see("The library is safe");
  await until(async () => (await drawn()).some((x, index, all) => x - all[index - 1] > 5));
});

test("selected text stays selected, and plots follow a switch to dark", async (t) => {
  const site = await Site.start(t);
  const user = await User.arrive(t, `${site.url}/#/dashboard`);
  await user.press("$td.state", 0.4, 3);
  const selected = await user.waitFor(() => getSelection().toString());
  site.requests = [];
  await until(() => site.requests.filter(({ url }) => url === "/api/stats").length >= 3);
  assert.equal(await user.ask(() => getSelection().toString()), selected);
  // Firefox's driver cannot switch.
  if (browserName === "firefox") return;
  await user.page.emulateMediaFeatures([{ name: "prefers-color-scheme", value: "dark" }]);
  await until(async () => (await user.ask(columnsOf, "Viewers", "--accent")).length > 0);
  await user.checkAccessibility("dashboard-dark");
});

test("it says when the origin is away", async (t) => {
  const site = await Site.start(t);
  const stats = { ...(await site.api("GET", "/api/stats")), origin: { url: "s3://films/", state: "away" } };
  site.fault = ({ url }, response) => url === "/api/stats" && response.setHeader("Content-Type", "application/json").end(JSON.stringify(stats));
  await (await User.arrive(t, `${site.url}/#/dashboard`)).see(/The origin is away\s+s3:\/\/films\/ does not answer/);
});
