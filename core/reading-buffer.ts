import type { Chunk, Series } from "./chunk.js";
import { sliceOf } from "./series.js";

/** What a slot stands for. `name` is as in `Chunk.name`. */
export type MetricLabel = Pick<Chunk, "metricId" | "name">;

/** Readings and gaps in arrival order. Reading i belongs to `metrics[slots[i]]`. */
export interface ReadingColumns {
  readonly metrics: readonly MetricLabel[];
  readonly slots: Uint32Array;
  readonly times: Float64Array;
  readonly values: Float64Array;
}

/** Chunks end to end, which pass between threads at a fraction of the cost of their objects. */
export interface JoinedChunks extends Series {
  readonly metricIds: string[];
  readonly names: string[];
  readonly ends: number[];
}

export function chunksOf({ metricIds, names, ends, times, values }: JoinedChunks): Chunk[] {
  return ends.map((end, index) => {
    const start = index === 0 ? 0 : ends[index - 1];
    return {
      metricId: metricIds[index],
      name: names[index],
      times: times.subarray(start, end),
      values: values.subarray(start, end),
    };
  });
}

const MIN_CAPACITY = 8;

/** Fewer readings are quicker to copy one by one. */
const MIN_BLOCK_COPY = 32;

/**
 * Collects readings in columns, with no object for each. A slot stands for one metric under one
 * name for as long as the buffer lives, so callers may keep slots across takes.
 */
export class ReadingBuffer {
  private readonly metrics: MetricLabel[] = [];
  private readonly slotsById = new Map<string, number>();
  /** By id and name: the slots of an id's names but its first. */
  private readonly renamedSlots = new Map<string, number>();
  private slots: Uint32Array;
  private times: Float64Array;
  private values: Float64Array;
  private count = 0;

  /** Room for `expectedReadings` saves growing. It costs no memory until it is filled. */
  constructor(expectedReadings = 0) {
    const capacity = Math.max(MIN_CAPACITY, Math.ceil(expectedReadings));
    this.slots = new Uint32Array(capacity);
    this.times = new Float64Array(capacity);
    this.values = new Float64Array(capacity);
  }

  get length(): number {
    return this.count;
  }

  /** Readings with no name share the slot of their id's first name. */
  slotOf(metricId: string, name: string): number {
    let slot = this.slotsById.get(metricId);
    if (slot === undefined) {
      slot = this.metrics.push({ metricId, name }) - 1;
      this.slotsById.set(metricId, slot);
    } else if (name !== "" && name !== this.metrics[slot].name) {
      if (this.metrics[slot].name !== "") return this.renamedSlotOf(metricId, name);
      this.metrics[slot] = { metricId, name };
    }
    return slot;
  }

  add(slot: number, ts: number, value: number): void {
    const index = this.count;
    if (index === this.slots.length) this.grow();
    this.slots[index] = slot;
    this.times[index] = ts;
    this.values[index] = value;
    this.count = index + 1;
  }

  addAll(slot: number, times: Float64Array, values: Float64Array): void {
    if (times.length < MIN_BLOCK_COPY) {
      for (let i = 0; i < times.length; i++) this.add(slot, times[i], values[i]);
      return;
    }
    const start = this.count;
    this.count += times.length;
    while (this.count > this.slots.length) this.grow();
    this.slots.fill(slot, start, this.count);
    this.times.set(times, start);
    this.values.set(values, start);
  }

  /**
   * Empties the buffer into one chunk for each slot that has readings. Readings at one instant
   * keep their order. The chunks of one take are views of the same two ArrayBuffers.
   */
  takeChunks(): Chunk[] {
    return chunksOf(this.takeJoined());
  }

  /** As `takeChunks`, with no object for each. */
  takeJoined(): JoinedChunks {
    const { count } = this;
    this.count = 0;
    const cursors = countBySlot(this.slots, count, this.metrics.length);
    for (let slot = 1; slot < cursors.length; slot++) cursors[slot] += cursors[slot - 1];
    const times = new Float64Array(count);
    const values = new Float64Array(count);
    this.scatter(cursors, times, values);

    const joined: JoinedChunks = { metricIds: [], names: [], ends: [], times, values };
    for (let slot = 0, start = 0; start < count; start = cursors[slot++]) {
      const end = cursors[slot];
      if (end === start) continue;
      joined.metricIds.push(this.metrics[slot].metricId);
      joined.names.push(this.metrics[slot].name);
      joined.ends.push(end);
      if (!isSorted(times, start, end)) sortByTime(sliceOf(joined, start, end));
    }
    return joined;
  }

  /** Empties the buffer into a copy of its columns. */
  takeColumns(): ReadingColumns {
    const { count } = this;
    this.count = 0;
    return {
      metrics: [...this.metrics],
      slots: this.slots.slice(0, count),
      times: this.times.slice(0, count),
      values: this.values.slice(0, count),
    };
  }

  private renamedSlotOf(metricId: string, name: string): number {
    const key = `${metricId} ${name}`;
    if (!this.renamedSlots.has(key)) {
      this.renamedSlots.set(key, this.metrics.push({ metricId, name }) - 1);
    }
    return this.renamedSlots.get(key)!;
  }

  /** Moves each slot's cursor from the start of its readings to their end. */
  private scatter(cursors: Uint32Array, allTimes: Float64Array, allValues: Float64Array): void {
    const { slots, times, values } = this;
    for (let i = 0; i < allTimes.length; i++) {
      const target = cursors[slots[i]]++;
      allTimes[target] = times[i];
      allValues[target] = values[i];
    }
  }

  private grow(): void {
    const { slots, times, values } = this;
    const capacity = slots.length * 4;
    (this.slots = new Uint32Array(capacity)).set(slots);
    (this.times = new Float64Array(capacity)).set(times);
    (this.values = new Float64Array(capacity)).set(values);
  }
}

/** Entry s + 1 is the number of readings in slot s. */
function countBySlot(slots: Uint32Array, count: number, slotCount: number): Uint32Array {
  const counts = new Uint32Array(slotCount + 1);
  for (let i = 0; i < count; i++) counts[slots[i] + 1]++;
  return counts;
}

function isSorted(times: Float64Array, start: number, end: number): boolean {
  for (let i = start + 1; i < end; i++) if (times[i] < times[i - 1]) return false;
  return true;
}

function sortByTime(chunk: Series): void {
  const times = chunk.times.slice();
  const values = chunk.values.slice();
  // A plain array's sort is stable, and takes linear time on the sorted runs that files hold.
  const order: number[] = [];
  for (let i = 0; i < times.length; i++) order.push(i);
  order.sort((a, b) => times[a] - times[b]);
  for (let i = 0; i < order.length; i++) {
    chunk.times[i] = times[order[i]];
    chunk.values[i] = values[order[i]];
  }
}
