import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { test } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { Site } from "./site.js";
import { browserName, PHONE, until, User } from "./user.js";

async function startWith(t, names) {
  const site = await Site.start(t);
  const video = await site.video("one.mp4", 2);
  for (const name of names) copyFileSync(video, site.path(`tree/${name}.mp4`));
  await site.run("add", site.path("tree"));
  return site;
}

const numbered = (count) => [...Array(count).keys()].map((index) => `clip ${index + 1}`);
const seeCards = (user, names) =>
  until(async () => isDeepStrictEqual(await user.texts(".clips strong"), names), async () => `${names}, not ${await user.texts(".clips strong")}`);

test("folders can be browsed, in natural order and with whole names", async (t) => {
  const long = "Introduction_to_the_Theory_of_Computation_Autumn_Term_2026_Lecture_07";
  const site = await startWith(t, ["Zebra", "clip 10", "clip 2", "Ärger", "apple", `trips/2026/${long}`, "trips/<b> & #1?"]);
  const user = await User.arrive(t, site.url, PHONE);
  await seeCards(user, ["trips", "apple", "Ärger", "clip 2", "clip 10", "Zebra"]);
  await user.press("trips");
  await seeCards(user, ["2026", "<b> & #1?"]);
  await user.press("2026");
  await seeCards(user, [long]);
  assert(await user.ask(() => [...document.querySelectorAll(".clips strong")].every((name) => name.scrollWidth <= name.clientWidth && name.scrollHeight <= name.clientHeight)));
  await user.checkAccessibility("library-phone");
  await user.press("trips");
  await user.press("<b> & #1?");
  await user.play();
});

test("a search finds every word in any order, case, accent and Unicode form", async (t) => {
  const mac = "Un été".normalize("NFD");
  const site = await startWith(t, [mac, "МОСКВА зимой", "trips/Day 07 in Portugal", "trips/Day 08 in Portugal", "100% a_b"]);
  const user = await User.arrive(t, site.url);
  for (const [words, name] of [["ete", mac], ["москва", "МОСКВА зимой"], ["ÉTÉ", mac], ["portugal day 07", "trips/Day 07 in Portugal"], ["%", "100% a_b"]]) {
    await user.type("Search", words);
    await until(async () => isDeepStrictEqual((await user.texts(".clips strong")).map((each) => each.normalize()), [name.normalize()]), () => words);
  }
  await user.page.reload();
  await seeCards(user, ["100% a_b"]);
  await user.type("Search", "nothing like it");
  await user.see("No clip has those words");
  await user.checkAccessibility("library-nothing-found");
});

test("Back and reload return to the same page, scroll and focus", async (t) => {
  const site = await startWith(t, numbered(60));
  const user = await User.arrive(t, site.url, { width: 900, height: 600 });
  await seeCards(user, numbered(24));
  await user.checkAccessibility("library");
  const held = [];
  site.fault = ({ url }, response) => url.startsWith("/api/folder") && held.push(response);
  await user.press("Next", 0.5, 2);
  await user.waitFor(() => getComputedStyle(document.querySelector("main"), "::before").content.includes("Loading"));
  await until(() => held.length > 0);
  site.fault = null;
  held.forEach((response) => response.destroy());
  await seeCards(user, numbered(48).slice(24));

  await user.hover("clip 46");
  const scroll = await user.waitFor(() => scrollY);
  await user.press("clip 46");
  await user.watchUntil(({ isReady }) => isReady);
  assert(await user.ask(() => {
    const { top, bottom } = document.querySelector("video").getBoundingClientRect();
    return top >= 0 && bottom <= innerHeight;
  }));
  for (const act of [() => user.ask(() => history.back()), () => user.page.reload()]) {
    await act();
    await user.waitFor((wanted) => Math.abs(scrollY - wanted) < 2 && document.activeElement.querySelector("strong")?.textContent === "clip 46", scroll);
    await user.see("Page 2");
  }
  if (browserName === "firefox") return;
  await user.page.emulateMediaFeatures([{ name: "prefers-color-scheme", value: "dark" }]);
  await user.checkAccessibility("library-dark");
});

test("posters that are slow to come hold up nothing else", async (t) => {
  const site = await startWith(t, numbered(24));
  const isPoster = ({ url }) => url.includes("poster.jpg");
  const held = [];
  site.fault = (request, response) => isPoster(request) && held.push(response);
  const user = await User.arrive(t, site.url);
  await until(() => held.length > 0);
  await user.type("Search", "24");
  await seeCards(user, ["clip 24"]);
  await user.press("clip 24");
  await user.play();

  const picture = '<svg xmlns="http://www.w3.org/2000/svg" width="16" height="9"/>';
  site.fault = (request, response) => isPoster(request) && response.setHeader("Content-Type", "image/svg+xml").end(picture);
  held.forEach((response) => response.writeHead(500).end());
  await user.press("Library");
  await seeCards(user, numbered(24));
  await user.hover("clip 24");
  await user.waitFor(() => document.querySelector(".clips li:last-child img").naturalWidth > 0);
});

test("a name of only spaces is refused, and Enter does not delete", async (t) => {
  const site = await startWith(t, ["film"]);
  const user = await User.arrive(t, site.loginLink);
  await user.press("film");
  await user.press("Rename");
  await user.type("Name", "   ");
  await user.key("Enter");
  await user.see(/name/, "dialog .problem");
  await user.checkAccessibility("rename");
  await user.type("Name", "holiday/one");
  await user.key("Enter");
  await user.see("holiday/one", "h1");
  await user.press("Delete");
  await user.checkAccessibility("delete");
  await user.key("Enter");
  await user.waitFor(() => !document.querySelector("dialog"));
  assert.deepEqual(await site.names(), ["holiday/one"]);
  await user.press("Delete");
  await user.press("Delete");
  await user.see("There is nothing in this folder");
  assert.deepEqual(await site.names(), []);
  await user.page.goto(`${site.url}/#/clip/film`);
  await user.see("That cannot be shown");
  await user.checkAccessibility("no-such-clip");
});
