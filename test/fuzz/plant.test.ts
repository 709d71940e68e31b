import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { parse, stringify } from "yaml";
import { UsageError } from "../../core/errors.js";
import { parsePlant, type ParsedPlant } from "../../core/plant/parse.js";
import type { Dice } from "../reference/dice.js";
import { mutateText } from "./mutate.js";
import { fuzz } from "./rounds.js";

const PLANTS = [
  "test/fixtures/every-section.plant.yaml",
  "examples/extrusion/plant.yaml",
  "examples/extrusion/monitored.yaml",
].map((path) => readFileSync(path, "utf8"));

const WORDS = [..."-:,[]{}&*?|>'\"#\n\t 0x%@!\\", "? ", "<<: ", "---\n", "&a ", "*a", "!!binary "];
const ODD_VALUES = [
  ...[null, true, 0, -1, 0.5, 1e308, 2 ** 53, "", " ", [], {}, [[]], [null], [{}], { "": null }],
  ...["__proto__", "constructor", "0s", "1ms", "3660d", "a +", "\ud800", "http://[", "%", "${"],
];

type Branch = Record<string, unknown>;

function placesIn(tree: unknown): [parent: Branch, key: string][] {
  if (typeof tree !== "object" || tree === null) return [];
  return Object.entries(tree).flatMap(([key, child]) => [
    [tree as Branch, key],
    ...placesIn(child),
  ]);
}

/** Keeps the YAML sound, so that the damage reaches the checks of the plant. */
function editTree(dice: Dice, tree: unknown): void {
  const places = placesIn(tree);
  const [[parent, key], [donor, donorKey]] = dice.several(2, 2, () => dice.pick(places));
  const put = (at: string, value: unknown): boolean =>
    Reflect.defineProperty(parent, at, {
      value: structuredClone(value),
      ...{ enumerable: true, writable: true, configurable: true },
    });
  const namesakes = places.filter(([, other]) => other === key).map(([branch]) => branch[key]);
  dice.pick([
    () => put(key, dice.pick(ODD_VALUES)),
    () => put(key, donor[donorKey]),
    () => put(key, dice.pick(namesakes)),
    () => (Array.isArray(parent) ? parent.splice(Number(key), 1) : delete parent[key]),
    () =>
      Array.isArray(parent)
        ? parent.push(structuredClone(parent[Number(key)]))
        : put(dice.pick([donorKey, donorKey, "__proto__"]), donor[donorKey]),
  ])();
}

function parsed(text: string): ParsedPlant | undefined {
  try {
    return parsePlant(text);
  } catch (error) {
    assert.ok(error instanceof UsageError, `${(error as Error).stack}\n${text}`);
    assert.match(error.message, /^plant\.yaml(?::\d+:\d+: |: this is not UTF-8)/);
    assert.doesNotMatch(error.message, /\bundefined\b|\[object |\bNaN\b/);
    return undefined;
  }
}

describe("a fuzzed plant file", () => {
  const trees = PLANTS.map((text): unknown => parse(text, { merge: true }));

  fuzz(
    "is refused at a place, or means the same as YAML and as JSON",
    { cases: 60, mustSee: ["accepted", "refused"] },
    (dice, saw) => {
      const tree: unknown = JSON.parse(JSON.stringify(dice.pick(trees)));
      dice.several(1, 2, () => editTree(dice, tree));
      const plant = parsed(JSON.stringify(tree))?.plant;
      if (!plant) return saw("refused");
      assert.deepEqual(parsed(stringify(tree))?.plant, plant);
      assert.deepEqual(JSON.parse(JSON.stringify(plant)), plant);
      saw("accepted");
    },
  );

  fuzz(
    "is refused at a place if its bytes are damaged, or means what the library reads",
    { cases: 40, mustSee: ["accepted", "refused"] },
    (dice, saw) => {
      const text = mutateText(dice, dice.pick(PLANTS), WORDS);
      const plant = parsed(text)?.plant;
      if (!plant) return saw("refused");
      const tree: unknown = parse(text.replace(/\r\n?/g, "\n"), { merge: true, logLevel: "error" });
      assert.deepEqual(plant, parsed(JSON.stringify(tree ?? {}))?.plant, text);
      saw("accepted");
    },
  );
});
