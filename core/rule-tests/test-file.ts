import * as z from "zod/mini";
import { firstFew } from "../counted.js";
import { formatDuration, parseDuration } from "../duration.js";
import { UsageError } from "../errors.js";
import { quote } from "../fault.js";
import { Catalog } from "../plant/catalog.js";
import { Diagnostics } from "../plant/diagnostics.js";
import { Place } from "../plant/place.js";
import type { Plant } from "../plant/plant.js";
import { expected, list, named, number, section, text, validate } from "../plant/schema-types.js";
import { statesOf } from "../plant/state-rules.js";
import { normalized, readTree } from "../plant/yaml-tree.js";
import { didYouMean } from "../suggest.js";
import { parseTime } from "../timestamp.js";
import { MAX_POINTS, NO_POINTS, NotationError, numbers, parseSeries, timeOf } from "./notation.js";
import type { Clock, Point, ValuesOf } from "./notation.js";
import { ALERT_WORDS, NULL_STATISTIC, STATISTICS } from "./rule-test.js";
import type { Expectation, RuleTest, Subject } from "./rule-test.js";

/** A Monday's midnight, so that windows and shifts start where one would count them from. */
const DEFAULT_START = "2024-01-01T00:00:00";

const time = z.optional(z.union([z.string(), z.number()], expected("a time")));
const series = z.union(
  [z.string(), z.number()],
  expected(`a series such as 1@0 2@10s, or ${NO_POINTS}`),
);

const TEST = section({
  name: text,
  start: time,
  from: time,
  until: time,
  tolerance: z.optional(number.check(z.gte(0, "a tolerance cannot be negative."))),
  readings: named(series),
  expect: section({
    metrics: z.optional(named(series)),
    states: z.optional(named(series)),
    alerts: z.optional(named(series)),
    rollups: z.optional(named(named(named(series)))),
  }),
});

const FILE = section({
  plant: z.optional(text),
  start: time,
  tests: list(TEST).check(z.minLength(1, "a test file holds at least one test.")),
});

export interface TestFile {
  /** As it is written, relative to the test file. */
  readonly plantPath: string;
  /** Throws one `UsageError` that lists what does not fit the plant. */
  readonly testsFor: (plant: Plant) => RuleTest[];
}

/** Reads a file of users' tests. Throws one `UsageError` that lists what is wrong with its shape. */
export function parseTestFile(content: string, path: string): TestFile {
  const source = normalized(content, path, "test file");
  const diagnostics = new Diagnostics(path, source, "a test file");
  const root = new Place({ text: source, diagnostics }, readTree(source, diagnostics));
  if (root.at("tests").value === undefined) {
    throw root.fatal('this file has no "tests". Give a test file; it names its own plant file.');
  }
  const file = validate(FILE, root);
  diagnostics.throwIfAny();
  return {
    plantPath: file?.plant ?? "plant.yaml",
    testsFor(plant) {
      const reader = new TestReader(plant, root.at("start"));
      const tests = root.at("tests").items();
      const read = tests.map((test) => reader.read(test));
      diagnostics.throwIfAny();
      return read;
    },
  };
}

class TestReader {
  private readonly catalog: Catalog;
  private room = MAX_POINTS;

  constructor(
    private readonly plant: Plant,
    private readonly fileStart: Place,
  ) {
    this.catalog = new Catalog(plant);
  }

  read(test: Place): RuleTest {
    const { timezone, spelling } = this.plant;
    const start = test.at("start").value === undefined ? this.fileStart : test.at("start");
    const startOf = (written: string): number => parseTime(written, this.plant);
    const clock = { timezone, spelling, startMs: parsed(start, startOf) ?? startOf(DEFAULT_START) };
    const [fromMs, untilMs] = ["from", "until"].map((key) =>
      parsed(test.at(key), (written) => timeOf(written, clock)),
    );
    if ((fromMs ?? -Infinity) > (untilMs ?? Infinity)) {
      test.at("until").error('"until" is before "from", so no row would be compared. Swap them.');
    }
    const readings = this.readingsOf(test, clock);
    const expectations = this.subjectsOf(test.at("expect"), readings).map(([subject, place]) => {
      const points = this.series<number | string>(place, clock, this.valuesOf(subject));
      const outside = points.find(({ ts }) => ts < (fromMs ?? ts) || ts > (untilMs ?? ts));
      if (outside) place.error('a row here is outside "from" and "until". Widen them, or drop it.');
      return { subject, points } satisfies Expectation;
    });
    const [name, tolerance] = [test.at("name").text!, test.at("tolerance").value as number];
    return { name, line: test.line, clock, readings, fromMs, untilMs, tolerance, expectations };
  }

  /** A slip in a name would leave a rule with no input, and an expectation of no rows true. */
  private readingsOf(test: Place, clock: Clock): RuleTest["readings"] {
    const rolledUp = new Set(test.at("expect").at("rollups").keys());
    const readings = new Map<string, Point<number>[]>();
    for (const [name, place] of entriesOf(test.at("readings"))) {
      const metric = this.catalog.named(name);
      if (!this.catalog.has(metric.id) && !rolledUp.has(name)) {
        const names = this.plant.metrics.map((one) => one.name);
        place.key.error(`no rule reads a metric named ${quote(name)}.${didYouMean(name, names)}`);
      }
      const points = this.series(place, clock, numbers("gap"));
      readings.set(metric.name, [...(readings.get(metric.name) ?? []), ...points]);
    }
    return readings;
  }

  private subjectsOf(expect: Place, readings: RuleTest["readings"]): [Subject, Place][] {
    const { calculated, predictions, detectors, alerts } = this.plant;
    const computed = [...calculated, ...predictions];
    const among = (
      key: string,
      kind: "metric" | "detector" | "alert",
      rules: readonly { name: string }[],
    ): [Subject, Place][] =>
      entriesOf(expect.at(key)).flatMap(([name, place]): [Subject, Place][] => {
        const noun = kind === "metric" ? "calculated or predicted metric" : kind;
        if (kind === "metric" && readings.has(name) && computed.some((one) => one.name === name)) {
          place.key.error(`the readings of ${quote(name)} replace its rule, so it has no rows.`);
        }
        return isAmong(place, name, noun, namesOf(rules)) ? [[{ kind, name }, place]] : [];
      });
    const subjects = [
      ...among("metrics", "metric", computed),
      ...among("states", "detector", detectors),
      ...among("alerts", "alert", alerts),
      ...this.rollupsOf(expect.at("rollups"), [...readings.keys(), ...namesOf(computed)]),
    ];
    if (leavesOf(expect) === 0) {
      expect.key.error("this test expects nothing. Add metrics, states, alerts or rollups.");
    }
    return subjects;
  }

  private rollupsOf(rollups: Place, metrics: readonly string[]): [Subject, Place][] {
    const windows = this.plant.rollups.windowsMs.map(formatDuration);
    const subjects: [Subject, Place][] = [];
    for (const [written, byWindow] of entriesOf(rollups)) {
      const { name } = this.catalog.named(written);
      if (!isAmong(byWindow, name, "given or computed metric", metrics)) continue;
      for (const [window, byStatistic] of entriesOf(byWindow)) {
        const windowMs = parsed(byStatistic.key, parseDuration, window);
        if (windowMs === undefined) continue;
        if (!isAmong(byStatistic, formatDuration(windowMs), "rollup window", windows)) continue;
        for (const [statistic, place] of entriesOf(byStatistic)) {
          if (!isAmong(place, statistic, "statistic", STATISTICS)) continue;
          subjects.push([{ kind: "rollup", name, windowMs, statistic }, place]);
        }
      }
    }
    return subjects;
  }

  private valuesOf({ kind, name }: Subject): ValuesOf<number | string> {
    if (kind === "metric") return numbers();
    if (kind === "rollup") return numbers(NULL_STATISTIC);
    const detector = kind === "detector" && this.plant.detectors.find((one) => one.name === name);
    const words: readonly string[] = detector ? [...statesOf(detector)] : ALERT_WORDS;
    return (word, count) => {
      if (words.includes(word)) return new Array<string>(count).fill(word);
      throw new UsageError(notAmong(word, detector ? "state" : "status", words));
    };
  }

  private series<Value>(place: Place, clock: Clock, valuesOf: ValuesOf<Value>): Point<Value>[] {
    const points = parsed(place, (written) => parseSeries(written, clock, valuesOf, this.room));
    this.room -= points?.length ?? 0;
    return points ?? [];
  }
}

/** Undefined if the place is empty, or its text is wrong, which is then reported. */
function parsed<T>(place: Place, parse: (text: string) => T, written = place.text): T | undefined {
  try {
    return written === undefined ? undefined : parse(written);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    place.error(error.message, error instanceof NotationError ? error.range : undefined);
    return undefined;
  }
}

function entriesOf(place: Place): [string, Place][] {
  return place.keys().map((key) => [key, place.at(key)]);
}

function leavesOf(place: Place): number {
  if (!(place.value instanceof Map)) return 1;
  return entriesOf(place).reduce((count, [, inner]) => count + leavesOf(inner), 0);
}

function namesOf(rules: readonly { name: string }[]): string[] {
  return rules.map(({ name }) => name);
}

function isAmong<Name extends string>(
  place: Place,
  name: string,
  noun: string,
  known: readonly Name[],
): name is Name {
  const isKnown = known.includes(name as Name);
  if (!isKnown) place.key.error(notAmong(name, noun, known));
  return isKnown;
}

const MAX_CHOICES = 12;

function notAmong(name: string, noun: string, known: readonly string[]): string {
  const choices = ` Choose from ${firstFew(known, MAX_CHOICES)}.`;
  const hint = known.length === 0 ? " The plant has none." : didYouMean(name, known) || choices;
  return `there is no ${noun} ${quote(name)}.${hint}`;
}
