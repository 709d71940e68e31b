import { jsonCoder } from "../../coders/json.js";
import { resultBatchCoder } from "../../coders/records.js";
import { messageOf } from "../../core/errors.js";
import { cut, quote } from "../../core/fault.js";
import { report } from "../../core/health.js";
import { BATCH_RECORDS, NESTED, keysOf, transposed } from "../../core/records/batch.js";
import type { Cell, RecordBatch, TextCell } from "../../core/records/batch.js";
import { groupOf } from "../../core/records/groups.js";
import { RESULT_KINDS, type ResultBatch, type ResultKind } from "../../core/records/results.js";
import { groupCount } from "../../core/records/summary.js";
import type { RejectedRow } from "../../core/rows.js";
import { Tally, type TallyEntries } from "../../core/tally.js";
import { MAX_NAME_CHARS, MAX_REJECTED_CHARS } from "../../io/read/limits.js";
import type { Predictions, Predictor } from "../../models/predictor.js";
import type { Coders, Emitters } from "../../sdk/do-fn.js";
import { outputCell } from "./cells.js";
import type { Scoring } from "./job.js";
import { ModelInputs } from "./model-inputs.js";
import { UnseenFields } from "./unseen-fields.js";

export interface Scored {
  results: ResultBatch;
  tallies: TallyEntries;
}

export const SCORED: Coders<Scored> = { results: resultBatchCoder, tallies: jsonCoder() };

export interface LoadedModel {
  readonly predictor: Predictor;
  readonly name: string;
  readonly version?: string;
  /** The column for each input. */
  readonly inputs: readonly string[];
  /** Whether `inputs` are made up, since neither the model nor the user names them. */
  readonly isUnnamed?: boolean;
  /** From the model's outputs to the table's, where they differ. */
  readonly arrange?: (outputs: readonly Cell[]) => Cell[];
}

/** Makes one row of each record, scored or rejected, and sends the rows on in batches. */
export class RecordScorer {
  private readonly tally = new Tally();
  private readonly rows: Record<ResultKind, Cell[][]> = { scores: [], rejected: [] };
  /** One model's batch job needs none, since its sources were searched before it began. */
  private readonly unseen?: UnseenFields;
  private readonly isOneModelBatch: boolean;

  constructor(private readonly scoring: Scoring) {
    this.isOneModelBatch = scoring.model.kind === "file" && scoring.atMs !== undefined;
    if (!this.isOneModelBatch) this.unseen = new UnseenFields();
  }

  async score(batch: RecordBatch, model: LoadedModel): Promise<void> {
    const { predictor, inputs, name, version } = model;
    const absent = batch.isSparse ? undefined : inputs.find((one) => !batch.names.includes(one));
    if (absent !== undefined) {
      return this.rejectAll(
        batch,
        `missing column: the model ${quote(name)} needs ${quote(absent)}`,
      );
    }
    if (batch.isSparse && !model.isUnnamed) this.unseen?.note(batch, name, inputs);
    const given = new ModelInputs(batch, predictor, inputs);
    const predictions = await this.call(model, given.texts, batch.lines.length);
    if (typeof predictions === "string") return this.rejectAll(batch, predictions);

    const { columns } = predictions;
    const faultOf = (row: number, outputs: readonly Cell[]): string | undefined => {
      if (model.isUnnamed && given.lacksAll(row)) {
        return `missing column: the model ${quote(name)} names no inputs. Give --inputs`;
      }
      const fault = given.faultOf(predictions, row);
      if (fault || outputs.some((cell) => cell !== null)) return fault;
      const empty = given.firstMissing(row);
      return `no prediction: the model gives none${empty ? `, and ${quote(empty)} has no value` : ""}`;
    };
    keysOf(batch, this.scoring.keys).forEach((keys, row) => {
      const outputs = predictor.outputs.map((field, at) => outputCell(columns[at][row], field));
      const fault = this.keyFault(keys) ?? faultOf(row, outputs);
      const values = [...keys, ...(model.arrange?.(outputs) ?? outputs), name, version ?? null];
      const reason = fault ?? this.typeFault(values);
      if (reason) this.rejectRecord(batch, row, keys, reason);
      else this.accept(values, keys as string[]);
    });
  }

  rejectAll(batch: RecordBatch, reason: string): void {
    keysOf(batch, this.scoring.keys).forEach((keys, row) =>
      this.rejectRecord(batch, row, keys, reason),
    );
  }

  /** Those that could not be read. */
  rejectBad({ source, bad }: RecordBatch): void {
    const keys = this.scoring.keys.map(() => null);
    for (const record of bad) this.reject(keys, { source, ...record });
  }

  async sendFull(emit: Emitters<Scored>, least = BATCH_RECORDS): Promise<void> {
    for (const kind of RESULT_KINDS) {
      while (this.rows[kind].length >= least) {
        const rows = this.rows[kind].splice(0, BATCH_RECORDS);
        if (kind === "scores") this.tally.add("rows", kind, rows.length);
        await emit.results({ kind, columns: transposed(rows, rows[0].length) });
      }
    }
  }

  async finish(emit: Emitters<Scored>): Promise<void> {
    await this.sendFull(emit, 1);
    await emit.tallies(this.tally.take());
  }

  /** Gives a reason if the model fails whole. Only a batch job with no other model fails with it. */
  private async call(
    { predictor, name: model, version }: LoadedModel,
    texts: readonly string[][],
    rows: number,
  ): Promise<Predictions | string> {
    const startMs = performance.now();
    const note = (failed: boolean): void => {
      const latencyMs = performance.now() - startMs;
      report({ kind: "scored", prediction: "records", model, version, rows, latencyMs, failed });
    };
    try {
      const predictions = await predictor.predict(texts, rows);
      note(Boolean(predictions.faults?.size));
      return predictions;
    } catch (error) {
      note(true);
      if (this.isOneModelBatch) throw error;
      return `model failed: ${messageOf(error)}`;
    }
  }

  private keyFault(cells: readonly TextCell[]): string | undefined {
    for (const [at, cell] of cells.entries()) {
      const key = this.scoring.keys[at];
      if (!cell) return `no key: ${quote(key)} has no value`;
      if (cell === NESTED) return `no key: ${quote(key)} is nested`;
      if (cell.length > MAX_NAME_CHARS) {
        return `key too long: ${quote(key)} has over ${MAX_NAME_CHARS} characters`;
      }
    }
    return undefined;
  }

  /** A sink would refuse the row, and all that came with it. */
  private typeFault(values: readonly Cell[]): string | undefined {
    const column = this.scoring.layout.scores.find(({ type }, at) => {
      return (
        type === "integer" && typeof values[at] === "number" && !Number.isSafeInteger(values[at])
      );
    });
    return column && `model failed: its ${quote(column.name)} is not the integer that it promises`;
  }

  private accept(values: Cell[], keys: readonly string[]): void {
    const { experiment } = this.scoring;
    if (experiment) {
      const group = groupOf(experiment, keys);
      this.tally.add("counts", groupCount(group), 1);
      values.push(group);
    }
    this.rows.scores.push(values);
  }

  private rejectRecord(batch: RecordBatch, row: number, keys: TextCell[], reason: string): void {
    const { source, names, columns, lines } = batch;
    const cells = names.map((name, at) => [name, columns[at][row]] as const);
    const text = JSON.stringify(Object.fromEntries(cells.filter(([, cell]) => cell !== null)));
    this.reject(keys, { source, line: lines[row], reason, text: cut(text, MAX_REJECTED_CHARS) });
  }

  private reject(keys: readonly TextCell[], row: RejectedRow): void {
    const { source, line, reason, text } = row;
    const shown = keys.map((key) => key && cut(key, MAX_NAME_CHARS));
    this.rows.rejected.push([...shown, source, line || null, reason, text]);
    this.tally.countRows({ kind: "rejected", rows: [row] });
  }
}
