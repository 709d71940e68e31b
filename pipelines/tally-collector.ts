import type { RowBatch } from "../core/rows.js";
import { Tally, type TallyEntries } from "../core/tally.js";
import type { PCollection } from "../sdk/beam.js";
import { Collector } from "../sdk/collect.js";

/** Adds up the counts of a job that has no sink, and so no commit to do that. */
export class TallyCollector {
  private readonly total = new Tally();
  private readonly rejected = new Collector<RowBatch<"rejected">>((batch) =>
    this.total.countRows(batch),
  );
  private readonly tallies = new Collector<TallyEntries>((entries) => {
    for (const [table, key, entry] of entries) this.total.add(table, key, entry);
  });

  collect(rejected: PCollection<RowBatch<"rejected">>, tallies: PCollection<TallyEntries>): void {
    this.rejected.collect(rejected, "count rejected");
    this.tallies.collect(tallies, "add tallies");
  }

  /** Stops collecting. */
  take(): Tally {
    this.rejected.take();
    this.tallies.take();
    return this.total;
  }
}
