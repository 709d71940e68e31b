import { RunError, UsageError } from "../../core/errors.js";
import { numericScorer } from "../numeric.js";
import type {
  Cell,
  InputColumn,
  NumericScorer,
  Predictions,
  Predictor,
  RowScorer,
} from "../predictor.js";
import { admit } from "./admission.js";
import { columnFeeder, rowFeeder, type Feeder } from "./feeds.js";
import type { InputTensor } from "./inputs.js";
import { prepareProgram, type Program } from "./program.js";
import { Refusal } from "./refusal.js";
import { cellsOf, flawOfShapes } from "./results.js";
import { openSession, reasonOf, type PlainTensor, type Session } from "./runtime.js";

export function onnxPredictor(bytes: Uint8Array, place: string): Predictor {
  try {
    return new OnnxPredictor(prepareProgram(bytes), place);
  } catch (error) {
    throw placed(error, place, UsageError);
  }
}

function placed(error: unknown, place: string, Kind: new (message: string) => Error): unknown {
  return error instanceof Refusal ? new Kind(`${place}: ${error.message}`) : error;
}

class OnnxPredictor implements Predictor {
  readonly inputs: Predictor["inputs"];
  readonly outputs: Predictor["outputs"];
  readonly isPositional: boolean;
  readonly rowShape?: readonly number[];

  private firstTrial?: Promise<void>;
  /** Largest first. Empty until the model has scored a row in a trial. */
  private batchRows: readonly number[] = [];
  /** What a trial found, so that no later call pays for another. */
  private refusal?: Refusal;
  private session?: Promise<Session>;
  private calls = 0;
  private isClosed = false;

  constructor(
    private readonly program: Program,
    private readonly place: string,
  ) {
    const { fields, isPositional, tensors } = program.inputs;
    this.inputs = fields;
    this.outputs = program.outputs.fields.map(({ name, type }) => ({ name, type }));
    this.isPositional = isPositional;
    if (tensors.length === 1) this.rowShape = tensors[0].rowShape;
  }

  knows(text: string): boolean {
    return this.program.words.has(text);
  }

  ready(): Promise<void> {
    return (this.firstTrial ??= this.tryZeros().catch((error: unknown) => {
      if (!(error instanceof Refusal)) this.firstTrial = undefined;
      throw placed(error, this.place, UsageError);
    }));
  }

  predict(columns: readonly InputColumn[], rows: number): Promise<Predictions> {
    return this.score(columnFeeder(this.program.inputs.tensors, columns, rows), Infinity);
  }

  numeric(output?: string): NumericScorer {
    return this.scorerOf(output, columnFeeder);
  }

  numericByRows(output?: string): RowScorer {
    return this.scorerOf(output, rowFeeder);
  }

  close(): void {
    this.isClosed = true;
    if (this.calls > 0) return;
    this.session?.then((session) => session.release()).catch(() => undefined);
    this.session = undefined;
  }

  private scorerOf<Input>(
    output: string | undefined,
    feederOf: (tensors: readonly InputTensor[], input: Input, rows: number) => Feeder,
  ): (input: Input, rows: number) => Promise<Float64Array> {
    const { inputs, outputs, words, isSameInAnyBatch } = this.program;
    const { classes, tensors, fields } = outputs;
    // A plant's rows must not depend on how its steps are batched, even in their last bit.
    const mostRows = isSameInAnyBatch ? Infinity : 1;
    const model = {
      inputs: this.inputs,
      outputs: this.outputs,
      words: [...words],
      classes,
      isOneOfSeveral: tensors[0].width > 1 && fields[0].cell !== undefined,
      predict: (input: Input, rows: number) =>
        this.score(feederOf(inputs.tensors, input, rows), mostRows),
    };
    return numericScorer(model, this.place, output === tensors[0].name ? undefined : output);
  }

  private async tryZeros(): Promise<void> {
    const zeros = rowFeeder(this.program.inputs.tensors, new Float64Array(this.inputs.length), 1);
    const fault = await this.tryRow(zeros, 0);
    if (fault !== undefined && !this.program.mayRefuseRows) {
      throw new Refusal(`the model fails on a row of zeros: ${fault}. Export it again.`);
    }
  }

  private async tryRow(feeder: Feeder, row: number): Promise<string | undefined> {
    if (this.refusal) throw this.refusal;
    const admission = await admit(this.program, feeder, row).catch((error: unknown) => {
      if (error instanceof Refusal) this.refusal = error;
      throw error;
    });
    if ("fault" in admission) return admission.fault;
    this.batchRows = admission.batchRows;
    return undefined;
  }

  private async score(feeder: Feeder, mostRows: number): Promise<Predictions> {
    const { outputs } = this.program;
    const { refused } = feeder;
    const columns = outputs.fields.map(() => Array<Cell>(refused.length).fill(null));
    const faults = new Map<number, string>();

    /** A batch that fails is scored again in smaller ones, until the fault has one row. */
    const scoreRows = async (waiting: readonly number[], most: number): Promise<void> => {
      for (let from = 0; from < waiting.length;) {
        const size = this.batchRows.find((it) => it <= Math.min(most, waiting.length - from)) ?? 1;
        const batch = waiting.slice(from, (from += size));
        const results = await this.run(feeder, batch);
        if (typeof results !== "string") batch.forEach((row, at) => keep(row, results, at));
        else if (size > 1) await scoreRows(batch, size - 1);
        else faults.set(batch[0], `the model fails on it (${results})`);
      }
    };
    const keep = (row: number, results: readonly PlainTensor[], at: number): void => {
      const cells = cellsOf(outputs, results, at);
      if (cells) cells.forEach((cell, field) => (columns[field][row] = cell));
      else faults.set(row, "the model gives no finite result for it");
    };

    this.calls++;
    try {
      await this.ready();
      const accepted = [...refused.keys()].filter((row) => refused[row] === 0);
      await scoreRows(accepted, mostRows);
      return { columns, refused, faults };
    } catch (error) {
      throw placed(error, this.place, RunError);
    } finally {
      this.calls--;
      if (this.isClosed) this.close();
    }
  }

  /** The results, or why the runtime failed on these rows. */
  private async run(feeder: Feeder, rows: readonly number[]): Promise<PlainTensor[] | string> {
    const { bytes, outputs } = this.program;
    const fault = this.batchRows.length === 0 ? await this.tryRow(feeder, rows[0]) : undefined;
    if (fault !== undefined) return fault;

    this.session ??= openSession(
      bytes,
      outputs.tensors.map(({ name }) => name),
    ).catch((error: unknown) => {
      this.session = undefined;
      throw new Refusal(`the ONNX runtime cannot open the model: ${reasonOf(error)}.`);
    });
    const session = await this.session;
    const results = await session.run(feeder.feedsOf(rows)).catch(reasonOf);
    if (typeof results === "string") return results;
    const shapes = results.map(({ dims }) => dims);
    return flawOfShapes(outputs.tensors, shapes, rows.length) ?? results;
  }
}
