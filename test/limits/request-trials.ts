import assert from "node:assert/strict";
import { pmml } from "../models/pmml-text.js";
import { sharedServer } from "../web/served.js";
import { names, padded } from "./inputs.js";
import { stated } from "./stated.js";
import { WATCHDOG, cappedEnvironment, repeated } from "./trial.js";

const ROW = '{"x":7,"y":1}';

function records(rows: number, row: string): string {
  return `{"dataframe_records":[${repeated(rows, () => row, ",")}]}`;
}

/** t = x, with more inputs that it does not use. */
function wide(inputs: number): string {
  const more = names(inputs - 2);
  const before = (element: string, rest: string): [string, string] => [
    `<${element} name="y"`,
    `${more.map((name) => `<${element} name="${name}" ${rest}/>`).join("")}<${element} name="y"`,
  ];
  return pmml()
    .replace(...before("DataField", 'dataType="double"'))
    .replace(...before("MiningField", ""));
}

const TRIALS: readonly [limit: string, model: string, body: (size: number) => string, RegExp][] = [
  ["`--max-body`, as sent", "m", (size) => padded(`${records(1, ROW)}…`, size), /^413 .*bytes/],
  ["`--max-rows`", "m", (size) => records(size, ROW), /^413 .*rows/],
  [
    "Columns, or members",
    "m",
    (size) => records(1, `{${repeated(size - 2, (at) => `"c${at}":1,`)}${ROW.slice(1)}`),
    /^413 .*50,?000/,
  ],
  [
    "Rows × (inputs + outputs)",
    "wide",
    (size) =>
      records(Math.ceil(size / 1000), ROW).replace(
        "[{",
        `[{${repeated(997, (at) => `"s${at}":1,`)}`,
      ),
    /^413 .*10,?000,?000/,
  ],
  [
    "Levels of JSON",
    "m",
    (size) => records(1, `{"c":${"[".repeat(size - 3)}${"]".repeat(size - 3)},${ROW.slice(1)}`),
    /^400 .*16 levels/,
  ],
];

/** Declares the trials of `serve`, which share one server under the caps. */
export function itHoldsRequests(): void {
  const server = sharedServer(
    () => ({ "m.pmml": pmml(), "wide.pmml": wide(999) }),
    "m.pmml wide.pmml",
    {
      ...cappedEnvironment(),
      NODE_OPTIONS: `--require ${JSON.stringify(WATCHDOG)}`,
    },
  );
  for (const [limit, model, body, refusal] of TRIALS) {
    it(`${limit}: works at it, and is refused past it`, async () => {
      const ask = (size: number) => server().ask(`/models/${model}/invocations`, body(size));
      const at = await ask(stated(limit));
      assert.equal(at.status, 200, at.body.message);
      assert.equal(at.body.predictions.at(-1), 7);
      const past = await ask(stated(limit) + 1);
      assert.match(`${past.status} ${past.body.message}`, refusal);
    }).timeout(600_000);
  }
}
