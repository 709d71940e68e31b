import type { Chunk } from "../chunk.js";
import type { Plant } from "../plant/plant.js";
import { ReadingBuffer, type MetricLabel, type ReadingColumns } from "../reading-buffer.js";
import type { Clock } from "./settings.js";

export interface Sorted {
  readonly chunks: Chunk[];
  readonly late: { readonly metric: MetricLabel; readonly ts: number; readonly value: number }[];
  /** The index of the first reading that was left for the next bundle. */
  readonly next: number;
}

/** Some messages were published no sooner than the one time, and no later than the other. */
export interface PublishTimes {
  readonly oldestMs: number;
  readonly newestMs: number;
}

/** Keeps a stream's watermark, and parts its readings into the accepted and the late. */
export class Gate {
  private readonly buffer = new ReadingBuffer();
  /** A result takes effect a little after its report, so it must not move the data clock. */
  private readonly labIds: ReadonlySet<string>;
  /** The labels of the last columns, and the buffer's slot for each that has had a reading. */
  private last = { metrics: [] as readonly MetricLabel[], slots: new Int32Array() };
  private nextMs = -Infinity;
  /** Of all messages since this start. */
  private published: PublishTimes | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly plant: Pick<Plant, "latenessMs" | "maxLeadMs" | "metrics">,
    /** Every reading up to this time has come. It never falls. */
    public watermarkMs: number,
  ) {
    const ofLabs = plant.metrics.filter(({ lab, holdsStamps }) => lab ?? holdsStamps);
    this.labIds = new Set(ofLabs.map(({ id }) => id));
  }

  /**
   * Tells the publish time of the oldest message that is not among those about to be taken. On the
   * arrival clock it alone moves the watermark, at the next `close`, so no device's clock can.
   */
  expect(completeUntilMs: number): void {
    if (this.clock === "arrival") this.nextMs = Math.floor(completeUntilMs) - this.plant.latenessMs;
  }

  /**
   * Tells when the messages about to be taken were published. The watermark is missing at a start
   * and trails a backlog, so these times stand in for it in judging what is too old or too far ahead.
   */
  notePublished({ oldestMs, newestMs }: PublishTimes): void {
    if (this.clock !== "arrival") return;
    this.published = {
      oldestMs: Math.min(oldestMs, this.published?.oldestMs ?? Infinity),
      newestMs: Math.max(newestMs, this.published?.newestMs ?? -Infinity),
    };
  }

  /** A reading up to this time is late. It is the watermark, once that has passed the first message. */
  get lateUntilMs(): number {
    const oldestMs = this.published?.oldestMs ?? -Infinity;
    return Math.max(this.watermarkMs, oldestMs - this.plant.latenessMs);
  }

  /** Ends a bundle, and returns the watermark after it. */
  close(): number {
    return (this.watermarkMs = Math.max(this.watermarkMs, this.nextMs));
  }

  /**
   * Takes readings in order of arrival, from index `from`. It stops before the first one later than
   * `untilMs`, but takes one at least.
   */
  take(columns: ReadingColumns, from = 0, untilMs = Infinity): Sorted {
    const { metrics, slots, times, values } = columns;
    const { latenessMs, maxLeadMs } = this.plant;
    const hasLabs = this.labIds.size > 0;
    const byData = this.clock === "data";
    const newestMs = this.published?.newestMs ?? -Infinity;
    const reference = Math.max(this.watermarkMs, this.nextMs, newestMs - latenessMs);
    // Until the broker has told how far it has got, no reading can be called too far ahead.
    const latestMs = byData || reference === -Infinity ? Infinity : reference + maxLeadMs;

    const bufferSlots = this.bufferSlotsOf(metrics);
    const late: Sorted["late"] = [];
    let { lateUntilMs } = this;
    let i = from;
    for (; i < times.length && (i === from || times[i] <= untilMs); i++) {
      const ts = times[i];
      const slot = slots[i];
      if (ts <= lateUntilMs || ts > latestMs) {
        late.push({ metric: metrics[slot], ts, value: values[i] });
        continue;
      }
      if (bufferSlots[slot] < 0) {
        bufferSlots[slot] = this.buffer.slotOf(metrics[slot].metricId, metrics[slot].name);
      }
      this.buffer.add(bufferSlots[slot], ts, values[i]);
      if (!byData || ts - latenessMs <= lateUntilMs) continue;
      if (!hasLabs || !this.labIds.has(metrics[slot].metricId)) lateUntilMs = ts - latenessMs;
    }
    if (byData) this.watermarkMs = lateUntilMs;
    return { chunks: this.buffer.takeChunks(), late, next: i };
  }

  /** A reader's labels seldom change between takes, which spares a look-up by id for each. */
  private bufferSlotsOf(metrics: readonly MetricLabel[]): Int32Array {
    const { last } = this;
    if (metrics === last.metrics) return last.slots;
    const slots = new Int32Array(metrics.length);
    for (let i = 0; i < slots.length; i++)
      slots[i] = metrics[i] === last.metrics[i] ? last.slots[i] : -1;
    this.last = { metrics, slots };
    return slots;
  }
}
