import { IDENTITY, derived, pmml, table, type Parts } from "../models/pmml-text.js";
import { padded } from "./inputs.js";
import { repeated, type CommandTrial, type Trial } from "./trial.js";

const X = '<FieldRef field="x"/>';
const CLASSIFIER = {
  model: 'functionName="classification"',
  target: 'dataType="integer" optype="categorical"',
};

/** Scores the row x = 7, y = 1, `rows` times. */
export function model(
  limit: string,
  file: (size: number) => string | Uint8Array,
  past: RegExp,
  rest: Partial<CommandTrial> = {},
  rows = 1,
): Trial {
  const make: CommandTrial["make"] = (size) => [
    "score m r.csv",
    { m: file(size), "r.csv": `x,y\n${"7,1\n".repeat(rows)}` },
  ];
  return { limit, make, works: /^7\b/m, past, ...rest };
}

function elementsIn(text: string): number {
  return text.match(/<\w/g)?.length ?? 0;
}

function withTree(nodes: string, parts: Parts = {}): string {
  return pmml({ ...parts, body: `<Node score="7"><True/>${nodes}</Node>` }).replaceAll(
    "RegressionModel",
    "TreeModel",
  );
}

/** Two elements for each node, and 7 in each leaf. */
function branches(nodes: number): string {
  if (nodes <= 0) return "";
  const left = Math.floor((nodes - 2) / 2);
  const branch = (operator: string, below: number): string =>
    `<Node score="7"><SimplePredicate field="x" operator="${operator}" value="${nodes}"/>${branches(below)}</Node>`;
  return nodes === 1
    ? branch("isNotMissing", 0)
    : branch("lessThan", left) + branch("greaterOrEqual", nodes - 2 - left);
}

function matching(pattern: string): string {
  const test = `<Apply function="matches"><Constant dataType="string">b</Constant><Constant dataType="string">${pattern}</Constant></Apply>`;
  return pmml({ body: derived(`<Apply function="if">${test}<Constant>0</Constant>${X}</Apply>`) });
}

function greatest(expressions: string): string {
  return `<Apply function="max">${expressions}</Apply>`;
}

/** Each value that a field lists takes one cell. */
function cellsOfValues(count: number): Parts["x"] {
  const value = (at: number): string => `<Value property="missing" value="${-1 - at}"/>`;
  return ['dataType="double"', repeated(count, value)];
}

export const CHEAP_MODELS: readonly Trial[] = [
  model(
    "Attributes of an element",
    (size) => pmml().replace("<Header", `<Header${repeated(size, (at) => ` a${at}=""`)}`),
    /over 256 attributes/,
  ),
  model("Characters of a pattern", (size) => matching("a".repeat(size)), /over 1000 characters/),
];

export const COSTLY_MODELS: readonly Trial[] = [
  model(
    "A PMML file",
    (size) => padded(withTree(`${branches(1_900_000)}…`), size),
    /over the limit of 256 MiB/,
  ),
  model(
    "A PMML file",
    (size) => padded(pmml().replace("<Header/>", "<Header>…</Header>"), size, "x"),
    /over the limit of 256 MiB/,
    { shape: "one text" },
  ),
  model(
    "Elements",
    (size) => {
      const room = size - elementsIn(withTree(""));
      return withTree("<Extension/>".repeat(room % 2) + branches(Math.floor(room / 2)));
    },
    /over 4000000 elements/,
  ),
  model(
    "Elements other than",
    (size) => {
      const count = size - elementsIn(pmml());
      const values = repeated(count, (at) => `<Value value="${at}"/>`);
      return pmml({ x: ['dataType="double" optype="categorical"', values] });
    },
    /over 500000 elements/,
    { shape: "a field's values" },
  ),
  model(
    "Elements other than",
    (size) => {
      const room = size - elementsIn(pmml({ body: `<LocalTransformations/>${IDENTITY}` }));
      const count = Math.floor(room / 4);
      const fields = repeated(
        count,
        (at) =>
          `<DerivedField name="d${at}" dataType="double"><Apply function="abs">${X}</Apply></DerivedField>`,
      );
      const terms =
        '<NumericPredictor name="x" coefficient="1"/>' +
        repeated(count, (at) => `<NumericPredictor name="d${at}" coefficient="0"/>`);
      return pmml({
        body: `<LocalTransformations>${"<Extension/>".repeat(room % 4)}${fields}</LocalTransformations>${table(0, terms)}`,
      });
    },
    /over 500000 elements/,
    { shape: "derived fields" },
    200,
  ),
  model(
    "Classes of a tree",
    (size) =>
      withTree(
        repeated(
          size,
          (at) =>
            `<Node score="${at}"><SimplePredicate field="x" operator="equal" value="${at}"/></Node>`,
        ),
        CLASSIFIER,
      ),
    /over 1000 classes/,
    {},
    5000,
  ),
  model(
    "Depth of elements",
    // Around these are PMML, the model and the root, and inside the last is its predicate.
    (size) => withTree('<Node score="7"><True/>'.repeat(size - 4) + "</Node>".repeat(size - 4)),
    /elements nest deeper than the limit of 256/,
  ),
  model(
    "Depth of expressions",
    (size) => {
      const field = (at: number): string =>
        `<DerivedField name="d${at}" dataType="double"><FieldRef field="${at < size - 2 ? `d${at + 1}` : "x"}"/></DerivedField>`;
      return pmml({ body: derived('<FieldRef field="d0"/>', "double", repeated(size - 1, field)) });
    },
    /expressions nest deeper than the limit of 256/,
  ),
  model(
    "Expressions, with",
    (size) => {
      // A call counts 1,000: itself, its argument, and the body.
      const calls = Math.floor((size - 1) / 1000);
      const body = greatest('<FieldRef field="p"/>'.repeat(997));
      const call = `<Apply function="f">${X}</Apply>`;
      return pmml({
        shared: `<TransformationDictionary><DefineFunction name="f" optype="continuous"><ParameterField name="p"/>${body}</DefineFunction></TransformationDictionary>`,
        body: derived(greatest(call.repeat(calls) + X.repeat(size - 1 - 1000 * calls))),
      });
    },
    /over 500000 expressions/,
    {},
    200,
  ),
  model(
    "Cells of compiled",
    (size) => {
      // Each class also takes 32.
      const room = size - 32_000;
      const nodes = Math.floor(room / 3000) - 1;
      const leaf = (at: number): string =>
        `<Node score="${at % 1000}"><SimplePredicate field="x" operator="equal" value="${at}"/></Node>`;
      return withTree(repeated(nodes, leaf), { ...CLASSIFIER, x: cellsOfValues(room % 3000) });
    },
    /tables need over 16777216 cells/,
    { shape: "nodes and classes" },
    5000,
  ),
  model(
    "Cells of compiled",
    (size) => {
      const text = `<Apply function="uppercase">${X}</Apply>`;
      const isThere = `<Apply function="isNotMissing">${text}</Apply>`;
      const all = `<Apply function="and">${isThere.repeat(Math.floor(size / 2500))}</Apply>`;
      const body = derived(`<Apply function="if">${all}${X}</Apply>`);
      return pmml({ body, x: cellsOfValues(size % 2500) });
    },
    /tables need over 16777216 cells/,
    { shape: "functions that make text" },
    200,
  ),
  model(
    "Characters of a computed text",
    (size) => {
      const joined = `<Apply function="concat"><Constant dataType="string">${"a".repeat(size - 1)}</Constant><Constant dataType="string">b</Constant></Apply>`;
      return pmml({ body: derived(`<Apply function="stringLength">${joined}</Apply>`) });
    },
    /^""$/m,
    { works: /^10000$/m, code: 0 },
  ),
  model(
    "Steps of a pattern",
    // A step for each letter, and two for the ends.
    (size) => matching(`${"a{1000}".repeat(4)}c{${size - 4002}}`),
    /of over 5000 steps/,
  ),
];
