import { quote } from "../../core/fault.js";
import { NESTED, columnOf, type RecordBatch, type TextCell } from "../../core/records/batch.js";
import { asCategory } from "../../models/category.js";
import type { Predictions, Predictor } from "../../models/predictor.js";
import { inputCell } from "./cells.js";

/** Some records as a model takes them. */
export class ModelInputs {
  /** A column for each input. */
  readonly texts: readonly string[][];
  private readonly cells: readonly (readonly TextCell[])[];

  /** @param names The batch's column for each input. */
  constructor(
    batch: RecordBatch,
    predictor: Predictor,
    private readonly names: readonly string[],
  ) {
    this.cells = names.map((name) => columnOf(batch, name));
    this.texts = predictor.inputs.map((field, at) => {
      const respells = batch.isTyped && field.type === "string";
      return this.cells[at].map((cell) => {
        const text = inputCell(cell, field, batch.decimalComma, predictor);
        return respells ? asCategory(text, predictor) : text;
      });
    });
  }

  /** Why a row's outputs cannot be used, as "cause: detail". */
  faultOf({ refused, faults }: Predictions, row: number): string | undefined {
    const { cells, names } = this;
    const nested = cells.findIndex((column) => column[row] === NESTED);
    if (nested >= 0) return `invalid value: ${quote(names[nested])} is nested`;
    const culprit = refused[row] - 1;
    if (culprit >= 0) {
      const cell = quote(cells[culprit][row] ?? "");
      return `invalid value: the model does not accept ${cell} for ${quote(names[culprit])}`;
    }
    return faults?.has(row) ? `model failed: ${faults.get(row)}` : undefined;
  }

  lacksAll(row: number): boolean {
    return this.cells.every((column) => column[row] === null);
  }

  firstMissing(row: number): string | undefined {
    return this.names.find((_, at) => this.texts[at][row] === "");
  }
}
