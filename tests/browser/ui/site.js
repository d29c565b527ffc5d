// A library and its server in a temporary folder, behind a proxy that can fail on request.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { until } from "./user.js";

const programs = process.env.PROGRAMS ?? fileURLToPath(new URL("../../../build/bin", import.meta.url));
export const execute = async (program, ...words) => (await promisify(execFile)(program, words)).stdout.trim();
const split = (text) => text.split(" ").filter(Boolean);

export class Site {
  folder = mkdtempSync(join(tmpdir(), "stripecast-page-"));
  library = join(this.folder, "library");
  /** Answers a request in the server's place, or leaves it hanging, if it returns true. */
  fault = null;
  requests = [];
  #children = [];
  #proxy = createServer((incoming, outgoing) => this.#forward(incoming, outgoing));

  static async start(test, { init = "", serve = "", disks = [] } = {}) {
    const site = new Site();
    test.after(() => site.#close());
    await site.run("init", ...split(`--block-size 64KiB ${init}`), ...disks.flatMap((disk) => ["--disk", site.path(disk)]));
    await site.serve(serve);
    await once(site.#proxy.listen(0, "127.0.0.1"), "listening");
    site.url = `http://127.0.0.1:${site.#proxy.address().port}`;
    site.token = await site.run("token");
    site.loginLink = `${site.url}/#token=${site.token}`;
    return site;
  }

  path(name) {
    mkdirSync(dirname(join(this.folder, name)), { recursive: true });
    return join(this.folder, name);
  }

  write(name, text) {
    writeFileSync(this.path(name), text);
    return this.path(name);
  }

  async make(name, options) {
    await execute("ffmpeg", ...split(`-nostdin -v error -y ${options}`), this.path(name));
    return this.path(name);
  }

  /** With a key frame every two seconds. */
  video(name, seconds, options = "") {
    return this.make(name, `-f lavfi -i testsrc2=d=${seconds}:s=160x90:r=10 -f lavfi -i sine=d=${seconds}:r=16000 ${options} `
      + "-c:v libx264 -preset ultrafast -pix_fmt yuv420p -g 20 -c:a aac -b:a 16k");
  }

  run(command, ...words) {
    return execute(join(programs, "stripecast"), ...split(command), this.library, ...words);
  }

  async add(name, seconds, ...flags) {
    await this.run("add", await this.video("source.mp4", seconds), "--name", name, ...flags);
  }

  async names() {
    return JSON.parse(await this.run("ls", "--json")).clips.map((clip) => clip.name).sort();
  }

  async api(method, path, body) {
    const headers = { Authorization: `Bearer ${this.token}` };
    return (await fetch(`${this.serverUrl}${path}`, { method, headers, body: JSON.stringify(body) })).json();
  }

  #spawn(program, ...words) {
    const child = spawn(join(programs, program), words, { stdio: ["ignore", "pipe", "ignore"] });
    child.ended = once(child, "exit");
    this.#children.push(child);
    return child;
  }

  async serve(flags = "") {
    this.server = this.#spawn("stripecast", "serve", this.library, ...split(`--http 127.0.0.1:0 --rtsp 127.0.0.1:0 ${flags}`));
    let said = "";
    this.server.stdout.on("data", (more) => (said += more));
    await until(() => said.includes("Ctrl-C"));
    [this.serverUrl] = /http:\/\/127\.0\.0\.1:\d+/.exec(said);
  }

  async kill() {
    this.server.kill("SIGKILL");
    await this.server.ended;
  }

  /** Synthetic viewers, for two minutes at most. */
  load(flags) {
    return this.#spawn("stripecast-bench", "load", this.serverUrl, ...split(`--duration 120s --threads 1 ${flags}`));
  }

  cutConnections() {
    this.#proxy.closeAllConnections();
  }

  #forward(incoming, outgoing) {
    const { method, url, headers } = incoming;
    this.requests.push({ method, url, headers });
    // Behind a body that is not read, we would never see the browser hang up.
    if (this.fault?.(incoming, outgoing)) return void incoming.resume();
    const onward = request(`${this.serverUrl}${url}`, { method, headers, agent: false }, (reply) => {
      reply.on("error", () => outgoing.destroy()).pipe(outgoing.writeHead(reply.statusCode, reply.headers));
    });
    outgoing.on("close", () => onward.destroy());
    incoming.pipe(onward.on("error", () => outgoing.destroy()));
  }

  async #close() {
    this.#proxy.close();
    this.cutConnections();
    for (const child of this.#children) child.kill("SIGKILL");
    await Promise.all(this.#children.map((child) => child.ended));
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }
}
