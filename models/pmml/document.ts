import type { InputColumn } from "../predictor.js";
import { readDictionary } from "./dictionary.js";
import type { Element } from "./element.js";
import { compileModel, compilerOf } from "./families.js";
import { type Input, readMiningSchema } from "./mining-schema.js";
import type { Output } from "./outputs.js";
import { type Batch, type Expression, MAX_BATCH_ROWS, Program } from "./program.js";
import { FileState, localFields, Scope } from "./scope.js";
import type { Prediction } from "./targets.js";
import { Words } from "./values.js";
import { parseXml } from "./xml.js";

/** An element makes about one column, so this bounds a batch's memory whatever the model. */
const BATCH_CELLS = 2 ** 23;

export interface PmmlModel {
  readonly name?: string;
  readonly element: Element;
  readonly inputs: readonly Input[];
  readonly prediction: Prediction;
  readonly outputs: ReadonlyMap<string, Output>;
  /** Whether the file spells this text as a value. */
  knows(text: string): boolean;
  /** Takes a column for each of `inputs`, and gives one for each of `wanted`. */
  evaluate(columns: readonly InputColumn[], rows: number, wanted: readonly Expression[]): Results;
}

export interface Results {
  /** NaN where there is no result. */
  readonly columns: readonly Float64Array[];
  /** For a row with an invalid input, that input's position plus 1. Otherwise 0. */
  readonly refused: Uint32Array;
  /** Spells the codes in a column of strings. */
  readonly words: Words;
}

/** Throws a `UsageError` that names `file` and the line, for anything it cannot score exactly. */
export function compilePmml(bytes: Uint8Array, file: string): PmmlModel {
  const { root, columnCount } = parseXml(bytes, file);
  checkVersion(root);
  const dictionaryElement = root.child("DataDictionary");
  const shared = root.optionalChild("TransformationDictionary");
  const element = findModel(root);

  const program = new Program();
  const dictionary = readDictionary(dictionaryElement);
  const state = new FileState(program, dictionary, shared?.all("DefineFunction") ?? []);
  const schema = readMiningSchema(element, dictionary, program);
  const derivedFields = [...(shared?.all("DerivedField") ?? []), ...localFields(element)];
  const scope = new Scope(state, schema.inputs, derivedFields);
  const { prediction, outputs } = compileModel(element, scope, schema);
  const name = element.optionalText("modelName") || undefined;
  scope.checkUnused();
  root.refuseUnread();

  const width = columnCount + state.expressions + program.extraColumns;
  const batchRows = Math.min(MAX_BATCH_ROWS, Math.ceil(BATCH_CELLS / width));
  return {
    name,
    element,
    inputs: schema.given,
    knows: (text) => program.words.has(text),
    prediction,
    outputs,
    evaluate: (columns, rows, wanted) => evaluate(program, batchRows, columns, rows, wanted),
  };
}

function checkVersion(root: Element): void {
  if (root.name !== "PMML") {
    throw root.error(`this is not PMML: it starts with <${root.name}>. Export the model as PMML.`);
  }
  // Spark leaves the version out.
  const version = root.optionalText("version");
  root.allow("x-baseVersion");
  if (version !== undefined && !/^[34](\.|$)/.test(version)) {
    throw root.error(`PMML ${version} is not supported. Export the model as PMML 3 or 4.`);
  }
}

function findModel(root: Element): Element {
  const models = root.rest();
  models.forEach(compilerOf);
  if (models.length === 0) throw root.malformed("holds no model");
  if (models.length > 1) throw models[1].unsupported("a second model in one file");
  return models[0];
}

function evaluate(
  program: Program,
  batchRows: number,
  columns: readonly InputColumn[],
  totalRows: number,
  wanted: readonly Expression[],
): Results {
  const words = new Words(program.words);
  const results = wanted.map(() => new Float64Array(totalRows));
  const allRefused = new Uint32Array(totalRows);
  for (let start = 0; start < totalRows; start += batchRows) {
    const rows = Math.min(batchRows, totalRows - start);
    const inputs = columns.map((column) =>
      column.length === rows ? column : column.slice(start, start + rows),
    );
    const refused = allRefused.subarray(start, start + rows);
    // The texts that a batch computes on its way end with it.
    const batch: Batch = { rows, inputs, words: new Words(program.words), steps: [], refused };
    for (const step of program.steps) batch.steps.push(step(batch));
    wanted.forEach((expression, at) => {
      const values = expression.evaluate(batch);
      const isText = expression.type === "string";
      for (let row = 0; row < rows; row++) {
        const hasResult = batch.refused[row] === 0 && Number.isFinite(values[row]);
        results[at][start + row] = !hasResult
          ? NaN
          : isText
            ? words.code(batch.words.text(values[row]))
            : values[row];
      }
    });
  }
  return { columns: results, refused: allRefused, words };
}
