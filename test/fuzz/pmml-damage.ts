import assert from "node:assert/strict";
import { UsageError } from "../../core/errors.js";
import { loadPredictor } from "../../models/formats.js";
import type { Cell, Predictor } from "../../models/predictor.js";
import type { Dice } from "../reference/dice.js";
import { mutate } from "./mutate.js";

const WORDS = [..."<>/\"'=& 0.-e", "&#0;", "&#x41;", "<!--", "<![CDATA[", "</Node>", "<True/>"];
const VALUES = [
  ...["", " ", "0", "-1", "1", "2", "0.5", "1e9", "4294967296", "1e308", "1e999", "NaN", "INF"],
  ...["__proto__", "constructor", "true", "string", "integer", "classification", "regression"],
];
const ATTRIBUTE = / [\w:-]+="([^"]*)"/g;
const NUMBER = /(?<=[=]"|[>\d] ?)(?<![\d.])-?\d+\.\d+(?=["< ])/g;
const ROWS = 4;

function anyMatch(dice: Dice, text: string, pattern: RegExp): RegExpExecArray | undefined {
  return dice.pick([...text.matchAll(pattern)]);
}

function replaced(text: string, match: RegExpExecArray | undefined, put: string): string {
  return match
    ? text.slice(0, match.index) + put + text.slice(match.index + match[0].length)
    : text;
}

/** An element with all that it holds. */
function anyElement(dice: Dice, text: string): RegExpExecArray | undefined {
  const start = anyMatch(dice, text, /<\w/g)?.index ?? 0;
  let depth = 0;
  for (const { 0: tag, index } of text.slice(start).matchAll(/<[\w/][^>]*>/g)) {
    depth += tag[1] === "/" ? -1 : tag.endsWith("/>") ? 0 : 1;
    if (depth > 0) continue;
    const whole = new RegExp(`.{${index + tag.length}}`, "sy");
    whole.lastIndex = start;
    return whole.exec(text) ?? undefined;
  }
  return undefined;
}

/** Leaves the XML well-formed, so that the damage reaches the model's own checks. */
function editTree(dice: Dice, text: string): string {
  const [attribute, other] = dice.several(2, 2, () => anyMatch(dice, text, ATTRIBUTE));
  const withValue = (value = ""): string =>
    replaced(text, attribute, attribute?.[0].replace(/".*/s, () => `"${value}"`) ?? "");
  const element = anyElement(dice, text);
  return dice.pick([
    () => withValue(dice.pick(VALUES)),
    () => withValue(other?.[1]),
    () => replaced(text, attribute, ""),
    () => replaced(text, element, ""),
    () => replaced(text, element, element?.[0].repeat(2) ?? ""),
    () => replaced(text, element, anyElement(dice, text)?.[0] ?? ""),
    () => replaced(text, element, element?.[0].replace(/>.*/s, "/>").replace("//>", "/>") ?? ""),
    () => replaced(text, anyMatch(dice, text, /(?<=>)[^<>\s][^<>]*(?=<)/g), dice.pick(VALUES)),
  ])();
}

function load(content: string | Buffer): Predictor | undefined {
  try {
    return loadPredictor(Buffer.from(content), "m.pmml", "pmml");
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    assert.match(error.message, /^m\.pmml:\d+: /);
    assert.doesNotMatch(error.message, /undefined(?! entity)|\[object /);
    return undefined;
  }
}

/** By row. Each is also scored alone, which must change nothing. */
async function scores(model: Predictor, cells: readonly string[]): Promise<Cell[][]> {
  const columns = model.inputs.map((_, input) =>
    Array.from({ length: ROWS }, (_, row) => cells[(input * ROWS + row) % cells.length]),
  );
  const together = await model.predict(columns, ROWS);
  const rows: Cell[][] = [];
  for (let row = 0; row < ROWS; row++) {
    const alone = await model.predict(
      columns.map((column) => [column[row]]),
      1,
    );
    rows.push(together.columns.map((column) => column[row]));
    assert.deepEqual(alone.columns.flat(), rows[row]);
  }
  for (const cell of rows.flat()) {
    const isCell = cell === null || Number.isFinite(cell) || /^string|boolean$/.test(typeof cell);
    assert.ok(isCell, `the model gave ${cell}`);
  }
  return rows;
}

export const PMML_SIGHTINGS = ["scored", "refused", "number refused"];

/**
 * A damaged model is refused at a line, or it scores. `cellsFor` gives the cells of four rows for
 * each input in turn.
 */
export async function checkDamagedPmml(
  dice: Dice,
  text: string,
  cellsFor: (input: string) => readonly string[],
  saw: (what: string) => void,
): Promise<void> {
  const score = (model: Predictor): Promise<Cell[][]> =>
    scores(
      model,
      model.inputs.flatMap(({ name }) => cellsFor(name).slice(0, ROWS)),
    );
  const damaged = dice.oneIn(5)
    ? mutate(dice, Buffer.from(text), WORDS)
    : dice.several(1, 2, () => 0).reduce((now) => editTree(dice, now), text);
  const model = load(damaged);
  if (model) await score(model);
  saw(model ? "scored" : "refused");

  // A number that is misspelt must not count as some number: it is refused, or it was not used.
  const number = dice.oneIn(4) ? anyMatch(dice, text, NUMBER) : undefined;
  if (
    !number ||
    /<Constant>$|(?:name|field|Category|core|[vV]alue)="$/i.test(text.slice(0, number.index))
  )
    return;
  const misspelt = load(
    replaced(text, number, number[0].replace(".", dice.pick([",", "..", "x"]))),
  );
  if (!misspelt) return saw("number refused");
  const place = text.slice(Math.max(0, number.index - 80), number.index + 20);
  assert.deepEqual(await score(misspelt), await score(load(text)!), place);
}
