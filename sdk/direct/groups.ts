import type { Coder } from "../beam.js";
import { decodeAll, encode } from "../encode.js";
import { SpillStore } from "../spill-store.js";

/** A coder may tell the memory that a value keeps alive, but for buffers that are counted already. */
interface WeighingCoder<T> extends Coder<T> {
  weigh?(value: T, counted: Set<ArrayBufferLike>): number;
}

/** Of the budget, for values that can be weighed. The rest is left for the encoded ones after them. */
const SHARE_KEPT_WHOLE = 0.75;

const NO_BYTES = new Uint8Array();

/**
 * Values by key, within a budget of memory. Those that can be weighed stay as they are for as long
 * as they fit, which spares a small job its coders. All others are encoded, and spill to disk.
 */
export class Groups<T> {
  private readonly whole = new Map<string, T[]>();
  private readonly counted = new Set<ArrayBufferLike>();
  private readonly store: SpillStore;
  private roomBytes: number;

  constructor(
    private readonly coder: WeighingCoder<T>,
    budgetBytes: number,
  ) {
    this.roomBytes = coder.weigh ? SHARE_KEPT_WHOLE * budgetBytes : 0;
    this.store = new SpillStore(budgetBytes - this.roomBytes);
  }

  add(key: string, value: T): void {
    if (this.roomBytes > 0) this.roomBytes -= this.coder.weigh!(value, this.counted);
    if (this.roomBytes <= 0) {
      this.counted.clear();
      this.store.append(key, encode(this.coder, value));
    } else if (this.whole.has(key)) {
      this.whole.get(key)!.push(value);
    } else {
      this.whole.set(key, [value]);
      // The store lists every key, and so gives their order.
      this.store.append(key, NO_BYTES);
    }
  }

  /** Empties the groups in key order. Each key's values come in the order they were added. */
  *drain(): Generator<[string, T[]]> {
    this.counted.clear();
    for (const [key, bytes] of this.store.drain()) {
      const whole = this.whole.get(key) ?? [];
      this.whole.delete(key);
      yield [key, whole.concat(decodeAll(this.coder, bytes))];
    }
  }

  close(): void {
    this.store.close();
    this.whole.clear();
    this.counted.clear();
  }
}
