import { metadata, onnx, weightedSum } from "../models/onnx-graphs.js";
import { IDENTITY, derived, pmml, table } from "../models/pmml-text.js";
import { padded } from "./inputs.js";
import { repeated, type Trial } from "./trial.js";

const X = '<FieldRef field="x"/>';

/** Scores the row x = 7, y = 1, `rows` times. */
function model(
  limit: string,
  file: (size: number) => string | Uint8Array,
  refusal: RegExp,
  rest: Partial<Trial> = {},
  rows = 1,
): Trial {
  const make: Trial["make"] = (size) => [
    "score m r.csv",
    { m: file(size), "r.csv": `x,y\n${"7,1\n".repeat(rows)}` },
  ];
  return { limit, make, works: /^7\b/m, refusal, ...rest };
}

function elementsIn(text: string): number {
  return text.match(/<\w/g)?.length ?? 0;
}

function withTree(nodes: string, parts: { target?: string; model?: string } = {}): string {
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
        {
          model: 'functionName="classification"',
          target: 'dataType="integer" optype="categorical"',
        },
      ),
    /over 1000 classes/,
    {},
    5000,
  ),
  model(
    "An ONNX file",
    (size) => {
      const withNote = (bytes: number) =>
        onnx(weightedSum([1, 0]), metadata({ note: "x".repeat(bytes) }));
      return withNote(2 * (size - 1000) - withNote(size - 1000).length + 1000);
    },
    /more than 64 MiB/,
  ),
];
