import type { Reading } from "../core/chunk.js";
import { uuidFromBytes, uuidToBytes } from "../core/metric-id.js";
import { METRIQUITA } from "../core/metriquita-layout.js";
import { defineCoder } from "./define.js";

/** One reading in 32 big-endian bytes: the UUID, the time in milliseconds, the IEEE double. */
export const metriquitaCoder = defineCoder<Reading>("millrace:coder:metriquita:v1", {
  fixedSize: METRIQUITA.bytes,
  write({ metricId, ts, value }, output) {
    const time = Buffer.alloc(8);
    time.writeBigInt64BE(BigInt(ts));
    output.raw(uuidToBytes(metricId));
    output.raw(time);
    output.double(value);
  },
  read(input) {
    const metricId = uuidFromBytes(input.raw(16));
    const ts = Number(Buffer.from(input.raw(8)).readBigInt64BE());
    return { metricId, ts, value: input.double() };
  },
});
