import { mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startStream, type Entrance, type LiveStream } from "./live-stream.js";

const CASE_LIMIT_MS = 300_000;

/** What one case has to itself. All of it is cleared away when the case ends. */
export interface Bench {
  /** In the case's own folder. */
  readonly path: (name?: string) => string;
  readonly write: (name: string, content: string) => string;
  /** Starts the built command in that folder. */
  readonly start: (
    args: string | readonly string[],
    environment?: Readonly<Record<string, string>>,
    enter?: Entrance,
  ) => LiveStream;
  /** Adds a step of cleaning up. The latest runs first. */
  readonly atEnd: (step: () => unknown) => void;
}

export type Case = (bench: Bench) => Promise<void>;

async function onBench(run: Case): Promise<void> {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "millrace-test-")));
  const steps: (() => unknown)[] = [() => rmSync(root, { recursive: true, force: true })];
  try {
    await run({
      path: (name = "") => join(root, name),
      write(name, content) {
        writeFileSync(join(root, name), content);
        return join(root, name);
      },
      start(args, environment, enter) {
        const stream = startStream(root, args, environment, enter);
        steps.push(() => stream.kill());
        return stream;
      },
      atEnd: (step) => void steps.push(step),
    });
  } finally {
    for (const step of steps.reverse()) await step();
  }
}

/**
 * Call it in a `describe`, before any `after` that stops a server, for an `it` whose cases run
 * several at a time: a live stream spends most of a test waiting for the clock. Under `--grep`, set
 * MILLRACE_TEST_SERIAL=1 so that no other case starts.
 */
export function sideBySide(lanes = 4, limitMs = CASE_LIMIT_MS): (title: string, run: Case) => void {
  const cases: { readonly run: Case; outcome?: Promise<void> }[] = [];
  let running = 0;
  let isOver = process.env.MILLRACE_TEST_SERIAL !== undefined;

  const begin = (one: (typeof cases)[number]): Promise<void> => {
    if (one.outcome) return one.outcome;
    running++;
    one.outcome = onBench(one.run).finally(() => {
      running--;
      fillLanes();
    });
    // A failure is reported when mocha comes to its case.
    one.outcome.catch(() => undefined);
    return one.outcome;
  };
  const fillLanes = (): void => {
    for (const one of cases) if (!isOver && running < lanes) void begin(one);
  };

  after(async function () {
    this.timeout(limitMs);
    isOver = true;
    await Promise.allSettled(cases.flatMap((one) => one.outcome ?? []));
  });
  return (title, run) => {
    const one = { run };
    cases.push(one);
    it(title, () => {
      const outcome = begin(one);
      fillLanes();
      return outcome;
    }).timeout(limitMs);
  };
}
