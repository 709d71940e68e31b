import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  statSync,
} from "node:fs";
import { symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { deflateRawSync, gzipSync } from "node:zlib";
import { Type } from "avsc";
import { containerBlock, containerHeader } from "../../coders/avro-container.js";
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from "../../core/time.js";
import { writeReadings } from "../../examples/extrusion/simulate.js";
import { namesIn, succeeding } from "../cli/command.js";
import { metadata, onnx, weightedSum } from "../models/onnx-graphs.js";
import { pmml, table } from "../models/pmml-text.js";

const START_MS = Date.parse("2024-03-03T00:00:00Z");
const STEP_MS = 5 * MINUTE_MS;

const RULES = `max_age: 10m
metrics:
  speed: { lower: 0, upper: 250 }
calculated:
  - { name: load, formula: speed * heat }
rollups:
  windows: [1h]
states:
  - { name: line_1, rules: [{ state: downtime, when: speed < 5 }], otherwise: running }
alerts:
  - { name: long_stop, detector: line_1, state: downtime, for: 15m }
`;

const PLANT = `${RULES}predictions:
  - { name: tensile, inputs: [speed, heat], window: 15m, resolution: 5m, step: 5m, model: { file: window.pmml } }
`;

/** A plant that leaves `tensile` to a scoring config. */
export const PLANT_WITHOUT_MODEL = RULES;

const steps = (count: number): number[] => Array.from({ length: count }, (_, step) => step);
const timeAt = (step: number): string => new Date(START_MS + step * STEP_MS).toISOString();
const speedAt = (step: number): number => (step % 100 < 95 ? 150 + ((7 * step ** 2) % 53) : 0);
const heatAt = (step: number): number => 180 + ((5 * step ** 3) % 31);

/** Three days of a line that stops now and then. */
export const READINGS = steps(3 * 288).flatMap((step) => [
  { metric: "speed", ts: START_MS + step * STEP_MS, value: speedAt(step) },
  { metric: "heat", ts: START_MS + step * STEP_MS, value: heatAt(step) },
]);

/** A quarter of an hour at 1 Hz, from 06:00 on the second day. */
const DENSE_READINGS = steps(900).map((second) => {
  const ts = START_MS + 30 * HOUR_MS + second * SECOND_MS;
  return { ts, speed: speedAt(second), heat: heatAt(second) };
});

export const RECORDS = steps(20).map((id) => {
  return { id, line: "line-4", speed: speedAt(id), heat: heatAt(id) };
});

export function csv(rows: readonly object[]): string {
  return [Object.keys(rows[0]), ...rows.map(Object.values)]
    .map((row) => `${row.join()}\n`)
    .join("");
}

/** The sum of its fields. */
export function modelOf(...fields: string[]): string {
  const each = (element: (name: string) => string) => () => fields.map(element).join("");
  const terms = each((name) => `<NumericPredictor name="${name}" coefficient="1"/>`);
  return pmml({ body: table(0, terms()) })
    .replace(
      /<DataField name="x"[^]*?name="y".*?>/,
      each((name) => `<DataField name="${name}" dataType="double"/>`),
    )
    .replace(
      /<MiningField name="x"[^]*?name="y".*?>/,
      each((name) => `<MiningField name="${name}"/>`),
    );
}

function avroRecords(): Buffer {
  const fields = ["id", "speed", "heat"].map((name) => ({ name, type: "double" }));
  const schema = { type: "record" as const, name: "Coil", fields };
  const [type, sync] = [Type.forSchema(schema), Buffer.alloc(16, 1)];
  const body = Buffer.concat(RECORDS.map((record) => type.toBuffer(record)));
  return Buffer.concat([
    containerHeader(schema, 1, sync),
    containerBlock(RECORDS.length, deflateRawSync(body), sync),
  ]);
}

type Files = Record<string, string | Uint8Array>;

const PLANT_FILES: Files = {
  "plant.yaml": PLANT,
  "window.pmml": modelOf(
    ...["speed", "heat"].flatMap((it) => steps(3).map((at) => `${it}[${at}]`)),
  ),
};

function put(folder: string, files: Files): void {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

let history: Promise<Files> | undefined;

/** The sink and the archive of a stream in which one reading came late. They are made once. */
async function streamed(name: "out" | "archive"): Promise<Files> {
  history ??= (async () => {
    const folder = mkdtempSync(join(tmpdir(), "millrace-test-"));
    const late = { metric: "speed", ts: START_MS + DAY_MS + MINUTE_MS, value: 120 };
    put(folder, { ...PLANT_FILES, "in.csv": csv([...READINGS, late]) });
    await succeeding(
      folder,
      "run plant.yaml --source in.csv --streaming --sink out --archive archive",
    );
    const names = namesIn(folder).filter((one) => statSync(join(folder, one)).isFile());
    const files = Object.fromEntries(names.map((one) => [one, readFileSync(join(folder, one))]));
    rmSync(folder, { recursive: true });
    return files;
  })();
  return Object.fromEntries(
    Object.entries(await history).filter(([it]) => it.startsWith(`${name}/`)),
  );
}

type Maker = (name: string, folder: string) => Files | void | Promise<Files | void>;

const holding =
  (content: () => Files[string]): Maker =>
  (name) => ({ [name]: content() });
const linked: Maker = (name, folder) => symlinkSync(resolve(name), join(folder, name));
const copied: Maker = (name, folder) => cpSync(name, join(folder, name), { recursive: true });
const TEST_FILE = `plant: plant.yaml
tests:
  - { name: it runs, readings: { speed: 190@0 }, until: 1m, expect: { states: { line_1: running@0 } } }
`;

/** What a reader of the manual is taken to have, by the name that a sample gives it. */
const FILES: readonly [RegExp, Maker][] = [
  [/^plant\.yaml/, () => PLANT_FILES],
  [/^training\.yaml/, () => ({ ...PLANT_FILES, "training.yaml": PLANT })],
  [/^plant\.test\.yaml/, () => ({ ...PLANT_FILES, "plant.test.yaml": TEST_FILE })],
  [/^(export|line)\.csv/, holding(() => csv(READINGS))],
  [/^readings\.csv/, holding(() => csv(DENSE_READINGS))],
  [
    /^(logs|exports)(?=\/|$)/,
    (name) => ({
      [`${name}/a.csv`]: csv(READINGS.slice(0, 1000)),
      [`${name}/older/b.csv.gz`]: gzipSync(csv(READINGS.slice(1000))),
    }),
  ],
  [/^out\/readings\.ndjson/, (name, folder) => writeReadings(join(folder, name), 174_000)],
  [/^(out(?=\/late|\/rollups|$)|archive(?=\/|$))/, (name) => streamed(name as "out" | "archive")],
  [
    /^lab\.csv/,
    holding(() => {
      const sampled = steps(80).map((sample) => 10 * sample + 3);
      return csv(
        sampled.map((at) => ({ ts: timeAt(at), value: 2 * speedAt(at - 1) + heatAt(at) })),
      );
    }),
  ],
  [/^runs\.csv/, holding(() => csv([{ run: "WO-1", start: timeAt(12), end: timeAt(120) }]))],
  [
    /^sales\.csv/,
    holding(() =>
      csv(
        steps(2 * 120).map((row) => {
          const day = Math.floor(row / 2);
          const date = timeAt(288 * day).slice(0, 10);
          return { date, store: "north", item: ["wire", "cable"][row % 2], sold: 50 + (day % 7) };
        }),
      ),
    ),
  ],
  [/^(rows|coils)\.csv/, holding(() => csv(RECORDS))],
  [/^coils(?=\/)/, () => ({ "coils/a.avro": avroRecords() })],
  [/^(model|viscosity|line-4)\.pmml/, holding(() => modelOf("speed", "heat"))],
  [
    /^model\.onnx/,
    holding(() => onnx(weightedSum([1, 1]), metadata({ feature_names: "speed, heat" }))),
  ],
  [/^(dist|templates)(?=\/)/, linked],
  // A plant there names a file by way of "..", which a link would lead into the checkout.
  [/^examples(?=\/)/, copied],
];

/** A word after these is a place that the command makes. */
const MADE =
  /(?:--out|>) *\S+|(?<=millrace (?:run|score|forecast|replay) .*)--(?:sink|archive) \S+/g;

/** Puts in a folder each file that a command or a program names, unless it is there. */
export async function provideFiles(text: string, folder: string): Promise<void> {
  for (const word of text.replace(MADE, "").match(/[\w./-]+/g) ?? []) {
    for (const [pattern, make] of FILES) {
      const name = pattern.exec(word.replace(/^\.\//, ""))?.[0];
      if (name === undefined || existsSync(join(folder, name))) continue;
      const files = Object.entries((await make(name, folder)) ?? {});
      put(folder, Object.fromEntries(files.filter(([one]) => !existsSync(join(folder, one)))));
    }
  }
}

/** Makes a folder a project that has Millrace installed. */
export function linkPackage(folder: string): void {
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(resolve("."), join(folder, "node_modules/millrace"));
}
