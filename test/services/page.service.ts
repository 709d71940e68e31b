import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import type { Browser, Page } from "playwright-core";
import { parsePlant } from "../../core/plant/parse.js";
import { readStatus, writeStatus } from "../../io/archive/status.js";
import { snoozesOf } from "../../io/notify/snoozes.js";
import { runPlant } from "../../pipelines/run.js";
import { Served, eventually } from "../web/served.js";
import { DESKTOP, PHONE, overflowOf, startChromium, watchedPage } from "./chromium.js";

const EVIL = "<img src=x onerror=alert(1)>";
const TOKEN = "a+token/of=sixteen";
/** Midnight in Kolkata. */
const START_MS = Date.parse("2019-03-01T00:00:00+05:30");
const MINUTES = 30 * 24 * 60;
/** The reading after this one is missing. */
const GAP_MINUTE = 100;

const PLANT = JSON.stringify({
  timezone: "Asia/Kolkata",
  max_age: "11m",
  metrics: { [EVIL]: { unit: EVIL, lower: 5, upper: 20 } },
  rollups: { windows: ["1h"] },
  states: [{ name: "d", rules: [{ state: EVIL, when: `\`${EVIL}\` < 5` }], otherwise: "running" }],
  lines: { [EVIL]: { detector: "d", down: [EVIL] } },
  alerts: [{ name: EVIL, detector: "d", state: EVIL, for: "15m" }],
});

/** A month at 10, with one spike on its tenth day, and a stop in its last hour. */
function readings(): string {
  return Array.from({ length: MINUTES / 10 + 1 }, (_, step) => {
    const value = step === 9 * 144 + 3 ? 99 : 10 * step >= MINUTES - 60 ? 0 : 10;
    return JSON.stringify({ metric: EVIL, ts: START_MS + step * 600_000, value });
  })
    .toSpliced(GAP_MINUTE / 10 + 1, 1)
    .join("\n");
}

async function shows(page: Page, selector: string, text: string | RegExp): Promise<void> {
  await page.locator(selector, { hasText: text }).first().waitFor({ timeout: 20_000 });
}

function draws(page: Page, name: RegExp): Promise<void> {
  return page.getByRole("img", { name }).first().waitFor({ timeout: 20_000 });
}

describe("the live page in Chromium", () => {
  let browser: Browser;
  before(async () => (browser = await startChromium()));
  after(() => browser.close());

  describe("on a month of 2019, behind a token", () => {
    let served: Served;
    const path = (name: string) => join(served.folder, name);
    const opened = async (options: object = DESKTOP, view = "") => {
      const watched = await watchedPage(browser, { ...options, timezoneId: "America/Denver" });
      await watched.page.goto(`${served.url}/#token=${TOKEN}${view}`);
      await draws(watched.page, /from 0 to 99/);
      return watched;
    };

    before(async () => {
      served = new Served();
      served.write("in.ndjson", readings());
      const [{ plant }, sources] = [parsePlant(PLANT), [path("in.ndjson")]];
      await runPlant({ plant, sources, sinks: [path("out")], archive: path("archive") });
      await served.start("--sink out --archive archive", { MILLRACE_SERVE_TOKEN: TOKEN });
    });
    afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
    after(() => served.remove());

    it("opens on the data in the plant's time, zooms to seconds, and keeps names as text", async () => {
      const { page, troubles, requests } = await opened();
      await shows(page, "#span", "to 2019-03-31 00:00");
      await shows(page, "figure", "1h rollups");
      await shows(page, ".lane", `${EVIL} 1h (0.1%)`);
      assert.equal(page.url(), `${served.url}/`);

      const { x, y, width } = (await page.locator("figure .u-over").boundingBox())!;
      const dayAt = (day: number) => x + (width * day) / 30;
      await page.mouse.move(dayAt(8.5), y + 50);
      await page.mouse.down();
      await page.mouse.move(dayAt(9.5), y + 50, { steps: 3 });
      await page.mouse.up();
      await draws(page, /from 10 to 99/);
      await shows(page, "figure", "single values");

      await page.getByLabel("Go to").fill("2019-03-10T00:30");
      const chart = page.locator("figure .plot");
      for (let presses = 0; presses < 12; presses++) await chart.press("+");
      await shows(page, "#span", "2019-03-10 00:29:49 to 00:30:10");
      await draws(page, /from 99 to 99, last 99 .*above limit at 00:30:00/);
      await page.getByText("Values", { exact: true }).press("Enter");
      await shows(page, "figure tbody", "2019-03-10 00:30:00.000");
      await page.reload();
      await shows(page, "#span", "2019-03-10 00:29:49 to 00:30:10");
      await chart.press("Home");
      await draws(page, /from 0 to 99/);

      assert.equal(await page.locator("img").count(), 0);
      assert.deepEqual(troubles, []);
      assert.deepEqual(
        requests.filter((url) => !url.startsWith(served.url)),
        [],
      );
    });

    it("asks for the token, and snoozes by keyboard without losing its place", async () => {
      const { page } = await watchedPage(browser);
      await page.goto(served.url);
      for (const token of ["wrong", TOKEN]) {
        await page.getByLabel("Token").fill(token);
        await page.keyboard.press("Enter");
        if (token !== TOKEN) await shows(page, "#refusal", "That token is wrong.");
      }
      await shows(page, "#alerts", "for 1h, since 2019-03-30 23:00:00");
      await page.getByRole("button", { name: `Snooze ${EVIL} for 8h` }).press("Enter");
      await shows(page, "#alerts", "snoozed until");
      const [{ alert, untilMs }] = await snoozesOf(path("archive")).list();
      assert.deepEqual([alert, Math.round((untilMs - Date.now()) / 60_000)], [EVIL, 480]);
      for (const key of ["Tab", "Tab", "Enter"]) await page.keyboard.press(key);
      await eventually(async () => (await snoozesOf(path("archive")).list()).length === 0);
    });

    it("fits a phone, and zooms by a pinch", async () => {
      const { page, troubles } = await opened(PHONE);
      assert.equal(await overflowOf(page), 0);
      const area = page.locator("figure .u-over");
      await area.scrollIntoViewIfNeeded();
      const { x, y, width } = (await area.boundingBox())!;
      const session = await page.context().newCDPSession(page);
      const touch = (type: "touchStart" | "touchMove" | "touchEnd", ...shares: number[]) => {
        const touchPoints = shares.map((share, id) => ({ id, x: x + share * width, y: y + 60 }));
        return session.send("Input.dispatchTouchEvent", { type, touchPoints });
      };
      await touch("touchStart", 0.4, 0.6);
      await touch("touchMove", 0.3, 0.7);
      await touch("touchMove", 0.2, 0.8);
      await touch("touchEnd");
      // A third of the month, about its middle.
      await shows(page, "#span", /^2019-03-1[01] .* to 2019-03-2[01] /);
      await draws(page, /from 10 to 10/);
      assert.deepEqual(troubles, []);
    });

    it("says that a chart is blank, unless its line passes through", async () => {
      const { page } = await opened();
      const at = (minute: number) => `${served.url}/#span=60000&to=${START_MS + minute * 60_000}`;
      await page.goto(at(GAP_MINUTE + 5));
      await shows(page, ".blank", "No values in this span");
      await page.goto(at(5));
      await shows(page, ".value", "at 00:00:00");
      assert.equal(await page.locator(".blank").textContent(), "");
    });

    it("goes to a new address that it writes over before it hears of it", async () => {
      const { page } = await opened();
      const hash = `#span=60000&to=${START_MS + 5 * 60_000}`;
      await page.evaluate(`location.hash = "${hash}"; history.replaceState(null, "", "/")`);
      await shows(page, ".value", "at 00:00:00");
    });

    it("gives no all-clear without a sink", async () => {
      const bare = new Served();
      try {
        await snoozesOf(path("archive")).set(EVIL, 60_000);
        await bare.start(`--archive ${path("archive")}`);
        const { page } = await watchedPage(browser);
        await page.goto(bare.url);
        await shows(page, "#firing", "It is not known which alerts are firing.");
        assert.doesNotMatch(await page.locator("#alerts").innerText(), /not firing/);
      } finally {
        await snoozesOf(path("archive")).lift(EVIL);
        await bare.remove();
      }
    });

    it("says when the stream has gone silent, and when the server has", async () => {
      const status = (await readStatus("test/golden/status-v1"))!;
      await writeStatus(path("archive"), { ...status, watermarkMs: START_MS });
      const { page } = await opened(DESKTOP, "&span=all");
      await shows(page, "#banner", "The stream has not been heard from since 2024-05-06 17:30:00");
      await shows(page, "#models", /m17stream2031\.5 ms2\.0 ms/);
      await served.stop();
      await shows(page, "#banner", "The server does not answer. What is shown is from");
    });
  });

  it("follows the demo's stream by itself", async () => {
    const demo = spawn(process.execPath, ["dist/examples/extrusion/demo.js", "--listen", "0"]);
    const closed = once(demo, "close");
    let log = "";
    demo.stderr.on("data", (text: Buffer) => (log += text.toString()));
    try {
      await eventually(() => / at http\S+\n/.test(log) || demo.exitCode !== null);
      const { page, troubles } = await watchedPage(browser);
      await page.goto(`${/http\S+/.exec(log)?.[0] ?? assert.fail(log)}/#span=60000&find=pressure`);
      await shows(page, "#source", /^Live$/);
      await shows(page, "#alerts", "long_stop");
      await shows(page, "#health", /Lag\d+s/);
      await shows(page, ".value", / psi at /);
      const before = await page.locator(".value").textContent();
      await page.locator(".value", { hasNotText: before! }).waitFor();
      assert.deepEqual(troubles, []);
    } finally {
      demo.kill("SIGTERM");
      assert.deepEqual(await closed, [0, null], log);
    }
  });
});
