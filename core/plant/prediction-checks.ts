import { grouped } from "../counted.js";
import { formatDuration } from "../duration.js";
import { SECOND_MS } from "../time.js";
import { LIMITS } from "./limits.js";
import type { WindowInput } from "./plant.js";

export const DEFAULT_CALL_TIMEOUT_MS = 10 * SECOND_MS;

const ADDRESS = /^(?:grpcs:\/\/)?(?:\[[0-9a-fA-F:.]+\]|[\w.-]+):(\d{1,5})$/;

export const NOT_AN_ADDRESS =
  "a server is HOST:PORT, such as localhost:8081, or grpcs://HOST:PORT for TLS.";

export function isAddress(text: string): boolean {
  const port = Number(ADDRESS.exec(text)?.[1]);
  return port >= 1 && port <= 65_535;
}

/** What is wrong with a window, if anything. `fieldCount` is what the model takes, where known. */
export function flawOfWindow(input: WindowInput, fieldCount?: number): string | undefined {
  const { metrics, windowMs, resolutionMs } = input;
  const cells = windowMs / resolutionMs;
  if (!Number.isInteger(cells)) {
    return `a window is a multiple of its resolution, ${formatDuration(resolutionMs)}.`;
  }
  const total = metrics.length * cells;
  const size = `the window has ${grouped(total)} cells (${metrics.length} x ${grouped(cells)})`;
  if (total > LIMITS.windowCells) {
    const most = grouped(LIMITS.windowCells);
    return `${size}, and the limit is ${most}. Shorten it, or set a longer resolution.`;
  }
  if (fieldCount === undefined || fieldCount === total) return undefined;
  return `${size}, but the model takes ${grouped(fieldCount)} fields.`;
}
