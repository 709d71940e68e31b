import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { runInNewContext } from "node:vm";
import { LIMITS } from "../../core/plant/limits.js";
import * as readLimits from "../../io/read/limits.js";
import { TRIALS } from "./all-trials.js";
import { CONSTANTS } from "./constants.js";
import { STATED, rowOf, stated } from "./stated.js";

/**
 * An expression over a source file's constants, most of which are private to it. They are read
 * from its text, which also spares the test the clients that the files load.
 */
function valueIn(path: string, expression: string): unknown {
  const source = readFileSync(path, "utf8");
  const scope: Record<string, unknown> = {};
  for (const name of expression.match(/(?<![.\w])[A-Z][A-Z_]+\b/g) ?? []) {
    const defined = new RegExp(String.raw`^(?:export )?const ${name}\b[^=]*=([^;]+);`, "m");
    const imported = new RegExp(String.raw`^import \{[^}]*\b${name}\b[^}]*\} from "(.+)\.js"`, "m");
    const [definition, from] = [defined, imported].map((pattern) => pattern.exec(source)?.[1]);
    if (definition) scope[name] = valueIn(path, definition.replace(/\/\*.*?\*\/| as const/gs, ""));
    else if (from) scope[name] = valueIn(join(dirname(path), `${from}.ts`), name);
    else scope[name] = name === "MIB" ? 2 ** 20 : assert.fail(`${path} has no constant ${name}`);
  }
  return runInNewContext(`(${expression})`, scope);
}

describe("the page of limits", () => {
  it("gives each figure as the code has it", () => {
    const wrong = Object.entries(CONSTANTS).flatMap(([words, place]) => {
      const [path, ...expression] = place.split(" ");
      const value = valueIn(path, expression.join(" "));
      return value === stated(words) ? [] : [`${words}: ${place} is ${String(value)}`];
    });
    assert.deepEqual(wrong, []);
  });

  it("has no row that is not held to a constant", () => {
    assert.deepEqual(Object.keys(CONSTANTS).map(rowOf).sort(), [...STATED.keys()].sort());
  });

  it("has no row without a trial", () => {
    const tried = Object.values(TRIALS).flatMap((trials) =>
      trials.map(({ limit }) => rowOf(limit)),
    );
    assert.deepEqual(
      [...STATED.keys()].filter((row) => !tried.includes(row)),
      [],
    );
  });

  it("leaves out no limit of a plant or of a source", () => {
    const listed = new Set(Object.values(CONSTANTS).map((place) => place.split(/[ .]/).at(-1)));
    const names = [
      ...Object.keys(LIMITS),
      ...Object.keys(readLimits).filter((n) => /^MAX/.test(n)),
    ];
    assert.deepEqual(
      names.filter((name) => !listed.has(name)),
      [],
    );
  });
});
