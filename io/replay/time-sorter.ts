import type { Chunk } from "../../core/chunk.js";
import { ReadingBuffer, type ReadingColumns } from "../../core/reading-buffer.js";
import { countUpTo } from "../../core/series.js";
import { emptyColumns, sortedByTime, type Columns } from "../../core/time-order.js";
import { ScratchFile } from "../scratch-file.js";

/** Readings in the order of their times. */
type Page = Columns;

/** A sorted run: the page at hand, and where the others lie in the file. */
interface Run {
  page: Page;
  readonly stored: { readonly offset: number; readonly length: number }[];
}

/** An external merge sort. It holds one run while it takes readings in, then a page of each run. */
export class TimeSorter {
  private readonly buffer = new ReadingBuffer();
  private readonly runs: Run[] = [];
  private readonly file = new ScratchFile("the readings that are too many to sort in memory");

  constructor(
    private readonly runReadings = 500_000,
    private readonly pageReadings = 2048,
  ) {}

  get spilledBytes(): number {
    return this.file.size;
  }

  add({ metricId, name, times, values }: Chunk): void {
    const slot = this.buffer.slotOf(metricId, name);
    for (let i = 0; i < times.length; i++) {
      this.buffer.add(slot, times[i], values[i]);
      if (this.buffer.length >= this.runReadings) this.spill();
    }
  }

  /** All that was added, in the order of time. Call it once. */
  *drain(): Generator<ReadingColumns> {
    const { metrics, ...last } = this.buffer.takeColumns();
    let runs: Run[] = [...this.runs, { page: sorted([last]), stored: [] }];
    for (;;) {
      for (const run of runs) {
        if (run.page.times.length === 0 && run.stored.length > 0) run.page = this.load(run);
      }
      runs = runs.filter(({ page }) => page.times.length > 0);
      if (runs.length === 0) return;
      // No page that is still in the file holds anything earlier.
      const safeMs = runs.reduce(
        (least, { page }) => Math.min(least, page.times.at(-1)!),
        Infinity,
      );
      const ready = runs.map((run) => {
        const { page } = run;
        const count = countUpTo(page.times, safeMs);
        run.page = sliceOf(page, count, page.times.length);
        return sliceOf(page, 0, count);
      });
      yield { metrics, ...sorted(ready) };
    }
  }

  close(): void {
    this.file.close();
  }

  private spill(): void {
    const all = sorted([this.buffer.takeColumns()]);
    const run: Run = { page: emptyColumns(0), stored: [] };
    for (let at = 0; at < all.times.length; at += this.pageReadings) {
      const { times, values, slots } = sliceOf(all, at, at + this.pageReadings);
      const offset = this.file.append(Buffer.concat([times, values, slots].map(bytesOf)));
      run.stored.push({ offset, length: times.length });
    }
    this.runs.push(run);
  }

  private load(run: Run): Page {
    const { offset, length } = run.stored.shift()!;
    const page = emptyColumns(length);
    let position = offset;
    for (const bytes of [page.times, page.values, page.slots].map(bytesOf)) {
      this.file.readInto(bytes, position);
      position += bytes.length;
    }
    return page;
  }
}

function bytesOf({ buffer, byteOffset, byteLength }: Float64Array | Uint32Array): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

function sliceOf({ slots, times, values }: Page, from: number, to: number): Page {
  return {
    slots: slots.subarray(from, to),
    times: times.subarray(from, to),
    values: values.subarray(from, to),
  };
}

function sorted(parts: readonly Page[]): Page {
  const length = parts.reduce((sum, { times }) => sum + times.length, 0);
  const all = emptyColumns(length);
  let at = 0;
  for (const { slots, times, values } of parts) {
    all.slots.set(slots, at);
    all.times.set(times, at);
    all.values.set(values, at);
    at += times.length;
  }
  return sortedByTime(all);
}
