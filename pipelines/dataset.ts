import { withOutputFile } from "../io/write/output-file.js";
import { RowFile } from "../io/training/row-file.js";
import { encodeSet, setFormatOf } from "../io/training/set-formats.js";
import { join } from "../io/volume/path.js";
import { formTrainingSet, type TrainingSet } from "./training-set.js";
import type { TrainingJob } from "./training/prepare.js";

/**
 * Writes a row for each usable label, in order of time: CSV, or NDJSON or Avro by the file's
 * ending. If there is none, or `accepts` refuses the set, the file is left as it was.
 */
export function writeDataset(
  job: TrainingJob,
  out: string,
  accepts: (set: TrainingSet) => boolean = () => true,
): Promise<TrainingSet> {
  const format = setFormatOf(out);
  return withOutputFile(out, async (scratch, publish) => {
    const kept = new RowFile(join(scratch, "rows"), job.columns.length);
    try {
      const set = await formTrainingSet(job, (slot, row) => kept.set(slot, row));
      function* rows(): Generator<number[]> {
        for (const { ts, slot, value } of set.samples) yield [ts, ...kept.get(slot), value];
      }
      if (set.samples.length > 0 && accepts(set)) {
        await publish(await encodeSet(format, job.columns, rows()));
      }
      return set;
    } finally {
      kept.close();
    }
  });
}
