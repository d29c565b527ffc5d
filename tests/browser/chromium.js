import { existsSync } from "node:fs";
import { chromium } from "playwright-core";

export const launch = () =>
  chromium.launch({
    executablePath: process.env.CHROMIUM ?? ["/usr/bin/chromium", "/usr/bin/chromium-browser"].find((path) => existsSync(path)),
    args: ["--autoplay-policy=no-user-gesture-required", "--no-proxy-server"],
  });
