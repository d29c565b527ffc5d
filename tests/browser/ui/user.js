// A person at a browser tab, who finds things by their words and uses a real mouse, finger and keyboard.
import assert from "node:assert/strict";
import { join } from "node:path";
import { after } from "node:test";
import { setTimeout as pause } from "node:timers/promises";
import axe from "axe-core";
import { launch } from "../browsers.js";

export const browserName = process.env.BROWSER_NAME ?? "chromium";
export const PHONE = { width: 375, height: 700, hasTouch: true };
const PATIENCE_MS = 1000 * Number(process.env.PATIENCE ?? 60);
const browser = await launch(browserName);
after(() => browser.close());

export async function until(condition, describe = () => condition) {
  for (const giveUp = Date.now() + PATIENCE_MS; ; await pause(40)) {
    const result = await condition();
    if (result) return result;
    if (Date.now() > giveUp) assert.fail(`waited in vain for ${await describe()}`);
  }
}

// These two run in the page.
function findLast(name) {
  const all = (root) => [...root.querySelectorAll("*")].flatMap((each) => [each, ...(each.shadowRoot ? all(each.shadowRoot) : [])]);
  const top = document.querySelector("dialog[open]") ?? document;
  const names = (each) => [each.getAttribute("aria-label"), each.textContent.trim(), each.querySelector("strong")?.textContent];
  const isIt = (each) => (name.startsWith("$") ? each.matches(name.slice(1)) : each.matches("a, button, input, textarea, select, [role=button]") && names(each).includes(name));
  return all(top).findLast((each) => isIt(each) && each.checkVisibility()) ?? null;
}

function pointOf(target, share) {
  if (!target.isConnected) return false;
  target.scrollIntoView({ block: "nearest" });
  const box = target.getBoundingClientRect();
  const [x, y] = [box.x + share * box.width, box.y + box.height / 2];
  return target.contains(target.getRootNode().elementFromPoint(x, y)) && { x, y };
}

export class User {
  errors = [];

  /** With cookies and storage of their own. */
  static async arrive(test, url, viewport = { width: 1200, height: 800 }) {
    const context = await browser.createBrowserContext();
    const user = new User();
    test.after(async () => {
      await context.close();
      assert.deepEqual(user.errors, []);
    });
    return user.#open(context, url, viewport);
  }

  async #open(context, url, viewport) {
    this.page = await context.newPage();
    this.frame = this.page.mainFrame();
    this.viewport = viewport;
    // Firefox reports as one that it keeps no cookie for another site's frame.
    this.page.on("pageerror", ({ message }) => message.includes("in a cross-site context") || this.errors.push(message));
    await this.page.setViewport(viewport);
    await this.page.goto(url);
    return this;
  }

  openTab(url) {
    return Object.assign(new User(), { errors: this.errors }).#open(this.page.browserContext(), url, this.viewport);
  }

  ask(question, ...values) {
    return this.frame.evaluate(question, ...values);
  }

  text(selector = "body") {
    return this.ask((each) => document.querySelector(each)?.innerText ?? "", selector);
  }

  texts(selector) {
    return this.ask((each) => [...document.querySelectorAll(each)].map((found) => found.textContent), selector);
  }

  waitFor(question, ...values) {
    return until(() => this.ask(question, ...values), async () => `${question}; the page says: ${await this.text()} ${this.errors}`);
  }

  see(words, selector) {
    const matches = (text) => (typeof words === "string" ? text.includes(words) : words.test(text));
    return until(async () => matches(await this.text(selector)), async () => `"${words}"; the page says: ${await this.text()} ${this.errors}`);
  }

  /** A control's name, or a CSS selector after "$". */
  find(name) {
    return until(async () => (await this.frame.evaluateHandle(findLast, name)).asElement(), async () => `"${name}"; the page says: ${await this.text()}`);
  }

  /** Only where nothing covers it. `share` is how far from its left end. */
  async pointAt(name, share = 0.5) {
    const point = await until(async () => (await this.find(name)).evaluate(pointOf, share), () => `"${name}" to be uncovered`);
    const corner = (await (await this.frame.frameElement())?.boundingBox()) ?? { x: 0, y: 0 };
    return [Math.round(corner.x + point.x), Math.round(corner.y + point.y)];
  }

  async hover(name, share) {
    await this.page.mouse.move(...(await this.pointAt(name, share)), { steps: 2 });
  }

  async press(name, share, count = 1) {
    const point = await this.pointAt(name, share);
    if (this.viewport.hasTouch) return this.page.touchscreen.tap(...point);
    await this.page.mouse.move(...point, { steps: 2 });
    await this.page.mouse.click(...point, { count });
  }

  async type(name, text) {
    await this.press(name);
    await this.page.keyboard.down("Control");
    await this.key("a");
    await this.page.keyboard.up("Control");
    await this.key("Backspace");
    await this.page.keyboard.type(text);
  }

  key(name) {
    return this.page.keyboard.press(name);
  }

  /** With the arrow keys, since a menu's list is not part of the page. */
  async choose(name, option) {
    const menu = await this.find(name);
    await menu.focus();
    const distance = await menu.evaluate((each, text) => [...each.options].findIndex((one) => one.text === text) - each.selectedIndex, option);
    for (let step = 0; step < Math.abs(distance); ++step) await this.key(distance > 0 ? "ArrowDown" : "ArrowUp");
    assert.equal(await menu.evaluate((each) => each.selectedOptions[0].text), option);
  }

  async pick(...paths) {
    await this.find("Upload");
    await (await this.page.$("input[type=file]")).uploadFile(...paths);
  }

  video() {
    return this.ask(() => {
      const video = document.querySelector("video");
      const { currentTime: time, duration, paused, ended, seeking, readyState, playbackRate, volume, muted, videoHeight } = video ?? {};
      const buffered = video?.buffered.length ? video.buffered.end(video.buffered.length - 1) : 0;
      const areControlsCurrent = paused === document.querySelector("media-controller")?.hasAttribute("mediapaused");
      return { areControlsCurrent, time, duration, paused, ended, isReady: readyState >= 2 && !seeking, playbackRate, volume, muted, videoHeight, buffered };
    });
  }

  async watchUntil(condition) {
    let state;
    await until(async () => (state = await this.video()).areControlsCurrent && condition(state), async () => `${condition}: ${JSON.stringify(state)} ${await this.text()} ${this.errors}`);
    return state;
  }

  /** Moving the mouse brings the controls back. */
  async control(name, share) {
    if (!this.viewport.hasTouch) await this.hover("$media-controller", 0.3);
    await this.press(`$media-${name}`, share);
  }

  async play() {
    const { time } = await this.watchUntil(({ isReady }) => isReady);
    await this.control("play-button");
    return this.watchUntil((now) => now.time > time || now.ended);
  }

  async seek(share) {
    await this.control("time-range", share);
    // A clip's first frame may come a little after zero.
    return this.watchUntil(({ time, duration }) => Math.abs(time - share * duration) < 0.15 * Math.max(1, duration));
  }

  /** With SCREENS set to a folder, it also leaves a picture there. */
  async checkAccessibility(screen) {
    if (process.env.SCREENS) await this.page.screenshot({ path: join(process.env.SCREENS, `${browserName}-${screen}.png`), fullPage: true });
    await this.ask(`${axe.source}; 0`);
    const found = await this.ask(async () => (await globalThis.axe.run({ iframes: false })).violations
      .filter(({ impact }) => impact === "serious" || impact === "critical")
      .map(({ id, nodes }) => `${id}: ${nodes.map((node) => `${node.target} ${node.failureSummary}`)}`));
    assert.deepEqual(found, [], screen);
    assert(await this.ask(() => document.documentElement.scrollWidth <= innerWidth), `${screen} is wider than the window`);
  }
}
