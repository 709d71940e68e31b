import { createHash } from "node:crypto";
import { LRUCache } from "lru-cache";
import type { Feeder } from "./feeds.js";
import { DIVISION_CHECK, type Program } from "./program.js";
import { Refusal } from "./refusal.js";
import { flawOfShapes } from "./results.js";
import { checkRuntime } from "./runtime.js";
import { tryModel, type TrialLimits } from "./trial.js";

const TRIAL_LIMITS: TrialLimits = { cpuMs: 10_000, memoryMiB: 1024 };
const BATCH_ROWS = [1, 16, 256];
const MAX_BATCH_CELLS = 2 ** 18;

/** A model runs in this process only on the numbers of rows with which it has run in a trial. */
export type Admission =
  | { readonly batchRows: readonly number[] }
  /** It failed on this row, so the trial shows nothing. */
  | { readonly fault: string };

const admitted = new LRUCache<string, readonly number[]>({ max: 10_000 });

/** Tries a model on copies of one row. Throws a `Refusal` if no row can make it fit to run. */
export async function admit(
  { bytes, inputs, outputs }: Program,
  feeder: Feeder,
  row: number,
): Promise<Admission> {
  checkRuntime();
  const widths = outputs.tensors.map(({ width }) => width).join();
  const digest = createHash("sha256").update(bytes).update(widths).digest("base64");
  const known = admitted.get(digest);
  if (known) return { batchRows: known };

  const sizes = BATCH_ROWS.filter(
    (rows) => rows === 1 || (!inputs.takesOneRow && rows * inputs.fields.length <= MAX_BATCH_CELLS),
  );
  const verdict = await tryModel({
    bytes,
    outputs: outputs.tensors.map(({ name }) => name),
    batches: sizes.map((rows) => feeder.feedsOf(Array<number>(rows).fill(row))),
    limits: TRIAL_LIMITS,
  });
  switch (verdict.kind) {
    case "failed":
      return { fault: verdict.reason };
    case "ended":
      throw new Refusal(`in a trial, the model ${verdict.reason}. Put it on a model server.`);
    case "refused":
      throw new Refusal(
        verdict.reason.includes(DIVISION_CHECK)
          ? "the model divides integers that come from a row, which can crash the runtime. " +
              "Cast them to float first."
          : `the ONNX runtime refuses the model: ${verdict.reason}. ` +
              "Export it with an older opset or in single precision, or update onnxruntime-node.",
      );
    case "ran": {
      const flaws = verdict.shapes.map((it, at) => flawOfShapes(outputs.tensors, it, sizes[at]));
      if (flaws[0]) throw new Refusal(`for one row, ${flaws[0]}. Export it with its true shape.`);
      const batchRows = sizes.filter((_, at) => at < flaws.length && !flaws[at]).reverse();
      admitted.set(digest, batchRows);
      return { batchRows };
    }
  }
}
