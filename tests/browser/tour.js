// Uses the page as an owner would, and fails on any error in the console.
// usage: node tour.js LOGIN_LINK VIDEO
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { parse } from "node:path";
import { launch } from "./chromium.js";

const [link, file] = process.argv.slice(2);
const browser = await launch();
const errors = [];

async function open(context, url) {
  const page = await context.newPage();
  page.setDefaultTimeout(90_000);
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  page.on("pageerror", (error) => errors.push(error.message));
  await page.goto(url);
  return page;
}

// The page's policy forbids the eval that waitForFunction needs.
async function until(locator, condition) {
  for (const giveUp = Date.now() + 90_000; !(await locator.evaluate(condition)); ) {
    assert(Date.now() < giveUp, `never ${condition}; the console has: ${errors}`);
    await locator.page().waitForTimeout(50);
  }
}

const press = (page, name) => page.getByRole("button", { name, exact: true }).last().click();

// Playwright refuses a click that another element would take.
async function useWithTheMouse(player) {
  const video = player.locator("video");
  await until(video, (element) => element.readyState >= 2);
  assert(!(await player.getByRole("alert", { includeHidden: true }).isVisible()), "a notice covers the player");
  await press(player, "Play");
  await until(video, (element) => element.currentTime > 0.3);
  await video.click();
  await until(video, (element) => element.paused);
  await player.getByLabel("Position").click();
  await until(video, (element) => element.currentTime > 15);
}

try {
  const owner = await browser.newContext();
  const page = await open(owner, link);
  await page.getByText("No clips yet").waitFor();
  assert(!page.url().includes("token"));
  await page.locator("input[type=file]").setInputFiles(file);
  await until(page.locator(".clips img"), (poster) => poster.naturalWidth > 0);
  await page.getByRole("link", { name: parse(file).name }).press("Enter");

  const video = page.locator("video");
  await until(video, (element) => element.readyState >= 2);
  await press(page, "Play");
  await until(video, (element) => element.currentTime > 0.5);
  await page.getByLabel("Position").hover();
  await until(page.locator(".preview img"), (thumbnail) => thumbnail.naturalWidth > 0);
  await page.getByLabel("Position").click();
  await until(video, (element) => element.currentTime > 20.5 && element.played.length > 1);
  await page.getByLabel("Subtitles").selectOption("0");
  await until(video, (element) => element.textTracks[0].activeCues?.length > 0);

  const dashboard = await open(owner, new URL("/#/dashboard", link).href);
  await until(dashboard.locator("dd").first(), (viewers) => viewers.textContent === "1");
  await dashboard.close();

  const stranger = await browser.newContext();
  const shared = await open(stranger, await page.getByRole("textbox", { name: "Page link" }).inputValue());
  await until(shared.locator("video"), (element) => element.readyState >= 2);
  await useWithTheMouse(shared);
  // Another origin than the player's. A blank page may not embed anything from loopback.
  const html = `<link rel="icon" href="data:,"><iframe src="${shared.url()}" width="640" height="360"></iframe>`;
  const host = createServer((_, response) => response.setHeader("Content-Type", "text/html").end(html));
  await once(host.listen(0, "127.0.0.1").unref(), "listening");
  const site = await open(stranger, `http://localhost:${host.address().port}/`);
  await useWithTheMouse(site.frameLocator("iframe"));
  await (await open(stranger, new URL("/", link).href)).getByText("This library is private").waitFor();
  await stranger.close();

  await press(page, "Rename");
  await page.getByRole("textbox", { name: "Name" }).fill("holiday/one");
  await page.keyboard.press("Enter");
  await page.getByRole("heading", { name: "holiday/one" }).waitFor();
  await press(page, "Delete");
  await page.getByRole("dialog").getByRole("button", { name: "Delete" }).click();
  await page.getByText("No clips yet").waitFor();
  assert.deepEqual(errors, []);
} finally {
  await browser.close();
}
