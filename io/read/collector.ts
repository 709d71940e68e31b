import { cut, quote, type Fault, type SpellingSetting } from "../../core/fault.js";
import { stampResult } from "../../core/lab-result.js";
import type { Metric } from "../../core/plant/plant.js";
import { ReadingBuffer } from "../../core/reading-buffer.js";
import type { RejectedRow } from "../../core/rows.js";
import { inRange } from "../../core/timestamp.js";
import type { ReadSettings } from "./layout.js";
import { MAX_NAME_CHARS, MAX_REJECTED_CHARS } from "./limits.js";
import { MetricFinder } from "./metric-finder.js";
import type { Speller } from "./speller.js";

/** `read` is the number of values that are not NaN plus the number of rejected rows. */
export interface Tally {
  readonly rejected: RejectedRow[];
  readonly read: number;
}

/** Reading cannot go on past a line without a guess. `needs` is the setting that would help. */
export class Unsettled extends Error {
  constructor(
    readonly line: number,
    reason: string,
    readonly needs?: SpellingSetting,
  ) {
    super(reason);
  }
}

export interface CollectorOptions {
  readonly source: string;
  readonly settings: ReadSettings;
  readonly speller: Speller;
  /** Whether a value with several meanings throws `Unsettled` or is rejected. */
  readonly whenUnsettled: "throw" | "reject";
  /** How many values make the collector `full`. */
  readonly batchValues: number;
  /** If set, it gives `batchValues` anew whenever the metrics have become more. */
  readonly batchSizeFor?: (metrics: number) => number;
  readonly expectedValues?: number;
}

const BATCH_REJECTED_ROWS = 10_000;
const REPORTED_EARLY: Fault = {
  reason: 'reported before sampled: "ts" is when the sample was made, and "reported_at" is later',
};

/** Where every format puts what it reads, and the one place that decides what is a gap. */
export class Collector {
  readonly buffer: ReadingBuffer;
  readonly speller: Speller;
  /** The line or record being read, counted from the start of the split. */
  line = 1;
  /** How far into the split the reader has got. */
  storedBytes = 0;

  private readonly finder: MetricFinder;
  private readonly metrics: Metric[] = [];
  /** The least and the greatest valid value of each slot, side by side. */
  private bounds = new Float64Array(8);
  private rejected: RejectedRow[] = [];
  private gaps = 0;
  private batchValues: number;

  constructor(private readonly options: CollectorOptions) {
    this.buffer = new ReadingBuffer(options.expectedValues);
    this.batchValues = options.batchValues;
    this.speller = options.speller;
    this.finder = MetricFinder.of(options.settings);
  }

  get full(): boolean {
    return this.room <= 0 || this.rejected.length >= BATCH_REJECTED_ROWS;
  }

  /** How many more values make it `full`. */
  get room(): number {
    return this.batchValues - this.buffer.length;
  }

  get empty(): boolean {
    return this.buffer.length === 0 && this.rejected.length === 0;
  }

  /** The slot of the metric that a row names, if it may have readings. Either text may be empty. */
  slotFor(name: string, id = ""): number | Fault {
    if (Math.max(name.length, id.length) > MAX_NAME_CHARS) {
      return { reason: `metric name too long: the limit is ${MAX_NAME_CHARS} characters` };
    }
    const metric = this.finder.find(name, id);
    if (!metric) return { reason: 'no metric: give a name or a UUID as "metric"' };
    if (metric.origin !== "measured") {
      const detail = `${quote(metric.name)} is ${metric.origin} by the plant`;
      return { reason: `not a measured metric: ${detail}. Rename the rule or the source's metric` };
    }
    const slot = this.buffer.slotOf(metric.id, this.finder.catalog.chunkName(metric));
    if (slot === this.metrics.length) this.admit(metric);
    return slot;
  }

  /** As `slotFor`, but a column takes a metric of the plant that differs only in letter case. */
  slotForColumn(name: string): number | Fault {
    return this.slotFor(this.finder.inPlantsCase(name));
  }

  /** Set if the slot's readings are lab results. */
  labOf(slot: number): Metric["lab"] {
    return this.metrics[slot].lab;
  }

  /** True if the value may go straight into `buffer`: it is finite, valid, and no lab result. */
  accepts(slot: number, value: number): boolean {
    return value >= this.bounds[2 * slot] && value <= this.bounds[2 * slot + 1];
  }

  /** Adds a reading, or else a gap, whose fault the caller must then reject. */
  add(slot: number, ts: number, value: number | Fault): Fault | undefined {
    if (typeof value === "number" && isValid(value, this.metrics[slot].valid)) {
      this.buffer.add(slot, ts, value);
      return undefined;
    }
    this.buffer.add(slot, ts, NaN);
    this.gaps++;
    const { name, valid } = this.metrics[slot];
    const fault = typeof value === "number" ? invalid(value, valid) : value;
    return fault.needs ? fault : { reason: `${fault.reason}, for ${quote(name)}` };
  }

  /** As `add`, for a lab result that became known after its sample. Its stamp is read as well. */
  addResult(
    slot: number,
    sampledMs: number,
    reportedMs: number | Fault,
    value: number | Fault,
  ): Fault | undefined {
    if (typeof reportedMs !== "number")
      return { ...reportedMs, reason: `${reportedMs.reason}, as the time of the report` };
    if (reportedMs < sampledMs) return REPORTED_EARLY;
    const { ts, stamp } = stampResult(
      sampledMs,
      reportedMs,
      typeof value === "number" ? value : NaN,
    );
    const inTime = inRange(ts, "the time of the report");
    if (typeof inTime !== "number") return inTime;
    const fault = this.add(slot, ts, value);
    const stamps = this.slotFor(this.labOf(slot)!.stamps);
    return fault ?? (typeof stamps === "number" ? this.add(stamps, ts, stamp) : stamps);
  }

  reject(fault: Fault, text: string): void {
    const { source, whenUnsettled } = this.options;
    const { line } = this;
    const { reason, needs } = fault;
    if (needs && whenUnsettled === "throw") throw new Unsettled(line, reason, needs);
    this.rejected.push({ source, line, reason, text: cut(text, MAX_REJECTED_CHARS) });
  }

  /** Counts what has been collected since the last take. The caller then empties `buffer`. */
  takeTally(): Tally {
    const { rejected } = this;
    const read = this.buffer.length - this.gaps + rejected.length;
    this.rejected = [];
    this.gaps = 0;
    return { rejected, read };
  }

  private admit(metric: Metric): void {
    const at = 2 * (this.metrics.push(metric) - 1);
    this.batchValues = this.options.batchSizeFor?.(this.metrics.length) ?? this.batchValues;
    if (at === this.bounds.length) {
      const { bounds } = this;
      (this.bounds = new Float64Array(2 * at)).set(bounds);
    }
    this.bounds[at] = metric.lab ? Infinity : (metric.valid?.min ?? -Number.MAX_VALUE);
    this.bounds[at + 1] = metric.valid?.max ?? Number.MAX_VALUE;
  }
}

function isValid(value: number, valid: Metric["valid"]): boolean {
  return value >= (valid?.min ?? -Number.MAX_VALUE) && value <= (valid?.max ?? Number.MAX_VALUE);
}

function invalid(value: number, valid: Metric["valid"]): Fault {
  if (!Number.isFinite(value)) return { reason: `not a number: ${value}` };
  const side = value < (valid?.min ?? -Infinity) ? `under ${valid?.min}` : `over ${valid?.max}`;
  return { reason: `outside the valid range: ${value} is ${side}` };
}
