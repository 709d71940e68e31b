import { appendFileSync, readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { DAY_MS } from "../../core/time.js";
import type { Chart, MetricList, Overview, Timeline } from "../../web/page/answers.js";
import { namesIn } from "../cli/command.js";
import { startClickHouse } from "../services/clickhouse.js";
import { RUN, START_S, names, padded, readings, running, saying } from "./inputs.js";
import type { Rig } from "./rig.js";
import { repeated, type Trial } from "./trial.js";

const START_MS = 1000 * START_S;
const NEXT_DAY_MS = START_MS + DAY_MS;
const COPY = "calculated: [{ name: b, formula: a }]";

async function ask<Answer>(rig: Rig, flags: string, route: string): Promise<Answer> {
  const response = await fetch(`${(await rig.serve(flags)).url}/page/${route}`);
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()) as Answer;
}

/** Only the first reading is 1, and only the last is 9. */
async function drawn(rig: Rig, flags: string, metric: string, from: number, to: number) {
  const { trace, notes } = await ask<Chart>(
    rig,
    flags,
    `chart?metric=${metric}&from=${from}&to=${to}`,
  );
  const ends = [trace.min.includes(1) && "first", trace.max.includes(9) && "last"];
  return `${ends.filter(Boolean).join(" and ")} drawn. ${notes.join()}`;
}

const WHOLE = /^first and last drawn\. $/;
const LATEST = /^last drawn\. Only the latest part is drawn/;

async function listed(rig: Rig, flags: string): Promise<string> {
  const { metrics } = await ask<MetricList>(rig, flags, "metrics?count=1000");
  return `${metrics.some(({ name }) => name === "old") ? "with" : "without"} old, of ${metrics.length}`;
}

function line(metric: string, ts: number, value: number): string {
  return `${ts},${metric},${value}\n`;
}

function long(...lines: string[]): string {
  return `ts,metric,value\n${lines.join("")}`;
}

/** Archives one reading of `first`, and the rest of `count` from the next day on, ten a second. */
async function archiving(rig: Rig, first: string, count: number): Promise<void> {
  const rest = repeated(count - 2, (at) => line("a", NEXT_DAY_MS + 100 * (at + 1), 5));
  const source = long(
    line(first, START_MS + 1000, 1),
    rest,
    line("a", NEXT_DAY_MS + 100 * count, 9),
  );
  await rig.run(`${RUN} --archive archive`, { "plant.yaml": "", r: source });
}

/** Draws the last file of a kind out to `bytes`, with copies of its row at earlier times. */
function fill(
  rig: Rig,
  kind: string,
  bytes: number,
  copy: (row: string, at: number) => string,
): void {
  const folder = rig.path(`out/${kind}`);
  const path = join(
    folder,
    namesIn(folder).findLast((name) => name.endsWith(".ndjson"))!,
  );
  const row = readFileSync(path, "utf8");
  const copies = Math.floor(bytes / row.length) - 2;
  truncateSync(path);
  for (let done = 0; done < copies; done += 100_000) {
    appendFileSync(
      path,
      repeated(Math.min(100_000, copies - done), (at) => copy(row, done + at)),
    );
  }
  appendFileSync(path, padded(row.replace("\n", "…\n"), bytes - copies * row.length));
}

/** Presses a list's button for as long as it shows, and counts the list. */
async function expanded(rig: Rig, list: "lines" | "charts", note: string): Promise<string> {
  const { startChromium, watchedPage } = await import("../services/chromium.js");
  const { url } = await rig.serve("--plant plant.yaml --sink out");
  const browser = await startChromium();
  rig.keep({ stop: () => browser.close() });
  const { page, troubles } = await watchedPage(browser);
  await page.goto(url);
  const [items, more] = [page.locator(`#${list} > *`), page.locator(`#more-${list}`)];
  await items.first().waitFor();
  while (await more.isVisible()) {
    const count = await items.count();
    await more.dispatchEvent("click");
    await items.nth(count).waitFor();
  }
  return `${await items.count()} shown. ${await page.locator(note).textContent()}${troubles.join()}`;
}

function rules(section: string, count: number, rule: string) {
  return running(`${section}:\n${repeated(count, (at) => `- { name: r${at}, ${rule} }\n`)}`);
}

const AROUND = `from=${START_MS - 1000}&to=${START_MS + 60_000}`;

export const PAGE_TRIALS: readonly Trial[] = [
  {
    limit: "Archived readings",
    async play(size, rig) {
      await archiving(rig, "a", size);
      return drawn(rig, "--archive archive", "a", START_MS, START_MS + 20 * DAY_MS);
    },
    works: WHOLE,
    past: LATEST,
  },
  {
    limit: "A folder's rows",
    async play(size, rig) {
      const lastMs = NEXT_DAY_MS + DAY_MS / 2;
      await rig.run(...running(COPY, long(line("a", START_MS + 1000, 1), line("a", lastMs, 9))));
      fill(rig, "metrics", size, (row, at) =>
        row.replace(`${lastMs}`, `${NEXT_DAY_MS + 1 + at}`).replace('"value":9', '"value":5'),
      );
      return drawn(rig, "--plant plant.yaml --sink out", "b", START_MS, lastMs);
    },
    works: WHOLE,
    past: LATEST,
  },
  ...[0, 5].map((daysAfter): Trial => ({
    limit: "A warehouse's rows",
    shape: `with ${daysAfter} days of rows after the span`,
    async play(ms, rig) {
      const server = rig.keep(await startClickHouse());
      rig.set(server.environment);
      const places = `--sink ${(await server.place()).uri} --archive archive`;
      const steps = ms / 10_000;
      const valueAt = (step: number) => ({ 1: 1, [steps]: 9 })[step] ?? 5;
      const rows = repeated(steps + 8640 * daysAfter, (at) =>
        line("a", START_MS + 10_000 * (at + 1), valueAt(at + 1)),
      );
      await rig.run(`run plant.yaml --source r ${places}`, {
        "plant.yaml": `max_age: 3d\n${COPY}`,
        r: long(rows),
      });
      return drawn(rig, places, "b", START_MS, START_MS + ms);
    },
    step: 20_000,
    works: WHOLE,
    past: LATEST,
  })),
  ...["--sink out", "--archive archive"].map((shape): Trial => ({
    limit: "Days searched for",
    shape,
    async play(size, rig) {
      const days = repeated(size, (at) =>
        line(at === 0 ? "old" : `m${at}`, START_MS + at * DAY_MS + 1000, 1),
      );
      await rig.run(`${RUN} --archive archive`, {
        "plant.yaml": "rollups: { windows: [1m] }",
        r: long(days),
      });
      return listed(rig, shape);
    },
    works: saying("with old, of #"),
    past: saying("without old, of #"),
  })),
  {
    limit: "Rows of each kind",
    async play(size, rig) {
      const source = long(line("old", START_MS + 1000, 1), line("a", NEXT_DAY_MS + 1000, 1));
      await rig.run(...running("rollups: { windows: [1m] }", source));
      fill(rig, "rollups", size, (row) => row);
      return listed(rig, "--sink out");
    },
    works: /^with old, of 2$/,
    past: /^without old, of 1$/,
  },
  {
    limit: "Readings searched",
    play: (size, rig) => archiving(rig, "old", size).then(() => listed(rig, "--archive archive")),
    works: /^with old, of 2$/,
    past: /^without old, of 1$/,
  },
  {
    limit: "Alerts listed at",
    async play(size, rig) {
      await rig.run(...rules("alerts", size, "when: a >= 0"));
      const { alerts } = await ask<Overview>(rig, "--sink out", "overview");
      return `${alerts.listed.length} listed, ${alerts.unlisted} more`;
    },
    works: saying("# listed, 0 more"),
    past: saying("# listed, 1 more"),
  },
  {
    limit: "Firings listed for",
    async play(size, rig) {
      await rig.run(...rules("alerts", size, "when: a >= 0"));
      const { firings, moreFirings } = await ask<Timeline>(rig, "--sink out", `timeline?${AROUND}`);
      return `${firings.length} listed, ${moreFirings} more`;
    },
    works: saying("# listed, 0 more"),
    past: saying("# listed, 1 more"),
  },
  {
    limit: "Lines listed at",
    async play(size, rig) {
      await rig.run(
        ...rules("states", size, "rules: [{ state: up, when: a > 3 }], otherwise: down"),
      );
      return expanded(rig, "lines", "#lines-note");
    },
    works: saying("# shown. "),
    past: saying("# shown. 1 more line."),
  },
  {
    limit: "Charts at a time",
    async play(size, rig) {
      await rig.run(...running("rollups: { windows: [1m] }", readings(names(size), 600)));
      return expanded(rig, "charts", "#matches");
    },
    works: saying("# shown. # metrics"),
    past: saying("# shown. # of #+ metrics"),
  },
];
