import { existsSync } from "node:fs";
import puppeteer from "puppeteer-core";

const installed = (...names) => names.map((name) => `/usr/bin/${name}`).find((path) => existsSync(path));

const settings = {
  chromium: {
    browser: "chrome",
    executablePath: process.env.CHROMIUM ?? installed("chromium", "chromium-browser"),
    args: ["--autoplay-policy=no-user-gesture-required", "--no-proxy-server", "--no-sandbox"],
  },
  firefox: {
    browser: "firefox",
    executablePath: process.env.FIREFOX ?? installed("firefox-esr", "firefox"),
    extraPrefsFirefox: {
      "media.autoplay.default": 0,
      "network.proxy.type": 0,
      // A tap is two commands, which a busy machine would otherwise draw out into a long press.
      "apz.max_tap_time": 30_000,
      "ui.click_hold_context_menus.delay": 30_000,
    },
  },
};

export const launch = (name = "chromium") => puppeteer.launch({ ...settings[name], protocolTimeout: 300_000 });
